-- The annual indices over the 30 years up to each date.
-- grain: index_name, date
create table marts.rolling_statistics (
    index_name varchar,
    date date,
    entities integer,  -- The entities whose index covers all 30 years.
    volatility double,  -- The mean of their standard deviations.
    correlation double,  -- The mean of their correlations with the nation's real GDP growth.
    dispersion double  -- The mean over the years of the standard deviation across all entities.
)
