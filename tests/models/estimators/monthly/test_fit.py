from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy.ndimage import gaussian_filter1d
from scipy.optimize import minimize

from benchmarks.speed_metro_monthly import SPANS, paper_sized_panel, peer_model, peer_parameters
from cyclescope.catalog.errors import InputError, NotEnoughDataError
from cyclescope.models.estimators.monthly.degeneracy import diagnose
from cyclescope.models.estimators.monthly.fit import FitOptions, fit_factor_model, fit_panel, unusable
from cyclescope.models.estimators.monthly.model import Parameters
from cyclescope.models.estimators.monthly.problem import Problem
from tests.models.estimators.monthly.simulation import dense, random_parameters, simulate

MIXED = (1, 1, 1, 3, 12, 12)


def mixed_panel(seed=0, spans=MIXED, months=300, aggregation="growth"):
    rng = np.random.default_rng(seed)
    return simulate(rng, random_parameters(rng, spans), spans, months, aggregation, missing=0.05)


def frame_of(panel):
    return pl.DataFrame({"date": panel.dates} | dict(zip(panel.names, panel.values.T, strict=True)))


@pytest.mark.filterwarnings("ignore:EM reached maximum")
def test_matches_statsmodels_at_fixed_parameters_and_beats_its_em():
    panel = paper_sized_panel(1)
    fit, peer = fit_panel(panel, FitOptions()), peer_model(panel)
    theirs = peer.smooth(peer_parameters(fit, SPANS))
    assert fit.log_likelihood == pytest.approx(theirs.llf, abs=1e-6)
    np.testing.assert_allclose(fit.factor, theirs.smoothed_state[0], atol=1e-8)
    np.testing.assert_allclose(fit.factor_variance, theirs.smoothed_state_cov[0, 0], atol=1e-8)
    np.testing.assert_allclose(fit.smoothed_series()[0], theirs.predict(information_set="smoothed"), atol=1e-7)
    assert fit.log_likelihood > peer.loglike(peer_model(panel).fit(maxiter=10, disp=False).params)


def test_no_other_optimizer_finds_a_higher_likelihood_nearby():
    spans = (1, 1, 3)
    fit = fit_panel(mixed_panel(2, spans, 96)[0], FitOptions(tolerance=1e-10))

    def deviance(x):
        return -dense(Parameters(fit.names, x[0], x[1:4], x[4:7], x[7:]), spans, "growth", fit.standardized)[0]

    found = fit.parameters
    top = np.hstack([found.factor_persistence, found.loadings, found.error_persistence, found.error_variances])
    assert deviance(top) == pytest.approx(-fit.log_likelihood)
    bounds = [(-0.995, 0.995)] + [(None, None)] * 3 + [(-0.995, 0.995)] * 3 + [(1e-3, None)] * 3
    assert minimize(deviance, top, bounds=bounds, options={"maxiter": 5}).fun > deviance(top) - 1e-4


@pytest.mark.parametrize("aggregation", ["growth", "average"])
def test_recovers_a_known_factor_from_a_ragged_panel(aggregation):
    panel, factor = mixed_panel(1, aggregation=aggregation)
    panel.values[:150, 0] = panel.values[200:, 1] = panel.values[-30:, 4] = np.nan
    fit = fit_panel(panel, FitOptions(aggregation=aggregation))
    assert fit.converged and fit.degeneracy is None
    assert np.corrcoef(fit.factor, factor)[0, 1] > 0.85
    np.testing.assert_allclose(fit.contributions.sum(axis=1), fit.factor, atol=1e-10)
    np.testing.assert_allclose(fit.mirrored().factor, -fit.factor)


def test_every_method_finds_one_maximum_and_the_faster_take_fewer_steps():
    panel, _ = mixed_panel(0, (1, 1, 1, 3), aggregation="average")
    methods = ("accelerated", "adaptive", "plain")
    fits = [fit_panel(panel, FitOptions(aggregation="average", method=method)) for method in methods]
    assert all(fit.converged and (np.diff(fit.log_likelihoods) > 0).all() for fit in fits)
    assert np.ptp([fit.log_likelihood for fit in fits]) < 0.01
    assert fits[0].iterations < fits[1].iterations < fits[2].iterations


def test_says_when_it_did_not_converge():
    fit = fit_panel(mixed_panel()[0], FitOptions(max_iterations=3))
    assert (fit.converged, fit.iterations) == (False, 3)


def test_a_warm_start_reaches_the_same_top_sooner():
    panel, _ = mixed_panel(spans=(1, 1, 1, 3))
    earlier = fit_panel(replace(panel, periods=panel.periods[:-1], values=panel.values[:-1]), FitOptions())
    cold, warm = fit_panel(panel, FitOptions()), fit_panel(panel, FitOptions(), earlier.parameters)
    assert warm.log_likelihood == pytest.approx(cold.log_likelihood, abs=1e-3)
    assert warm.iterations < cold.iterations


def test_independent_series_give_a_flat_factor():
    rng = np.random.default_rng(0)
    unrelated = replace(random_parameters(rng, MIXED), loadings=np.zeros(len(MIXED)))
    assert "flat" in fit_panel(simulate(rng, unrelated, MIXED, 300)[0], FitOptions()).degeneracy


