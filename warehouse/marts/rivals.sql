-- Each index beside a measure that can be computed by hand, over the periods that have both and are not thin.
-- grain: index_name, entity, rival, sample
create table marts.rivals (
    index_name varchar,
    entity varchar,
    rival varchar,  -- employment, as the index takes it, or equal_weights: the mean of the standardized indicators.
    sample varchar,  -- all, or without 2020-21.
    yardstick varchar,  -- The series that the index is scaled to, the entity's own if it has one, or else its target; null if it has neither.
    periods integer,  -- How many periods of the yardstick were compared or, without one, of the index.
    index_correlation double,  -- Of the index with the yardstick.
    rival_correlation double,  -- Of the rival with the yardstick.
    agreement double  -- The correlation of the index with the rival.
)
