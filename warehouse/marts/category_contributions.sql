-- The contributions, summed by category.
-- grain: index_name, entity, date, category
-- materialized: view
select
    index_name, entity, date, category,
    sum(value) as value  -- The category's contribution.
from marts.contributions
group by index_name, entity, date, category
