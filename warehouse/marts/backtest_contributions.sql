-- What each source added to the backtest's nowcasts at horizon 0. They sum to marts.backtests.forecast.
-- grain: index_name, entity, target_date, variable
create table marts.backtest_contributions (
    index_name varchar,
    entity varchar,
    target_date date,  -- The first day of the month that is nowcast.
    variable varchar,  -- The source, or constant.
    category varchar,
    value double  -- Percentage points.
)
