-- The user's corrections as the latest run applied them, and those that it could not apply.
-- grain: file, line, feed_id
create table marts.corrections (
    file varchar,  -- The file of corrections.
    line integer,  -- Its line in that file.
    feed_id integer,
    level varchar,
    entity varchar,
    variable varchar,
    frequency varchar,
    date date,
    value double,  -- As the source delivered it, or as the line gives it if nothing matched.
    action varchar,  -- keep, drop or replace.
    replacement double,  -- The value used in its place.
    reason varchar,  -- The user's own words.
    problem varchar  -- Why it was not applied; null if it was.
)
