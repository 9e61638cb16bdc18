-- Every input series after splicing, and each series derived on the way to an indicator.
-- grain: level, entity, variable, frequency, date
-- materialized: view
with reasons as (
    select level, entity, variable, frequency, date, min(reason) as reason
    from marts.corrections
    where problem is null
    group by all
)

select
    level, entity, variable, frequency, date, value, source, method, seasonally_adjusted, run_id,
    reason as correction  -- The reason given for a correction of this value, as in marts.corrections.
from intermediate.harmonized_series
left join reasons using (level, entity, variable, frequency, date)
