-- The estimates of the retail model.
-- grain: index_name, entity, variable, parameter
create table marts.parameters (
    index_name varchar,
    entity varchar,
    variable varchar,  -- A weekly series, or factor.
    parameter varchar,  -- As the method page names it.
    value double  -- The estimate.
)
