-- The entities' annual indices weighted by the size of their economies.
-- grain: index_name, date
create table marts.aggregate_index (
    index_name varchar,
    date date,
    value double,  -- Growth, in percent.
    rescaled double,  -- With the mean and standard deviation of the nation's real GDP growth.
    national_growth double,  -- The nation's real GDP growth, in percent.
    entities integer  -- The entities that it covers.
)