def test_a_factor_that_copies_one_series_is_recognized():
    panel, _ = mixed_panel()
    problem = Problem(panel.values, MIXED, "growth")
    theta = np.array([[0.0, 0.0, 1.0]] * len(MIXED) + [[1.0, 0.5, 1.0]])
    assert diagnose(problem, theta).locked_to is None
    theta[2] = [1.0, 0.0, 1e-4]
    assert diagnose(problem, theta).describe(panel.names) == "the factor is locked to s2"


def test_steers_away_from_a_series_that_would_capture_the_factor():
    """A slow wave under noise gains more from having the factor to itself than the rest do from sharing it."""
    rng = np.random.default_rng(0)
    spans = (1, 1, 1, 1)
    truth = replace(random_parameters(rng, spans, 0.8), loadings=np.array([0.35, 0.35, 0.35, 0.0]))
    panel, factor = simulate(rng, truth, spans, 300)
    panel.values[:, 3] = np.sin(np.arange(300) / 15) + 0.5 * rng.standard_normal(300)
    locked = Parameters(panel.names, 0.98, np.array([0, 0, 0, 0.2]), np.zeros(4), np.array([1, 1, 1, 0.3]))
    fit = fit_panel(panel, FitOptions(), start=locked)
    assert fit.degeneracy is None
    assert np.corrcoef(fit.factor, factor)[0, 1] > 0.7


def test_an_interpolated_series_is_held_back_from_the_factor():
    rng, spans = np.random.default_rng(0), (1, 1, 1, 1)
    truth = replace(random_parameters(rng, spans, 0.8), loadings=np.full(4, 0.35))
    panel, factor = simulate(rng, truth, spans, 300)
    panel.values[:, 3] = gaussian_filter1d(factor, 3)
    fit = fit_panel(panel, FitOptions())
    assert fit.degeneracy is None and "locked to s3" in fit.notes[0]
    assert np.corrcoef(fit.factor, factor)[0, 1] > 0.75
    assert np.corrcoef(fit.factor, panel.values[:, 3])[0, 1] < 0.98


def test_excluded_months_are_smoothed_but_move_no_estimate():
    panel, _ = mixed_panel()
    options = FitOptions(exclude=(date(2000, 3, 1), date(2000, 6, 1)))
    calm = fit_panel(panel, options)
    panel.values[122:126, :3] -= 50
    panel.values[[131, 143], 4] -= 9  # both years' growth depends on those months
    wild = fit_panel(panel, options)
    np.testing.assert_array_equal(wild.parameters.loadings, calm.parameters.loadings)
    assert np.abs(wild.factor - calm.factor)[122:126].min() > 1


def test_a_shock_stays_in_its_months():
    panel, _ = mixed_panel(spans=(1, 1, 1, 3))
    window = (date(2000, 3, 1), date(2000, 6, 1))
    calm = fit_panel(panel, FitOptions(exclude=window))
    panel.values[123, :3] -= 100 * (calm.parameters.loadings * calm.deviations)[:3]
    panel.values[125, 3] -= 100 * (calm.parameters.loadings * calm.deviations)[3] / 3
    smeared, kept = (fit_panel(panel, FitOptions(exclude=window, shock=shock)) for shock in (False, True))
    assert (smeared.factor - calm.factor)[121] < -5
    assert np.abs(kept.factor - calm.factor)[:122].max() < 2
    assert kept.factor[123] == pytest.approx(-100, rel=0.15)
    np.testing.assert_allclose(kept.contributions.sum(axis=1), kept.factor, atol=1e-9)


def test_smoothed_series_keep_the_data_and_forecast_past_them():
    panel, _ = mixed_panel(spans=(1, 1, 3), aggregation="average")
    means, variances = fit_panel(panel, FitOptions(aggregation="average")).smoothed_series(months_ahead=200)
    seen = ~np.isnan(panel.values)
    np.testing.assert_allclose(means[:300][seen], panel.values[seen], atol=1e-8)
    assert variances[:300][seen].max() < 1e-8 < variances[:300][~seen].min()
    np.testing.assert_allclose(means[-1], np.nanmean(panel.values, axis=0), atol=1e-3)


def test_takes_polars_and_pandas_frames_alike():
    frame = frame_of(mixed_panel(spans=(1, 1, 3))[0])
    indexed = frame.to_pandas().set_index("date").to_period("M")
    assert isinstance(indexed.index, pd.PeriodIndex)
    first, second = (fit_factor_model(data, {"s2": "quarterly"}).to_frame() for data in (frame, indexed))
    assert first.equals(second) and first.columns == ["date", "factor", "variance"]


def test_unusable_series_and_options_are_named():
    panel, _ = mixed_panel(spans=(1,) * 5)
    panel.values[:, 1], panel.values[3:, 2], panel.values[:, 4] = 7.0, np.nan, 1 - 2 * panel.values[:, 3]
    reasons = unusable(panel, FitOptions())
    assert (reasons["s1"], reasons["s4"]) == ("it is constant", "it repeats s3") and "needs 5" in reasons["s2"]
    with pytest.raises(NotEnoughDataError, match="s1 cannot be used: it is constant"):
        fit_factor_model(frame_of(panel))
    with pytest.raises(NotEnoughDataError, match="2 series"):
        fit_factor_model(frame_of(panel).select("date", "s0"))
    with pytest.raises(InputError, match="tolerence"):
        fit_factor_model(frame_of(panel), tolerence=1e-4)
