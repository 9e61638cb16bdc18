-- The posterior distribution of the weakness index in each week. Empty bins have no row.
-- grain: index_name, date, bin_start
create table marts.weakness_distribution (
    index_name varchar,
    date date,
    bin_start double,  -- The lower edge of a bin 0.02 wide; the last bin includes 1.
    probability double  -- That the index lies in the bin. A week's bins sum to 1.
)
