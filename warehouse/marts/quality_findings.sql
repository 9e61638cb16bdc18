-- Each value or series that failed a check, up to 10,000 for a run and check.
-- grain: run_id, check_name, position
-- materialized: view
select
    run_id, check_name,
    row_number() over (
        partition by run_id, check_name order by findings.position, first_run_id, finding_id
    )::integer as position,  -- Its number within the check, from 1.
    entity, variable, date, value, message, finding_id,
    run_id = since_run_id as is_new  -- It was not there, or counted fewer missing values, when its check last looked at that series.
from intermediate.findings
join marts.quality_checks using (check_name)
where run_id between first_run_id and last_run_id and not list_contains(skipped_run_ids, run_id)
