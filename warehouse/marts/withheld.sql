-- The entities whose index does not describe them. Their values are published, but no headline counts or ranks them.
-- grain: index_name, entity
create table marts.withheld (
    index_name varchar,
    entity varchar,
    reason varchar  -- What is wrong with the fit.
)
