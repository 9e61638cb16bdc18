-- The columns that format 3 adds to the stored tables of format 2.
alter table marts.indices add column support double;
alter table marts.indices add column thin boolean default false;
