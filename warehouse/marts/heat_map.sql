-- Each index of the weekly estimator in the ten classes of the paper's heat map, by its sign, change and acceleration.
-- grain: index_name, entity, date
with changes as (
    select
        index_name,
        entity,
        date,
        value,
        value - lag(value) over weeks as change,
        lag(value) over weeks - lag(value, 2) over weeks as change_before
    from marts.indices
    where not thin and index_name in (select index_name from marts.definitions where estimator = 'weekly')
    window weeks as (partition by index_name, entity order by date)
    qualify date - lag(date, 2) over weeks = 14
),

movements as (
    select
        *,
        case
            when sign(change) * sign(change_before) <= 0 then 3
            when change > 0 and change > change_before then 1
            when change > 0 then 2
            when change >= change_before then 4
            else 5
        end as movement
    from changes
)

select
    index_name, entity, date,
    movement + if(value < 0, 5, 0) as class,  -- From 1, positive and rising ever faster, to 10, negative and falling ever faster.
    if(value < 0, 'negative', 'positive') || [
        ' and increasing at an increasing rate',
        ' and increasing at a decreasing rate',
        ' turning point',
        ' and decreasing at a decreasing rate',
        ' and decreasing at an increasing rate'
    ][movement] as label  -- The class in words. A turning point is a week in which the index changes direction.
from movements
