-- The estimates of every regression across entities. A column that does not apply to a regression is null.
-- grain: index_name, regression, sample, entity, outcome, model, neighbours, term
create table marts.regressions (
    index_name varchar,
    regression varchar,  -- depth (of recessions, on characteristics), spillovers (from neighbours), sentiment or common_factors.
    sample varchar,  -- all; to June 2015, the paper's window, for depth; or before 2020, for common_factors.
    entity varchar,  -- The entity, where each has a regression of its own.
    outcome varchar,  -- index; gdp, for sentiment, both in growth per head; or industrial_production, for common_factors.
    model varchar,  -- least_squares or spatial (by robust GMM) for depth; simple or controls for sentiment; the factors, such as 1+2.
    neighbours integer,  -- How many nearest metros carry weight: 2, 4 or 6; 0 for least squares.
    term varchar,  -- The regressor.
    estimate double,  -- Its coefficient.
    standard_error double,  -- Robust to heteroskedasticity; for sentiment, clustered by entity.
    t_statistic double,  -- The estimate over its standard error.
    p_value double,  -- Two-sided and normal; for sentiment, from a t distribution with one degree of freedom fewer than the entities.
    lower double,  -- The lower edge of the 95% interval.
    upper double,  -- The upper edge of the 95% interval.
    r_squared double,  -- The share of the outcome's variance that the model accounts for; adjusted for common_factors.
    observations integer,  -- How many observations the regression has.
    entities integer  -- How many entities a panel regression has.
)
