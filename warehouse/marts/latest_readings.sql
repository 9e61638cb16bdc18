-- The last value of each index, and how far it can be trusted.
-- grain: index_name, entity
with latest as (
    select *
    from marts.indices
    qualify date = max(date) over (partition by index_name, entity)
)

select index_name, entity, date, value, lower, upper, indicator_count, status, converged, support, thin
from latest
join marts.fits using (index_name, entity)
