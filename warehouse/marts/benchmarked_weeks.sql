-- A benchmarked weekly index in current and constant dollars, and what each week rests on.
-- grain: index_name, entity, date
create table marts.benchmarked_weeks (
    index_name varchar,
    entity varchar,
    date date,
    days integer,  -- The days in the week: 7, or up to 10 in the last of a month.
    value double,  -- Millions of dollars at a monthly rate, seasonally adjusted, as in marts.indices.
    real_value double,  -- In the prices of the deflator's base period; null where prices are not known.
    price_is_projected boolean,  -- The month's price is not published, and was interpolated or carried on.
    is_benchmarked boolean,  -- Census has published the month, and its four weeks average to that figure.
    is_turbulent boolean,  -- The model gave the week the larger of its two variances.
    is_thin boolean  -- No weekly measure of spending shapes the week.
)
