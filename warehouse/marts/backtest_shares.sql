-- The share of each source in the variance of the backtest's nowcasts at horizon 0.
-- grain: index_name, entity, variable
with nowcasts as (
    select *, sum(value) over (partition by index_name, entity, target_date) as nowcast
    from marts.backtest_contributions
),

covariances as (
    -- A month without a row is a contribution of zero, so the nowcast is centred over all months first.
    select
        *,
        nowcast - avg(nowcast) filter (variable = 'constant') over (partition by index_name, entity) as distance
    from nowcasts
)

select
    index_name, entity,
    variable,  -- The source, or constant.
    category,
    100 * sum(value * distance) / nullif(sum(sum(value * distance)) over (partition by index_name, entity), 0) as value  -- Percent.
from covariances
group by index_name, entity, variable, category
