-- What moved each nowcast of a pooled index from one edition to the next. The effects add up to value - previous_value.
-- grain: index_name, entity, run_id, target_date, cause, variable
create table marts.nowcast_changes (
    index_name varchar,
    entity varchar,
    run_id integer,
    target_date date,  -- The first day of the quarter that is forecast.
    cause varchar,  -- new_data, revised_data or re_estimation.
    variable varchar,  -- The indicator, whichever entities it was released for; or model, for re-estimation.
    effect double,  -- Percentage points.
    previous_run_id integer,  -- The run of the edition before.
    previous_value double,  -- That edition's nowcast, as in marts.nowcasts.
    value double,  -- This edition's.
    is_published boolean  -- The quarter is now out, and value is its published growth.
)
