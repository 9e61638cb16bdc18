-- The observations as they stand now or, in an as-of run, as they stood on that day.
-- grain: feed_id, entity, date
with latest as (
    select
        feed_id,
        entity,
        date,
        unnest(arg_max({value: value, vintage: vintage, seen_on: seen_on}, (seen_on, run_id)))
    from staging.releases
    where getvariable('as_of') is null or known_from <= getvariable('as_of')
    group by feed_id, entity, date
),

-- A file whose vintages span the day, or a provider's vintages up to it, say exactly which periods were out.
records as (
    select
        feed_id,
        entity,
        min(vintage) <= getvariable('as_of') as has_vintages,
        has_vintages and (getvariable('as_of') <= max(vintage) or any_value(origin) = 'live') as is_real_time,
        max(date) filter (vintage <= getvariable('as_of') and not removed) as last_date
    from staging.observations
    join (select feed_id, entity, origin from staging.feeds_in_use) using (feed_id, entity)
    where vintage is not null
    group by feed_id, entity
),

published as (
    select level, entity, variable, frequency, max(last_date) as last_date
    from records
    join staging.feeds using (feed_id)
    where is_real_time
    group by all
),

ranked as (
    select
        feed_id,
        level,
        variable,
        frequency,
        row_number() over (
            order by feed_id not in (select feed_id from records where has_vintages), origin = 'live', priority, name, feed_id
        )::integer as rank
    from staging.feeds
)

select
    feed_id, level, entity, variable, frequency, date,
    value,  -- In the source's unit.
    vintage, case
        when getvariable('as_of') is null then 'latest'
        when seen_on > getvariable('as_of') then 'publication_lag'
        when vintage is null then 'own_pull'
        else 'vintage'
    end as basis,  -- How we know that it was public: latest, vintage, own_pull or publication_lag.
    rank  -- The order of splicing: on an as-of day true vintages first; then files, then providers, each by priority.
from latest
join ranked using (feed_id)
left join published using (level, entity, variable, frequency)
where value is not null and date <= coalesce(published.last_date, date)
order by feed_id, entity, date
