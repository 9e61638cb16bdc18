-- The current estimate of each figure that is not yet published.
-- grain: index_name, entity, target_date
create table marts.nowcasts (
    index_name varchar,
    entity varchar,
    target_date date,  -- The first day of the quarter or month that is forecast.
    horizon integer,  -- Periods of the index (months, weeks) from its latest data to the end of the target.
    value double,  -- The forecast of growth in percent, as the index's method page defines it.
    lower double,  -- The lower edge of the 90% interval.
    upper double,  -- The upper edge of the 90% interval.
    lower_70 double,  -- The lower edge of the 70% interval.
    upper_70 double,  -- The upper edge of the 70% interval.
    benchmark double  -- The benchmark's forecast from the same data, as in marts.backtests.
)
