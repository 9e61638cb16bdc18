-- Each recession of an annual index, as nationwide or not.
-- grain: index_name, entity, peak
select
    index_name, entity,
    peak,  -- The last year before the decline.
    trough,  -- The last year of the decline; null while it lasts.
    periods as years,  -- Its length.
    depth as loss,  -- The sum of the index over its years, in percent; negative.
    case
        when first(national_recession order by date) then 'nationwide'
        when bool_or(national_recession) then 'early'
        else 'state_only'
    end as kind,  -- nationwide if it begins in a national recession, early if it runs into one, or else state_only.
    first(crops_only order by date) as crops_only,  -- Its first year rests on crops alone, so it may be a poor harvest.
    clear_of_zero
from marts.recessions
left join marts.recession_bands using (index_name, entity, peak)
join marts.phases using (index_name, entity)
join marts.definitions using (index_name)
semi join intermediate.national_recessions using (index_name)
left join marts.support using (index_name, entity, date)
where list_contains(analyses, 'history') and date > peak and date <= coalesce(trough, date)
group by all
order by all
