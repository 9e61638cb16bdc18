-- The nowcasts of a pooled index such as state_gdp, as growth over a year and as a level.
-- grain: index_name, entity, target_date
create table marts.yearly_nowcasts (
    index_name varchar,
    entity varchar,
    target_date date,  -- The first day of the quarter that is forecast.
    horizon integer,  -- As in marts.nowcasts.
    value double,  -- Percent growth from the same quarter a year before.
    lower double,  -- The lower edge of the 90% interval.
    upper double,  -- The upper edge of the 90% interval.
    lower_70 double,  -- The lower edge of the 70% interval.
    upper_70 double,  -- The upper edge of the 70% interval.
    level double  -- The quarter's level, in the unit of its source.
)
