-- The recessions of the United States, as the NBER dates them.
-- grain: peak
create table intermediate.nber_recessions (
    peak date,  -- The first day of the peak month.
    trough date  -- The first day of the trough month.
)
