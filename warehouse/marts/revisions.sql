-- Every change to an observation after it was first seen.
-- grain: feed_id, entity, date, revised_on, run_id
-- materialized: view
with versions as (
    select
        *,
        coalesce(vintage, loaded_on) as revised_on,
        lag(value) over history as previous_value,
        row_number() over history as version
    from staging.observations
    window history as (partition by feed_id, entity, date order by coalesce(vintage, loaded_on), run_id)
)

select
    feed_id, level, entity, variable, frequency, date,
    revised_on,  -- The source's vintage, or else the day of the run that saw the change.
    run_id,
    previous_value,  -- The value before.
    value,  -- The value after; null if withdrawn.
    source
from versions
join staging.feeds using (feed_id)
where version > 1 and value is distinct from previous_value
