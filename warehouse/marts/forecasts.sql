-- Forecasts of a weekly index, for the 52 weeks after each entity's last.
-- grain: index_name, entity, date
create table marts.forecasts (
    index_name varchar,
    entity varchar,
    date date,
    value double,  -- The expected index.
    lower double,
    upper double,
    probability double  -- Of being in recession in that week.
)
