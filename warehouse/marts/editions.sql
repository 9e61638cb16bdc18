-- Every index as each run that estimated it published it.
-- grain: index_name, entity, run_id, date
create table marts.editions (
    index_name varchar,
    entity varchar,
    run_id integer,
    date date,
    value double,  -- As in marts.indices.
    lower double,
    upper double
)
