-- The weekly series as the retail model sees them, on its calendar of four weeks a month.
-- grain: index_name, entity, date, variable
create table marts.weekly_series (
    index_name varchar,
    entity varchar,
    date date,
    variable varchar,
    category varchar,
    value double  -- Seasonally adjusted percent log growth, or a signed series' change.
)
