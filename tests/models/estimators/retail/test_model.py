from dataclasses import replace

import numpy as np
import pytest
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

from cyclescope.models.estimators.retail import nowcast
from cyclescope.models.estimators.retail.data import turbulent_weeks
from cyclescope.models.estimators.retail.likelihood import estimate, likelihood_and_gradient
from cyclescope.models.estimators.retail.model import TRIANGLE, Parameters, state_space
from cyclescope.models.estimators.retail.path import by_source, shares_of, trace_path, variance_shares
from cyclescope.models.estimators.retail.settings import RetailOptions
from cyclescope.models.kernels.statespace.regimes import smooth_regimes
from tests.models.estimators.retail.simulation import (
    dense,
    means_of,
    random_free,
    simulate,
    typical_parameters,
    with_gaps,
)

CASES = [(seed, count) for seed in range(3) for count in (0, 1, 4)]


def random_case(seed, count):
    rng = np.random.default_rng([seed, count])
    free, months = random_free(rng, count), int(rng.integers(3, 10))
    data, _ = simulate(rng, Parameters.of(free), months, (rng.random(months) < 0.4).repeat(4))
    return free, Parameters.of(free), with_gaps(rng, data, 0.3)


@pytest.mark.parametrize(("seed", "count"), CASES)
def test_likelihood_factor_and_contributions_equal_the_dense_computation(seed, count):
    _, p, data = random_case(seed, count)
    likelihood, weights, variances = dense(p, data.values, data.turbulent)
    system, seen = state_space(p, data.turbulent), np.isfinite(data.values)
    distances = data.values - means_of(p)
    smoothed = smooth_regimes(system, data.values, np.eye(1, len(system.transition)))
    assert smoothed.log_likelihood == pytest.approx(likelihood, abs=1e-6)
    np.testing.assert_allclose(smoothed.means[:, 0], p.mu + weights @ distances[seen], atol=1e-6)
    np.testing.assert_allclose(smoothed.variances[:, 0], variances, atol=1e-6)
    for only, part in zip(np.eye(count + 1), by_source(system, data.values), strict=True):
        np.testing.assert_allclose(part.means[:, 0], weights @ (distances * only)[seen], atol=1e-6)


@pytest.mark.parametrize(("seed", "count"), CASES)
def test_the_gradient_equals_central_differences(seed, count):
    free, _, data = random_case(seed, count)

    def at(point):
        return likelihood_and_gradient(point, data.values, data.turbulent)

    numeric = [(at(free + step)[0] - at(free - step)[0]) / 2e-5 for step in 1e-5 * np.eye(len(free))]
    np.testing.assert_allclose(at(free)[1], numeric, atol=1e-5, rtol=1e-5)


def test_equals_statsmodels_at_fixed_parameters():
    _, p, data = random_case(5, 3)
    system = state_space(p, data.turbulent)
    size = len(system.transition)
    peer = KalmanSmoother(4, size, tolerance=0)
    peer.bind(data.values.copy())
    peer["design"], peer["transition"], peer["selection"] = system.design, system.transition, np.eye(size)
    peer["state_intercept"] = system.intercept
    peer["state_cov"] = np.moveaxis(system.state_covs[np.roll(system.regimes, -1)], 0, -1)
    peer.initialize_known(*system.first_state())
    theirs, ours = peer.smooth(), smooth_regimes(system, data.values, np.eye(size))
    assert ours.log_likelihood == pytest.approx(theirs.llf_obs.sum())
    np.testing.assert_allclose(ours.means, theirs.smoothed_state.T, atol=1e-8)


def test_the_triangle_average_binds():
    _, p, data = random_case(1, 4)
    growth = smooth_regimes(state_space(p, data.turbulent), data.values, np.eye(1, 11)).means[:, 0]
    np.testing.assert_allclose(np.convolve(growth, TRIANGLE)[7:-10:4], data.values[7:-4:4, -1], atol=1e-9)


def test_wild_weeks_average_to_the_month_and_contributions_sum_to_the_levels_growth():
    p = replace(typical_parameters(), shock_deviation=np.float64(8))
    data, _ = simulate(np.random.default_rng(0), p, 30)
    path = trace_path(data, p)
    np.testing.assert_allclose(path.levels.reshape(-1, 4).mean(axis=1)[:-1], data.sales[:-1], rtol=1e-12)
    np.testing.assert_allclose(path.growth[1:], 100 * np.diff(np.log(path.levels)), atol=1e-9)
    assert nowcast.nowcast_contributions(path, 29).sum() == pytest.approx(nowcast.percent_changes(path)[-1])


