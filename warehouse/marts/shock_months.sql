-- The months, such as those of the pandemic, that an index covers but its estimates and its scale leave out.
-- grain: index_name, entity, date
create table marts.shock_months (
    index_name varchar,
    entity varchar,
    date date
)
