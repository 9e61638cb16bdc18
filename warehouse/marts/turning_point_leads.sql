-- How far each entity's peaks and troughs lead the nation's, in weekly and monthly indices.
-- grain: index_name, entity, turn, national_date
with inner_periods as (
    -- Where the data begin, end or become thin, a recession's edge is not a turning point.
    select index_name, entity, date
    from marts.indices
    join marts.definitions using (index_name)
    where frequency != 'annual' and dating != 'none'
    window own as (partition by index_name, entity order by date)
    qualify not (thin or lag(thin) over own or lead(thin) over own)
),

turns as (
    select index_name, entity, is_nation, dating, turn, date
    from (select index_name, entity, unnest(['peak', 'trough']) as turn, unnest([peak, trough]) as date from marts.recessions)
    join marts.entities using (index_name, entity)
    join marts.definitions using (index_name)
    semi join inner_periods using (index_name, entity, date)
    anti join marts.withheld using (index_name, entity)
),

national as (
    -- Growth turns before activity does, so growth cycles are compared with the nation's own.
    select index_name, turn, date as national_date from turns where is_nation and dating = 'growth_cycles'
    union all
    select index_name, unnest(['peak', 'trough']), unnest([peak, trough])
    from intermediate.national_recessions
    join marts.definitions using (index_name)
    where dating != 'growth_cycles'
)

select
    index_name, entity,
    turn,  -- peak or trough.
    national_date,  -- The nation's turn: in its own index for growth cycles, or else that of the national recession.
    date,  -- The entity's turn of the same kind. Each is the other's nearest, and they are at most 18 months apart.
    datediff('month', date, national_date)::integer as lead_months  -- Positive if the entity turned first.
from turns
join national using (index_name, turn)
where not is_nation and abs(lead_months) <= 18
qualify row_number() over (partition by index_name, entity, turn, national_date order by abs(date - national_date), date) = 1
    and row_number() over (partition by index_name, entity, turn, date order by abs(date - national_date), national_date) = 1
order by all
