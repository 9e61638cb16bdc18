-- A weekly index's forecasts in a backtest against no change. A null entity stands for all together.
-- grain: index_name, entity, measure, horizon
-- materialized: view
with errors as (
    select index_name, entity, 'index' as measure, horizon, target_date, forecast - actual as own, benchmark - actual as rival
    from marts.backtests
    semi join marts.first_readings using (index_name, entity)
    where horizon > 0
    union all
    select index_name, entity, 'probability', horizon, target_date, probability - final_probability, no_change - final_probability
    from marts.probability_backtests
)

select
    index_name,
    entity,
    measure,  -- index, or probability of recession.
    horizon,  -- Weeks ahead.
    count(*) as forecasts,  -- How many were scored. Those made in or for 2020 and 2021 are left out.
    sqrt(sum(own * own) / nullif(sum(rival * rival), 0)) as rmse_ratio  -- Over that of no change; below 1 the forecast is better.
from errors
where year(target_date) not in (2020, 2021) and year(target_date - 7 * horizon) not in (2020, 2021)
group by grouping sets ((index_name, entity, measure, horizon), (index_name, measure, horizon))
