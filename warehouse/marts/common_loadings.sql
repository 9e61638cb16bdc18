-- How strongly each entity's standardized index moves with each common factor.
-- grain: index_name, sample, factor, entity
create table marts.common_loadings (
    index_name varchar,
    sample varchar,
    factor integer,  -- Counts from 1, in order of the variance explained.
    entity varchar,
    value double  -- The loading.
)
