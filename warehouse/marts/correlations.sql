-- How each entity's index correlates with the nation's.
-- grain: index_name, entity, sample
with compared as (
    select index_name, entity, date, value, is_nation
    from marts.indices
    join marts.entities using (index_name, entity)
    join marts.definitions using (index_name)
    where list_contains(analyses, 'comovement') and not thin
),

pairs as (
    select index_name, own.entity, own.value, nation.value as nation, unnest([
        'all',
        if(year(date) < 2020, 'before 2020', null),
        if(exists (
            from intermediate.national_recessions as near
            where near.index_name = own.index_name
                and date between peak - interval 1 year and coalesce(trough, date) + interval 1 year
        ), 'recessions', 'expansions')
    ]) as sample
    from compared as own
    join compared as nation using (index_name, date)
    where nation.is_nation and not own.is_nation
),

ranked as (
    -- Counting from both ends gives ties their mean rank.
    select
        *,
        rank() over (own order by value) - rank() over (own order by value desc) as own_rank,
        rank() over (own order by nation) - rank() over (own order by nation desc) as nation_rank
    from pairs
    window own as (partition by index_name, entity, sample)
)

select
    index_name, entity,
    sample,  -- all, before 2020, recessions (within a year of a national recession) or expansions (the rest).
    count(*)::integer as periods,
    nullif(corr(value, nation), 'nan') as correlation,  -- Pearson's.
    nullif(corr(own_rank, nation_rank), 'nan') as rank_correlation  -- Spearman's.
from ranked
where sample is not null
group by all
having periods >= 8
order by all