@pytest.mark.parametrize("shrinkage", [0, 1])
def test_recovers_a_known_factor_and_its_parameters(shrinkage):
    rng, truth = np.random.default_rng(1), replace(typical_parameters(), gamma=np.array([0.7, 1.0, 1.4]))
    data, levels = simulate(rng, truth, 200)
    fitted = estimate(with_gaps(rng, data, 0.05), RetailOptions(shrinkage=shrinkage), 2, rng)
    path = trace_path(data, fitted.parameters)
    assert fitted.converged
    assert np.corrcoef(path.growth[1:], np.diff(np.log(levels)))[0, 1] > 0.85
    # The loadings' common scale trades off against the correlations, and only the penalty pins it down well.
    scale = fitted.parameters.gamma.sum() / truth.gamma.sum()
    assert scale == pytest.approx(1, abs=0.25 if shrinkage else 0.5)
    np.testing.assert_allclose(fitted.parameters.gamma / scale, truth.gamma, atol=0.15)
    np.testing.assert_allclose(fitted.parameters.psi, truth.psi, atol=0.12)
    assert 0.82 < np.mean(((path.lower < levels) & (levels < path.upper))[:-4]) < 0.96


def test_axes_carried_from_month_to_month_shorten_the_way_to_the_same_maximum():
    rng, settings, earlier = np.random.default_rng(6), RetailOptions(), []
    data, _ = simulate(rng, typical_parameters(), 60)
    for weeks in range(212, 240, 4):
        known = replace(data, values=data.values[:weeks], turbulent=data.turbulent[:weeks])
        earlier = [estimate(known, settings, int(not earlier), rng, earlier)]
    starts = (earlier[0], replace(earlier[0], axes=np.eye(len(earlier[0].free))))
    along, plain = (estimate(data, settings, 0, rng, [start]) for start in starts)
    np.testing.assert_allclose(along.free, plain.free, atol=2e-3)
    assert along.iterations < 0.6 * plain.iterations


def test_the_diagonal_form_has_no_correlations_and_a_lower_likelihood():
    rng = np.random.default_rng(2)
    data, _ = simulate(rng, replace(typical_parameters(), correlations=np.array([0.7, -0.5, 0])), 80)
    free, diagonal = (estimate(data, RetailOptions(shocks=shocks), 1, rng) for shocks in ("correlated", "diagonal"))
    assert not diagonal.parameters.correlations.any()
    assert free.parameters.correlations[0] > 0.3 > -0.2 > free.parameters.correlations[1]
    assert free.log_likelihood > diagonal.log_likelihood + 5


def test_nowcast_intervals_cover_at_their_rates_only_if_they_allow_for_revisions(monkeypatch):
    monkeypatch.setattr(nowcast, "_DRAWS", 1000)
    rng, p, inside = np.random.default_rng(3), typical_parameters(), []
    for _ in range(250):
        data, levels = simulate(rng, p, 5)
        data.values[len(levels) - rng.integers(5) :] = np.nan
        outcome, path = 100 * (levels[-4:].mean() / levels[-8:-4].mean() - 1) + rng.normal(0, 2), trace_path(data, p)
        wide, narrow = (nowcast.simulate_intervals(data, path, revision, rng).changes for revision in (2, 0))
        edges = [(wide["lower"], wide["upper"]), (wide["lower_70"], wide["upper_70"])]
        inside.append([low[0] < outcome < high[0] for low, high in [*edges, (narrow["lower"], narrow["upper"])]])
    at_90, at_70, without_revisions = np.mean(inside, axis=0)
    assert at_90 == pytest.approx(0.9, abs=0.05)
    assert at_70 == pytest.approx(0.7, abs=0.08)
    assert without_revisions < 0.7


def test_intervals_widen_when_recent_releases_surprised_the_model():
    rng, p = np.random.default_rng(5), typical_parameters()
    data, _ = simulate(rng, p, 30)
    jumpy = data.values.copy()
    jumpy[3::4, -1] += rng.normal(0, 3, 30)
    paths = (trace_path(replace(data, values=values), p) for values in (data.values, jumpy))
    usual, wide = (nowcast.simulate_intervals(data, path, 0, rng).changes for path in paths)
    assert wide["upper"] - wide["lower"] > 3 * (usual["upper"] - usual["lower"])


def test_variance_shares_sum_to_100_and_favour_the_precise_series():
    p = replace(typical_parameters(), noise_deviations=np.array([0.3, 2, 2]))
    data, _ = simulate(np.random.default_rng(4), p, 100)
    for shares in variance_shares(data, p).values():
        assert shares.sum() == pytest.approx(100)
        assert shares.argmax() == 0
    np.testing.assert_allclose(shares_of(np.array([[1.0, 2], [-1, 2], [1, -2], [-1, -2]])), [20, 80])


def test_turbulence_starts_with_a_large_move_and_lasts_a_year():
    census, growth = np.zeros(30), np.zeros((120, 3))
    census[[5, 29]] = -4, np.nan
    assert np.flatnonzero(turbulent_weeks(census, growth, 3)[::4]).tolist() == list(range(5, 18))
    growth[-1, 0] = -20
    assert not turbulent_weeks(census, growth, 3)[-1]
    growth[-1, 1] = -20
    assert turbulent_weeks(census, growth, 3)[-1]
    assert not turbulent_weeks(census, growth, None).any()
