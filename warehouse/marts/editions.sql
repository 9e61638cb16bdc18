-- Every index as each run that estimated or updated it published it.
-- grain: index_name, entity, run_id, date
-- materialized: view
with spans as (
    select *, lead(run_id, 1, 2147483647) over (partition by index_name, entity, date order by run_id) as replaced_in
    from intermediate.edition_values
)

select runs.index_name, runs.entity, runs.run_id, date, value, lower, upper
from intermediate.edition_runs as runs
join spans
    on spans.index_name = runs.index_name and spans.entity = runs.entity
    and runs.run_id >= spans.run_id and runs.run_id < replaced_in
where not removed
