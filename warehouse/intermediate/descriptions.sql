-- How the report speaks of each index that was run or backtested, so that it needs no index file.
-- grain: index_name
create table intermediate.descriptions (
    index_name varchar,
    description varchar  -- As JSON: its title, unit and kind, and its wording with the defaults filled in.
)
