-- How far the first readings of a backtest lay from the final ones. A null entity stands for all but the nation.
-- grain: index_name, entity, period
-- materialized: view
with periods (period, first_year, last_year) as (
    values ('all', 0, 9999), ('2012-19', 2012, 2019), ('2020-21', 2020, 2021), ('since 2022', 2022, 9999)
),

readings as (
    select first_readings.*, coalesce(is_nation, entity = 'US') as is_nation
    from marts.first_readings
    left join marts.entities using (index_name, entity)
),

pooled as (
    from readings
    union all
    select * replace (null as entity) from readings where not is_nation
)

select
    index_name,
    entity,
    period,  -- all, or the years of the weeks that were read.
    count(*) as readings,  -- How many first readings were scored.
    median(value - final) as median_revision,  -- First less final: above zero, first readings were too high.
    avg(value - final) as mean_revision,  -- The same, as a mean.
    avg(abs(value - final)) as mean_absolute_revision,  -- The usual size of a revision.
    avg((final between lower and upper)::double) as coverage,  -- The share of final readings inside the first band.
    median(upper - lower) as median_width  -- Of the first band.
from pooled
join periods on year(date) between first_year and last_year
group by all
