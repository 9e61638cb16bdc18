-- The indices that this warehouse holds.
-- grain: index_name
create table marts.definitions (
    index_name varchar,
    title varchar,  -- What the index measures.
    unit varchar,  -- What its values mean.
    level varchar,
    frequency varchar,
    method varchar,  -- The built-in index whose estimator it uses; its own name for a built-in index.
    paper varchar,  -- Where the method comes from.
    estimator varchar,  -- weekly, monthly, conditions, annual, retail or pooled.
    band_probability double,  -- The probability of the band from `lower` to `upper` in marts.indices, such as 0.9.
    dating varchar,  -- The rule that dates its recessions, as `recessions` in an index file names it; or none.
    analyses varchar[]  -- The comparisons across entities that it gets.
)
