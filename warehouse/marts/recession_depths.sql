-- Each entity's lowest value within a year of each national recession that its index covers.
-- grain: index_name, entity, national_peak
select
    index_name, entity,
    peak as national_peak,  -- The period of the national peak.
    trough as national_trough,  -- The period of the national trough.
    first(date order by value, date) as date,
    min(value) as value  -- The lowest value; date is its period.
from marts.indices
join intermediate.national_recessions using (index_name)
join marts.definitions using (index_name)
where list_contains(analyses, 'comovement') and not thin
    and date between peak - interval 1 year and trough + interval 1 year
group by all
having min(indices.date) <= peak and max(indices.date) >= trough
order by all
