-- The feeds behind the latest run: the files that it read, and each provider's latest delivery, however old.
-- grain: feed_id, entity
with pulls as (
    select
        *,
        case
            when standby then max(run_id) over (partition by origin, level, variable, frequency, entity)
            else max(run_id) over (partition by origin, level, variable, frequency, priority, entity)
        end as latest_run_id
    from staging.pulls
    join staging.feeds using (feed_id)
)

select
    feed_id, entity, origin, name, level, variable, frequency,
    pulled_on,  -- The day of the delivery.
    run_id = getvariable('run_id') as is_fresh  -- Delivered in the latest run.
from pulls
where run_id = getvariable('run_id') or (origin = 'live' and getvariable('live') and run_id = latest_run_id)
