-- Whether each entity's alarms are on, so that a run can tell which it raised or ended.
-- grain: index_name, entity, rule
create table intermediate.alarm_states (
    index_name varchar,
    entity varchar,
    rule varchar,  -- recession or contracting, as in marts.alarms; or dated, for a recession without a trough.
    is_on boolean,  -- Whether it is on at the latest reading.
    probability double,  -- The latest probability; null for the rule dated.
    changed_run_id integer  -- The run that last turned it on or off; null if it is as first seen.
)
