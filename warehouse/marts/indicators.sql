-- The transformed series that each published fit was given, and those of an entity whose fit failed with no earlier result.
-- grain: index_name, entity, variable, date
create table marts.indicators (
    index_name varchar,
    entity varchar,
    variable varchar,
    category varchar,
    frequency varchar,
    date date,
    value double,  -- After deflation, seasonal adjustment and transformation; not standardized.
    seasonally_adjusted boolean  -- Whether its source adjusted it; given only for series that a model takes as published.
)
