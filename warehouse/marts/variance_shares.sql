-- The share of each source in the variance of an index's growth.
-- grain: index_name, entity, estimate, variable
create table marts.variance_shares (
    index_name varchar,
    entity varchar,
    estimate varchar,  -- smoothed (from all data), filtered (from the data to that week) or nowcast (monthly, before the release).
    variable varchar,
    category varchar,
    value double,  -- The contribution's covariance with the total, in percent of the total's variance.
    lower double,  -- The least share when the model is estimated without one other weekly series; null with --quick.
    upper double  -- The greatest such share.
)
