-- National recessions as the Chauvet-Hamilton rule calls and dates them.
-- grain: index_name, measure, peak
create table marts.recession_calls (
    index_name varchar,
    measure varchar,  -- The column of marts.weakness: value, filtered, contracting or contracting_filtered.
    peak date,  -- The last week at or under 0.5 before the call; the first date if the measure starts above it.
    start_called date,  -- The week in which the measure passed 0.66.
    trough date,  -- The last week at or over 0.5 before the end was called; null while it lasts.
    end_called date  -- The week in which the measure fell under 0.33.
)
