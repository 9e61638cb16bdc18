-- How far each feed of the latest run reaches.
-- grain: feed_id
with spans as (
    select feed_id, count(distinct entity) as entities, min(date) as first_date, max(date) as last_date
    from staging.known_observations
    group by feed_id
),

pulls as (
    select feed_id, min(pulled_on) as pulled_on, bool_and(is_fresh) as is_fresh
    from staging.feeds_in_use
    group by feed_id
)

select
    feed_id, name, source, level, variable, frequency,
    entities,  -- How many entities it covers.
    first_date,  -- Its earliest observation.
    last_date,  -- Its latest observation.
    pulled_on,  -- When it was last delivered, for the entity longest without a delivery.
    is_fresh  -- The latest run received all of it; otherwise stored data stand in.
from spans
join pulls using (feed_id)
join staging.feeds using (feed_id)
