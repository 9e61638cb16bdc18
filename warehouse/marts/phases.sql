-- The phase of the cycle in each period of each index whose recessions are dated. A thin value has none.
-- grain: index_name, entity, date
with periods as (
    select index_name, entity, date, value, thin, dating, date = min(date) over (partition by index_name, entity) as is_first
    from marts.indices
    join marts.definitions using (index_name)
    where dating != 'none'
)

select
    periods.index_name, periods.entity, date,
    peak is not null as contracting,  -- Whether the period follows a peak of the index, up to its trough.
    case when dating = 'growth_cycles' then
        if(contracting, 'contraction', 'expansion') || if(value < 0, ' below average', ' above average')
    end as phase,  -- For growth cycles: contraction or expansion, then below average or above average, which is taken as zero.
    exists (
        from intermediate.national_recessions as nation
        where nation.index_name = periods.index_name and (date > peak and date <= coalesce(trough, date) or date = trough)
    ) as national_recession  -- By the official US dates or, for a user's regions, by those of the nation's index.
from periods
left join marts.recessions as own
    on own.index_name = periods.index_name and own.entity = periods.entity and date <= coalesce(trough, date)
    and (date > peak or date = peak and is_first and dating != 'growth_rules')
where not thin and not (is_first and dating = 'classical')  -- the level of the year before is not known
order by all
