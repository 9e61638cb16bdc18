-- The recessions that an index is compared with: the NBER's or, for a user's regions, those of the nation's own index.
-- grain: index_name, peak
select
    index_name,
    case frequency
        when 'weekly' then last_day(peak) when 'annual' then date_trunc('year', peak)::date else peak
    end as peak,  -- The period of the index that holds the peak; for weeks, the last day of the NBER's month.
    case frequency
        when 'weekly' then last_day(trough) when 'annual' then date_trunc('year', trough)::date else trough
    end as trough  -- The same for the trough; null while the recession lasts.
from marts.definitions, intermediate.nber_recessions
where level != 'region'

union all

select index_name, peak, trough
from marts.recessions
join marts.entities using (index_name, entity)
join marts.definitions using (index_name)
where level = 'region' and is_nation
