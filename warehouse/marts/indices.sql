-- Every index, with its band.
-- grain: index_name, entity, date
create table marts.indices (
    index_name varchar,
    entity varchar,
    date date,
    value double,  -- The index, in the unit that its method page states.
    lower double,  -- The lower edge of its band; null where none was computed.
    upper double,
    level double,  -- The index cumulated into a level, where its value is a growth rate; for state_gdp, real GDP.
    growth double,  -- The index's growth, where its value is a level.
    indicator_count integer,  -- How many indicators were observed for the period.
    support double,  -- Their weight in the index, as a share of that in its best-covered period; null in an older fit.
    thin boolean default false  -- Its support is under 0.08 or it rests on crops alone, so it is not counted, ranked or dated as a recession.
)
