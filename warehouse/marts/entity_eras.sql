-- Each annual index in each era that it covers at least half of.
-- grain: index_name, entity, first_year
create table marts.entity_eras (
    index_name varchar,
    entity varchar,
    first_year integer,  -- The era's first year.
    last_year integer,  -- The era's last year.
    years integer,  -- The era's years that the index covers.
    mean double,  -- Mean growth, in percent.
    volatility double,  -- The standard deviation of the index.
    correlation double  -- With the nation's real GDP growth.
)
