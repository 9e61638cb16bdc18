-- What each source adds to the nowcasts. They sum to marts.nowcasts.value.
-- grain: index_name, entity, target_date, variable
create table marts.nowcast_contributions (
    index_name varchar,
    entity varchar,
    target_date date,  -- The first day of the month or quarter that is nowcast.
    variable varchar,  -- The source, or constant; for a pooled index also nation.
    category varchar,
    value double  -- Percentage points.
)
