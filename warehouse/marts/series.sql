-- Every input series after splicing, and each series derived on the way to an indicator.
-- grain: level, entity, variable, frequency, date
-- materialized: view
select level, entity, variable, frequency, date, value, source, method, seasonally_adjusted, run_id
from intermediate.harmonized_series
