-- How strongly each standardized indicator moves with the common factor.
-- grain: index_name, entity, variable
create table marts.loadings (
    index_name varchar,
    entity varchar,
    variable varchar,
    category varchar,
    value double,  -- The loading.
    lower double,  -- The lower edge of its band; null where none was computed.
    upper double
)
