-- The values that the local outlier rule kept from each fit.
-- grain: index_name, entity, variable, date
create table marts.outliers (
    index_name varchar,
    entity varchar,
    variable varchar,
    date date,
    value double  -- The indicator's value that was left out.
)
