-- The findings that still stand, whichever run last looked, from the most urgent.
-- grain: finding_id
-- materialized: view
with standing as (
    select
        findings.*, layer, severity, index_name,
        value is not null and not regexp_matches(findings.check_name, '[.](staleness|corrections)$') as is_of_value
    from intermediate.findings
    join marts.quality_checks as checks on checks.check_name = findings.check_name and run_id = last_run_id
    where is_open
),

-- Thirteen months, because a growth rate reaches back a year.
recent_values as (
    select distinct finding_id, true as is_recent
    from standing
    join marts.latest_readings as latest on list_contains(indices, latest.index_name)
    where is_of_value and standing.date > latest.date - interval 13 month
        and (standing.entity = latest.entity or standing.level = 'national')
),

judged as (
    select
        *,
        regexp_matches(check_name, '[.](lost_indicators|scale_breaks|fitted|corrections|provider_reachable|delivered)$')
            or (ends_with(check_name, '.converged') and not contains(message, '--quick')) as is_failure,
        coalesce(is_recent, false) or is_failure as touches_latest,
        since_run_id = last_run_id and (touches_latest or since_run_id >= latest_run_id) as is_new
    from standing
    left join recent_values using (finding_id)
    cross join (select coalesce(max(run_id), 0) as latest_run_id from marts.runs where command = 'run')
)

select
    row_number() over (
        order by
            is_new desc, touches_latest desc, case when is_new then since_run_id end desc,
            is_recent is not null and layer = 'staging' desc, ends_with(check_name, '.lost_indicators') desc,
            is_failure desc, case when is_recent then date end desc, severity = 'warn', not is_of_value,
            case when is_of_value then date end desc, layer not in ('sources', 'marts'), check_name, position, finding_id
    )::integer as rank,  -- 1 is the most urgent: new before known, and within each those that touch a latest reading.
    finding_id,
    is_new,  -- Found since the last run; one that touches a latest reading stays new until it is checked again.
    touches_latest,  -- A value within 13 months of a latest reading, a break in the scale, or a failed fit, source or correction.
    check_name, severity, index_name, indices, level, entity, variable, date, value, message, since_run_id,
    last_run_id as run_id  -- The last run that reported it.
from judged
order by rank
