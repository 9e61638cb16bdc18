-- How each lower source was joined to a series in the latest run.
-- grain: level, entity, variable, frequency, position
create table marts.splices (
    level varchar,
    entity varchar,
    variable varchar,
    frequency varchar,
    position integer,  -- The order in which the sources were joined, from 1.
    source varchar,
    method varchar,  -- ratio, additive, continued (a change of frequency), corrected (values replaced in place) or unlinked (no overlap).
    first_date date,  -- The first value that the source supplied.
    last_date date,  -- The last value that it supplied.
    overlap integer,  -- The periods that it shares with the sources above it.
    shift double,  -- The median ratio or difference over the overlap.
    disagreement double  -- The median distance left after that shift, relative to the level (ratio) or standard deviation.
)
