-- The standard deviation of shocks to the annual factor and to each indicator, year by year.
-- grain: index_name, entity, date, variable
create table marts.volatility (
    index_name varchar,
    entity varchar,
    date date,
    variable varchar,  -- The indicator, or factor.
    value double,  -- In percentage points of growth; the geometric mean of the posterior.
    lower double,
    upper double
)
