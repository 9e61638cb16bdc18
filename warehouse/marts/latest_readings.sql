-- The last value of each index, and how far it can be trusted.
-- grain: index_name, entity
with latest as (
    select *
    from marts.indices
    qualify date = max(date) over (partition by index_name, entity)
)

select
    index_name,
    entity,
    date,
    value,  -- As in marts.indices.
    lower,
    upper,
    indicator_count,  -- How many indicators were observed for the period.
    status,  -- As in marts.fits.
    converged  -- As in marts.fits.
from latest
join marts.fits using (index_name, entity)
