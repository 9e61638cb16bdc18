-- Each finding of the checks, stored once for as long as its figures stay the same.
-- grain: finding_id, first_run_id
create table intermediate.findings (
    finding_id varchar,  -- The same in every run, even if the figures in its message change.
    check_name varchar,
    position integer,  -- Its number within the check when it was first stored.
    level varchar,
    entity varchar,
    variable varchar,
    date date,
    value double,  -- The value at fault, where there is one.
    message varchar,  -- What is wrong, in words.
    indices varchar[],  -- The indices that can use the series.
    since_run_id integer,  -- The run in which it was new.
    first_run_id integer,  -- The first run that reported it with these figures.
    last_run_id integer,  -- The last run that reported it.
    skipped_run_ids integer[],  -- The runs between them that made the check on other series only.
    is_open boolean  -- No later run has looked at the series and found it gone or changed.
)
