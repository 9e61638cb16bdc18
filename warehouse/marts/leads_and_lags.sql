-- Whether each entity turns before or after the nation.
-- grain: index_name, entity
with turns as (
    select
        index_name, entity,
        count(*) filter (turn = 'peak') as peaks,
        median(lead_months) filter (turn = 'peak') as peak_lead,
        count(*) filter (turn = 'trough') as troughs,
        median(lead_months) filter (turn = 'trough') as trough_lead
    from marts.turning_point_leads
    group by all
),

best as (
    from marts.cross_correlations
    where correlation is not null
    qualify row_number() over (partition by index_name, entity order by correlation desc, abs(lead_months), lead_months) = 1
)

select
    index_name, entity,
    coalesce(peaks, 0)::integer as peaks,  -- How many of the nation's peaks it has a peak near.
    peak_lead,  -- Its median lead at those, in months; negative for a lag.
    coalesce(troughs, 0)::integer as troughs,  -- How many of the nation's troughs it has a trough near.
    trough_lead,  -- Its median lead at those, in months.
    lead_months as best_lead,  -- The lead at which its index correlates most with the nation's, in months.
    correlation  -- At that lead. Where it is low, the lead means little.
from turns
full join best using (index_name, entity)
order by all
