-- The effects of a treatment on a weekly index's entities, from `cyclescope project`.
-- grain: index_name, study, response, horizon
create table marts.local_projections (
    study varchar,  -- The study's name. Running it again replaces its rows.
    response varchar,  -- level: the index in that week; cumulative: its sum from the treatment's week on.
    horizon integer,  -- Weeks since the treatment's week.
    date date,
    effect double,  -- Of one more unit of treatment, in index points.
    standard_error double,  -- Robust to heteroskedasticity.
    lower double,  -- The lower edge of the 90% band.
    upper double,  -- The upper edge of the 90% band.
    lower_68 double,  -- The lower edge of the 68% band.
    upper_68 double,  -- The upper edge of the 68% band.
    treatment_sd double,  -- The treatment's standard deviation across entities; times `effect`, the effect of one.
    states integer,  -- How many entities the regression has.
    control_weeks integer[],  -- How many weeks before the treatment each control was read.
    run_id integer,
    index_name varchar
)
