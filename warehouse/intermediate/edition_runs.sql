-- The runs that published an edition of each entity's index.
-- grain: index_name, entity, run_id
create table intermediate.edition_runs (
    index_name varchar,
    entity varchar,
    run_id integer
)
