-- The points from which a run may take over the work of the last, if that one published all that it was asked for.
-- grain: signature
create table intermediate.last_build (
    run_id integer,
    signature varchar,  -- A hash of its code, request and fits, and of either its files or one index's checked inputs.
    check_names varchar[],  -- The checks that it made from this point on, which a run just like it carries over.
    built varchar[]  -- The lines of its closing summary.
)
