-- The recessions of each entity, taken together.
-- grain: index_name, entity
select
    index_name, entity,
    count(peak)::integer as recessions,  -- How many it had.
    abs(coalesce(sum(depth order by peak), 0)) as total_depth  -- The activity lost in all of them, as in marts.recessions; positive.
from (select distinct index_name, entity from marts.phases)
left join marts.recessions using (index_name, entity)
group by all
order by all
