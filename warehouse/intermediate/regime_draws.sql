-- Each entity's draws of its recession regime, kept so that the weakness index needs no entity fitted again.
-- grain: index_name, entity
create table intermediate.regime_draws (
    entity varchar,
    first_date date,  -- The first week.
    weeks integer,  -- How many weeks the entity's index has.
    weeks_ahead integer,  -- How many forecast weeks follow them.
    bits blob,  -- Compressed with zlib: a row of whole bytes for each draw, with a bit for each week, set in recession.
    index_name varchar
)
