-- What harmonization starts from: the known observations that passed the checks, before marts.corrections are applied.
-- grain: feed_id, entity, date
-- materialized: view
select
    feed_id, known.level, entity, known.variable, known.frequency, date, value, rank, vintage, origin, priority,
    source, unit, seasonally_adjusted
from staging.known_observations as known
join staging.feeds using (feed_id)
anti join intermediate.set_aside using (feed_id, entity, date)
