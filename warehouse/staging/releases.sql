-- Each version of the observations in use, with the day from which it was public.
-- grain: feed_id, entity, date, vintage, run_id
-- materialized: view
with first_vintages as (
    select feed_id, entity, min(vintage) as first_vintage
    from staging.observations
    semi join staging.feeds_in_use using (feed_id, entity)
    group by feed_id, entity
),

histories as (
    select feed_id, entity, date, vintage, min(run_id) as first_run_id, max(run_id) as last_run_id
    from staging.observations
    group by all
    having count(*) > 1
),

versions as (
    select
        observations.*,
        publication_lag_days + case frequency
            when 'monthly' then last_day(observations.date)
            when 'quarterly' then last_day(observations.date + 70)
            when 'annual' then last_day(observations.date + 350)
            else observations.date
        end as scheduled_on,
        first_vintage,
        coalesce(run_id = first_run_id, true) as is_first,
        coalesce(run_id = last_run_id, true) as is_last
    from staging.observations
    join first_vintages using (feed_id, entity)
    left join histories
        on observations.feed_id = histories.feed_id and observations.entity = histories.entity
        and observations.date = histories.date and observations.vintage is not distinct from histories.vintage
    join staging.feeds on feeds.feed_id = observations.feed_id
),

evidenced as (
    select *, coalesce(vintage, loaded_on) as seen_on
    from versions
    -- A row with a vintage that changed or disappeared was corrected by its user, not revised by its publisher.
    where vintage is null or (is_last and not removed)
)

select
    feed_id, entity, date, vintage, run_id,
    value,  -- Null if withdrawn.
    scheduled_on,  -- The day on which its publication lag ends.
    seen_on,  -- The vintage, or else the day it was loaded.
    case
        when vintage = first_vintage then least(vintage, scheduled_on)
        when vintage is null and is_first then least(loaded_on, greatest(scheduled_on, previous_pull_on + 1))
        else seen_on
    end as known_from  -- The same, but history from before the first vintage or between pulls takes its publication lag.
from evidenced
