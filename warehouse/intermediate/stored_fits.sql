-- Each entity's parameters and scales from its last full fit, at which `run --update` takes in new data.
-- grain: index_name, entity
create table intermediate.stored_fits (
    index_name varchar,
    entity varchar,
    run_id integer,  -- The run that estimated them.
    estimated_on date,  -- The day of that run.
    last_date date,  -- Of the latest observation that they rest on.
    code varchar,  -- A hash of the estimators' source.
    specification varchar,  -- A hash of the definition, settings and seed.
    layout varchar,  -- A hash of which indicators there were, and when each starts.
    quick boolean,  -- Estimated with --quick.
    ends_in_shock boolean,  -- Whether the last period was smoothed as a shock, whose size is still unknown.
    parameters blob  -- A NumPy archive of arrays, with no pickled object.
)
