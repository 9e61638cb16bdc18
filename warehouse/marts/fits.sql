-- The state of each entity's estimate.
-- grain: index_name, entity
create table marts.fits (
    index_name varchar,
    entity varchar,
    status varchar,  -- ok; stale if the latest attempt failed and an older result is shown; failed if there is none.
    message varchar,  -- Why the latest attempt failed, or what the estimator noted.
    converged boolean,  -- Whether the estimator met its test of convergence.
    iterations integer,  -- Sweeps of a sampler, or steps of a maximizer.
    seconds double,  -- The time the fit took.
    r_hat double,  -- The largest split R-hat of a sampler; near 1 when its chains agree.
    effective_sample_size double,  -- The smallest effective number of independent draws.
    log_likelihood double,  -- At the estimate, for maximum likelihood.
    quick boolean,  -- Estimated with --quick, which is not for publication.
    run_id integer,  -- The run that estimated or updated the result shown.
    fingerprint varchar,  -- A hash of the inputs, settings, seed and code; while it holds, the fit is not repeated.
    estimated_on date,  -- The day on which the parameters were estimated.
    updated boolean,  -- Whether the result took in later data at those parameters, with --update.
    refit_reason varchar  -- Why a run with --update estimated the parameters again.
)
