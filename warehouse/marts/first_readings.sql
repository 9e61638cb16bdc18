-- A weekly index as a backtest first read it on each origin, beside what the latest data show for the same week.
-- grain: index_name, entity, origin
create table marts.first_readings (
    index_name varchar,
    entity varchar,
    origin date,  -- The day whose knowledge was used.
    date date,
    value double,  -- The first reading.
    lower double,
    upper double,
    final double,  -- The reading of that week from the latest data.
    probability double,  -- Of recession, as first read.
    final_probability double,  -- The same from the latest data.
    contracting double,  -- The probability of contracting, as first read.
    final_contracting double,  -- The same from the latest data.
    sahm double  -- The rise in the unemployment rate's three-month mean over its low in the year before, in points.
)
