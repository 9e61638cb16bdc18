-- Forecasts made from what was known on earlier days, beside their benchmarks and outcomes.
-- grain: index_name, entity, target_date, horizon
create table marts.backtests (
    index_name varchar,
    entity varchar,
    target_date date,  -- The first day of the quarter or month that is forecast.
    horizon integer,  -- Periods of the index (months, weeks) of the target still to come; negative after its end.
    horizon_label varchar,  -- The horizon in words, such as Q(-1)M1.
    origin date,  -- The day whose knowledge the forecast used.
    forecast double,  -- Growth in percent, as in marts.nowcasts.
    lower double,  -- The lower edge of the 90% interval.
    upper double,  -- The upper edge of the 90% interval.
    lower_70 double,  -- The lower edge of the 70% interval.
    upper_70 double,  -- The upper edge of the 70% interval.
    benchmark double,  -- An AR(1) for sectors and retail; the nation's growth for state_gdp; no change for a weekly index; recent growth for a file's target.
    recursive_benchmark double,  -- The AR(1) re-estimated at each origin, where the benchmark is something else.
    random_walk double,  -- For sectors: GDP grows at its mean rate from the last published level.
    consensus double,  -- The user's consensus forecast, if there is one.
    actual double,  -- The outcome in the latest data.
    vintages boolean,  -- Whether true vintages were used where there are any; otherwise publication lags alone.
    run_id integer
)
