-- How each entity's monthly index correlates with the nation's up to a year later or earlier, without 2020 and 2021.
-- grain: index_name, entity, lead_months
with compared as (
    -- The pandemic struck all in the same month, and would hide every lead.
    select index_name, entity, date, value, is_nation
    from marts.indices
    join marts.entities using (index_name, entity)
    join marts.definitions using (index_name)
    anti join marts.withheld using (index_name, entity)
    where list_contains(analyses, 'comovement') and not thin and year(date) not in (2020, 2021)
),

shifted as (
    select index_name, (date - to_months(lead_months))::date as date, lead_months, value as nation
    from compared, (select unnest(range(-12, 13))::integer as lead_months)
    where is_nation
)

select
    index_name, entity,
    lead_months,  -- The entity's value is paired with the nation's this many months later; negative for earlier.
    count(*)::integer as periods,
    nullif(corr(value, nation), 'nan') as correlation  -- Pearson's.
from compared
join shifted using (index_name, date)
where not is_nation
group by all
having periods >= 36
order by all
