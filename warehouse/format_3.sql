-- The columns that format 3 adds to the stored tables of format 2.
alter table marts.indices add column support double;
alter table marts.indices add column thin boolean default false;
alter table marts.fits add column estimated_on date;
alter table marts.fits add column updated boolean default false;
alter table marts.fits add column refit_reason varchar;
update marts.fits set estimated_on = (select started_at::date from marts.runs where runs.run_id = fits.run_id);
alter table intermediate.harmonized_series add column segment integer;
