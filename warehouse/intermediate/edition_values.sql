-- The values in which an edition differs from the one before it.
-- grain: index_name, entity, run_id, date
create table intermediate.edition_values (
    index_name varchar,
    entity varchar,
    run_id integer,
    date date,
    value double,  -- As in marts.indices.
    lower double,
    upper double,
    removed boolean  -- The edition no longer has this date.
)
