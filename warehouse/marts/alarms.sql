-- The alarms that each rule would have raised in a backtest, and the recessions that it missed.
-- grain: index_name, entity, rule, outcome, date
create table marts.alarms (
    index_name varchar,
    entity varchar,
    rule varchar,  -- recession or contracting, on from 0.66 until under 0.33; or sahm, on from a rise of half a point.
    outcome varchar,  -- first or repeat, within one of the entity's recessions as dated today; false; or missed.
    date date,  -- The origin on which it was raised, or the peak of a recession that was missed.
    raised date,  -- The origin on which the alarm went off.
    ended date,  -- The first origin on which it was off again.
    peak date,  -- The peak of its recession.
    weeks_after_peak integer  -- From the peak to the alarm; negative for a lead.
)
