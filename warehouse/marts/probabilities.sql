-- The weekly probability that an entity is in recession.
-- grain: index_name, entity, date
create table marts.probabilities (
    index_name varchar,
    entity varchar,
    date date,
    probability double,  -- Of the recession regime in the weekly index, given all weeks.
    filtered double,  -- The same, given the index up to that week; parameters are from all weeks.
    contracting double,  -- The timely measure: that the labor market is getting worse in that week, given all weeks.
    contracting_filtered double  -- The same, given the indicators up to that week; parameters are from all weeks.
)
