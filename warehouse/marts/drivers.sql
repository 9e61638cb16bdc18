-- A weekly index's latest value, by the series whose observations account for it. Unlike a contribution, which counts
-- a series' estimated value too, a series that ended long ago has no part here. The parts sum to the value.
-- grain: index_name, entity, variable
create table marts.drivers (
    index_name varchar,
    entity varchar,
    date date,
    variable varchar,  -- The indicator, or constant.
    category varchar,
    value double  -- Its part.
)
