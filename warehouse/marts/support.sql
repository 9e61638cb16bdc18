-- The indicators behind each year of an annual index.
-- grain: index_name, entity, date
create table marts.support (
    index_name varchar,
    entity varchar,
    date date,
    indicator_count integer,  -- How many indicators have a value for the year.
    category_count integer,  -- How many categories they fall in.
    indicators varchar,  -- Their names, separated by commas.
    crops_only boolean  -- The only indicator is farm products, which is the value of crops unless sales were supplied.
)
