-- The model's errors less the benchmark's, summed over the targets so far. The sums fall while the model is better.
-- grain: index_name, entity, horizon, target_date
with errors as (
    select *, forecast - actual as error, benchmark - actual as benchmark_error
    from marts.backtests
)

select
    index_name, entity, horizon, horizon_label,
    target_date,  -- The last target in the sums.
    sum(error ^ 2 - benchmark_error ^ 2) over so_far as squared,  -- The cumulative difference in squared error.
    sum(abs(error) - abs(benchmark_error)) over so_far as absolute  -- The cumulative difference in absolute error.
from errors
window so_far as (partition by index_name, entity, horizon order by target_date)
