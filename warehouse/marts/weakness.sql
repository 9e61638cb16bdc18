-- The Economic Weakness Index: the share of GDP that is made in regions in recession, with 52 weeks of forecasts.
-- grain: index_name, date
create table marts.weakness (
    index_name varchar,
    date date,
    value double,  -- The posterior mean, from 0 to 1.
    lower double,  -- The lower edge of its band: the 5th percentile unless the setting `band` was changed.
    upper double,
    is_forecast boolean,  -- Whether the week lies past the data.
    median double,  -- The 50th percentile.
    lower_70 double,  -- The 15th percentile.
    upper_70 double,  -- The 85th percentile.
    filtered double,  -- The weighted mean of the regions' filtered probabilities; null in forecasts.
    contracting double,  -- The timely measure: the share of GDP in regions that are contracting; null in forecasts.
    contracting_filtered double,  -- The same from the indicators up to that week; null in forecasts.
    gdp_covered double,  -- The share of the regions' GDP that the week's value rests on.
    gdp_observed double  -- The share whose own index reaches the week; the rest of `gdp_covered` is forecast.
)
