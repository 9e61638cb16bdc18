-- The estimates of the retail model, and the coefficients of a pooled one.
-- grain: index_name, entity, variable, parameter
create table marts.parameters (
    index_name varchar,
    entity varchar,
    variable varchar,  -- An indicator, or factor.
    parameter varchar,  -- As the method page names it.
    value double  -- The estimate.
)
