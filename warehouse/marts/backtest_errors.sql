-- The four sources of each error of the backtest's nowcasts at horizon 0, in percentage points.
-- grain: index_name, entity, target_date
create table marts.backtest_errors (
    index_name varchar,
    entity varchar,
    target_date date,  -- The first day of the month that is nowcast.
    error double,  -- The nowcast less the outcome; the sum of the next four.
    sample_composition double,  -- What is left with today's parameters, data and seasonal factors.
    weekly_parameters double,  -- The change in the weekly series' contributions from today's parameters to those of the time.
    factor_dynamics double,  -- The same change in the contributions of past Census sales and the constant.
    census_revisions double  -- The effect of revised data and of having to forecast the seasonal factor.
)
