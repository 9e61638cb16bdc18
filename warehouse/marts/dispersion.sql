-- Synchronization and dispersion of the entities' annual indices in each year.
-- grain: index_name, date
select
    index_name, date,
    count(*)::integer as entities,  -- The entities whose value is not thin, without the nation.
    avg(own.value) as synchronization,  -- The mean of marts.synchronization.
    quantile_cont(own.value, 0.1) as synchronization_p10,  -- Its tenth percentile.
    quantile_cont(own.value, 0.9) as synchronization_p90,  -- Its ninetieth percentile.
    stddev(indices.value) as dispersion,  -- The standard deviation across entities.
    if(count(*) over recent = 5, avg(synchronization) over recent, null) as smoothed_synchronization,  -- The mean of the five years up to this one.
    if(count(*) over recent = 5, avg(dispersion) over recent, null) as smoothed_dispersion  -- The same for dispersion.
from marts.synchronization as own
join marts.indices using (index_name, entity, date)
group by index_name, date
window recent as (partition by index_name order by year(date) range 4 preceding)
order by all
