-- How close each entity's annual index is to the others', by the measure of Kalemli-Özcan, Papaioannou and Peydró.
-- grain: index_name, entity, date
with parts as (
    select index_name, entity, date, value
    from marts.indices
    join marts.entities using (index_name, entity)
    join marts.definitions using (index_name)
    where list_contains(analyses, 'history') and not is_nation and not thin
)

select
    index_name, own.entity, date,
    -avg(abs(own.value - other.value)) as value  -- Minus the mean absolute distance; zero is perfect.
from parts as own
join parts as other using (index_name, date)
where own.entity != other.entity
group by all
order by all
