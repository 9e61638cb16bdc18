-- Whether the index's band bears out each recession that is dated from negative growth.
-- grain: index_name, entity, peak
select
    index_name, entity,
    peak,  -- The last period before the decline.
    min(upper) as lowest_upper,  -- The lowest that the upper edge of the band falls during the recession.
    min(upper) < 0 as clear_of_zero  -- Whether that is below zero. If not, the data do not rule out growth throughout.
from marts.recessions
join marts.indices using (index_name, entity)
join marts.definitions using (index_name)
where dating in ('classical', 'growth_rules') and upper is not null and not thin
    and date > peak and date <= coalesce(trough, date)
group by all
order by all
