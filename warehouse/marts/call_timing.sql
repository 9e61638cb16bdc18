-- How early or late each measure of national weakness is at the national peaks and troughs.
-- grain: index_name, measure, national_date
with spans as (
    select index_name, measure, min(date) as first_week, max(date) as last_week, arg_min(known, date) > 0.5 as starts_high
    from (from marts.weakness where not is_forecast)
    unpivot (known for measure in (value, filtered, contracting, contracting_filtered))
    group by all
),

national as (
    select *, unnest(['peak', 'trough']) as turn, unnest([peak_week, trough_week]) as national_date
    from (
        select
            spans.*,
            first_week + 7 * floor((peak - first_week) / 7)::integer as peak_week,
            first_week + 7 * floor((trough - first_week) / 7)::integer as trough_week
        from spans
        join intermediate.national_recessions using (index_name)
    )
)

-- Of several calls in one recession, the first starts it and the last ends it. A call may begin 26 weeks after it.
select
    national.index_name,
    national.measure,  -- As in marts.recession_calls.
    national_date,  -- The last week of the NBER's month or, for a user's regions, the week of the nation's own turn.
    turn,  -- peak or trough.
    if(
        turn = 'peak', first(if(starts_high and peak = first_week, null, peak) order by peak), last(trough order by peak)
    ) as dated,  -- The measure's own date for the turn; null if it missed the recession or has not ended it.
    if(turn = 'peak', min(start_called), last(end_called order by peak)) as called,  -- The week in which the rule called it.
    ((dated - national_date) // 7)::integer as weeks_late,  -- From the national date to `dated`; negative is early.
    ((called - national_date) // 7)::integer as weeks_to_call  -- From the national date to `called`.
from national
left join marts.recession_calls as calls
    on calls.index_name = national.index_name and calls.measure = national.measure
    and peak < coalesce(trough_week, last_week) + 7 * 26 and coalesce(trough > peak_week, true)
where national_date between first_week and last_week
group by national.index_name, national.measure, national_date, turn
order by all
