-- The findings that still stand, whichever run last looked, from the most urgent.
-- grain: finding_id
-- materialized: view
with standing as (
    select findings.*, layer, severity, index_name
    from intermediate.findings
    join marts.quality_checks as checks on checks.check_name = findings.check_name and run_id = last_run_id
    where is_open
),

-- Thirteen months, because a growth rate reaches back a year.
recent_values as (
    select distinct finding_id
    from standing
    join marts.latest_readings as latest on list_contains(indices, latest.index_name)
    where standing.value is not null and standing.date > latest.date - interval 13 month
        and (standing.entity = latest.entity or standing.level = 'national')
        and not regexp_matches(check_name, '[.](staleness|corrections)$')
),

judged as (
    select
        *,
        finding_id in (from recent_values) as is_recent,
        regexp_matches(check_name, '[.](lost_indicators|fitted|corrections|provider_reachable|delivered)$')
            or (ends_with(check_name, '.converged') and not contains(message, '--quick')) as is_failure
    from standing
)

select
    row_number() over (
        order by
            since_run_id = last_run_id desc, is_recent or is_failure desc,
            case when since_run_id = last_run_id then since_run_id end desc, is_recent and layer = 'staging' desc,
            ends_with(check_name, '.lost_indicators') desc, is_failure desc, severity = 'warn',
            case when value is not null then date end desc, layer not in ('sources', 'marts'), check_name, position,
            finding_id
    )::integer as rank,  -- 1 is the most urgent: new before known, then those that touch a latest reading.
    finding_id,
    since_run_id = last_run_id as is_new,  -- It was not there the time before its check last looked at that series.
    is_recent or is_failure as touches_latest,  -- A value within 13 months of a latest reading, or a failed fit, source or correction.
    check_name, severity, index_name, indices, level, entity, variable, date, value, message, since_run_id,
    last_run_id as run_id  -- The last run that reported it.
from judged
order by rank
