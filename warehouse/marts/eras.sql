-- Volatility, correlation with the nation and dispersion of the annual indices, by era.
-- grain: index_name, statistic, first_year
create table marts.eras (
    index_name varchar,
    statistic varchar,  -- volatility or correlation, which each entity has; or dispersion, which each year has.
    first_year integer,  -- The era's first year.
    last_year integer,  -- The era's last year.
    mean double,  -- Across entities or years.
    standard_deviation double  -- Across entities or years.
)
