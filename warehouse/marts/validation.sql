-- The correlation of each annual index with other measures of activity.
-- grain: index_name, entity, measure
create table marts.validation (
    index_name varchar,
    entity varchar,
    measure varchar,  -- real_gdp_growth, gdp_growth (extended by deflating), income_growth, unemployment_change or national_growth.
    first_date date,  -- The first year in common.
    last_date date,  -- The last year in common.
    periods integer,  -- How many years they have in common.
    correlation double  -- Pearson's.
)
