-- How often each entity is in the same phase as the nation.
-- grain: index_name, entity, reference, sample, phases
with coded as (
    select *, unnest([2, 4]) as phases, unnest([
        (not contracting)::integer, 2 * (not contracting)::integer + (phase like '%above%')::integer
    ]) as code
    from marts.phases
    join marts.entities using (index_name, entity)
    join marts.definitions using (index_name)
    where list_contains(analyses, 'concordance')
),

pairs as (
    select index_name, entity, date, phases, contracting, code, 'nber' as reference,
        national_recession as nation_contracting, (not national_recession)::integer as nation_code
    from coded
    where level != 'region' and phases = 2
    union all
    select index_name, own.entity, date, phases, own.contracting, own.code, 'nation', nation.contracting, nation.code
    from coded as own
    join coded as nation using (index_name, date, phases)
    where nation.is_nation and not own.is_nation and own.code is not null
)

select
    index_name, entity,
    reference,  -- nber for the official US dates, or nation for the phases of the nation's own index.
    sample,
    phases,  -- 2, or 4 with above and below average told apart.
    count(*)::integer as periods,
    count_if(not contracting and not nation_contracting)::integer as both_expansion,  -- Periods in which both expand.
    count_if(contracting and nation_contracting)::integer as both_recession,  -- Periods in which both are in recession.
    count_if(contracting > nation_contracting)::integer as entity_only_recession,  -- Periods in which only the entity is.
    count_if(contracting < nation_contracting)::integer as nation_only_recession,  -- Periods in which only the nation is.
    avg((code = nation_code)::integer) as concordance,  -- The share of periods in the same phase, from 0 to 1.
    nullif(corr(code, nation_code), 'nan') as correlation  -- Of the phases, numbered from worst to best; null if one never changes.
from pairs
join (values ('all'), ('before 2020')) as samples (sample) on sample = 'all' or year(date) < 2020
group by all
having reference = 'nber' or periods >= 8
order by all
