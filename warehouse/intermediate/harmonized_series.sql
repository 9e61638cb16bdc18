-- Spliced series as of the latest run, and derived ones from the latest run that needed them.
-- grain: level, entity, variable, frequency, date
create table intermediate.harmonized_series (
    level varchar,
    entity varchar,
    variable varchar,
    frequency varchar,
    date date,
    value double,  -- In the unit of the series' top source.
    source varchar,
    method varchar,  -- observed, or the steps that made the value, joined by +, such as spliced+deflated+x13.
    seasonally_adjusted boolean,
    is_derived boolean,  -- No feed delivers this variable at this frequency.
    run_id integer,
    segment integer  -- Values in different segments could not be linked, so their levels are not comparable.
)
