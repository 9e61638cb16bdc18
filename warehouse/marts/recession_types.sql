-- Local against nationwide recessions, over all entities but the nation; only those that have ended.
-- grain: index_name, crops_only, kind
select
    index_name,
    crops_only,  -- Recessions that began in a year resting on crops alone are counted apart.
    kind,
    count(*)::integer as recessions,  -- How many there were.
    avg(years) as mean_years,  -- Their mean length.
    avg((years = 1)::integer) as one_year_share,  -- The share that lasted one year.
    avg(loss) as mean_loss,  -- The mean of their losses, in percent; negative.
    median(loss) as median_loss,  -- The median of their losses.
    avg(clear_of_zero::integer) as clear_share  -- The share with a year whose whole band is below zero.
from marts.recession_kinds
join marts.entities using (index_name, entity)
where trough is not null and not is_nation
group by all
order by all
