-- The weakness index divided in up to five ways. The parts of each split sum to the index; forecasts are not split.
-- grain: index_name, split, date, part
create table marts.weakness_parts (
    index_name varchar,
    split varchar,  -- category, division, diversification, resources or vote.
    date date,
    part varchar,  -- A data category or a group of regions, such as labor_market, Pacific, high or Republican.
    value double  -- Its part of the index.
)
