-- The common factors of the entities' indices.
-- grain: index_name, sample, factor, date
create table marts.common_factors (
    index_name varchar,
    sample varchar,
    factor integer,  -- Counts from 1, in order of the variance explained.
    date date,
    value double  -- In standard deviations.
)
