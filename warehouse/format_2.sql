-- The columns that format 2 adds to the stored tables of format 1.
alter table marts.definitions add column estimator varchar;
alter table marts.definitions add column band_probability double;
alter table marts.definitions add column dating varchar;
alter table marts.definitions add column analyses varchar[];
alter table marts.local_projections add column index_name varchar;
alter table intermediate.regime_draws add column index_name varchar;

update marts.local_projections set index_name = 'state_weekly';
update intermediate.regime_draws set index_name = 'state_weekly';

update marts.definitions
set estimator = known.estimator, band_probability = band, dating = known.dating, analyses = known.analyses
from (values
    ('state_weekly', 'weekly', 0.9, 'markov_switching', ['weakness', 'concordance']),
    ('metro_monthly', 'monthly', 0.95, 'growth_rules', ['concordance', 'depth_regressions']),
    ('sector_monthly', 'conditions', 0.9, 'growth_cycles', ['concordance', 'comovement']),
    ('retail_weekly', 'retail', 0.9, 'none', ['notes']),
    ('state_annual', 'annual', 0.9, 'classical', ['concordance', 'history'])
) as known (method, estimator, band, dating, analyses)
where definitions.method = known.method;

-- A user's index was dated only if it was a growth rate, and then it had a level.
update marts.definitions
set analyses = ['concordance'],
    dating = if(index_name in (select index_name from marts.indices where level is not null), dating, 'none')
where index_name != method;

update marts.definitions
set band_probability = coalesce((
    select arg_max(json_extract_string(settings, '/' || fits.index_name || '/band'), run_id)::double
    from marts.fits join marts.runs using (run_id)
    where fits.index_name = definitions.index_name
), band_probability)
where estimator in ('weekly', 'annual');
