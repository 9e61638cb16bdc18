-- A backtest's forecasts of the probability of recession.
-- grain: index_name, entity, target_date, horizon
create table marts.probability_backtests (
    index_name varchar,
    entity varchar,
    target_date date,  -- The week that is forecast.
    horizon integer,  -- Weeks ahead.
    probability double,  -- The forecast.
    no_change double,  -- The probability at the origin.
    final_probability double  -- That of the target week, from the latest data.
)
