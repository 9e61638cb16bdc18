-- How widespread recession is among the published entities, without the nation.
-- grain: index_name, date
select
    index_name, date,
    count(*)::integer as entities,  -- The entities that have a phase in the period and are not withheld.
    count_if(contracting)::integer as in_recession,  -- Those of them after a peak and no later than its trough.
    in_recession / count(*) as share  -- The second over the first, from 0 to 1.
from marts.phases
join marts.entities using (index_name, entity)
join marts.definitions using (index_name)
anti join marts.withheld using (index_name, entity)
where list_contains(analyses, 'concordance') and not is_nation
group by index_name, date
order by all
