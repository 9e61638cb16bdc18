-- What the stored harmonized series were made from, so that a run makes only those that have changed.
-- grain: variable
create table intermediate.harmonized_variables (
    variable varchar,
    digest varchar  -- A hash of the code, and of the checked observations of the variable and of its recipe's inputs.
)
