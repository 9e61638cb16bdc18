"""Random draws, band matrices, autoregressions, diagnostics and scaling against textbook computations."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, signal, stats
from statsmodels.tsa.arima_process import arma_acovf

from cyclescope.catalog.calendars import period_of
from cyclescope.catalog.errors import EstimationError, NotEnoughDataError
from cyclescope.models.core.mcmc import effective_sample_size, split_r_hat
from cyclescope.models.core.scaling import match_moments, period_means
from cyclescope.models.kernels import autoregression, banded
from cyclescope.models.kernels.random import fill_normal, gamma, normal, random_state, uniform


def test_normals_are_normal_into_the_tails():
    draws = np.empty(4_000_000)
    fill_normal(random_state(1), draws)
    edges = np.r_[-np.inf, np.linspace(-4.2, 4.2, 85), np.inf]
    expected = np.diff(stats.norm.cdf(edges)) * len(draws)
    assert stats.chisquare(np.histogram(draws, edges)[0], expected).pvalue > 0.001
    assert abs(np.corrcoef(draws[1:], draws[:-1])[0, 1]) < 0.002


def test_single_normals_follow_the_same_stream():
    filled, state = np.empty(2000), random_state(2)
    fill_normal(random_state(2), filled)
    assert [normal(state) for _ in filled] == filled.tolist()


@pytest.mark.parametrize("shape", [0.3, 1.0, 4.5, 900.0])
def test_gammas_and_uniforms_have_their_distributions(shape):
    state = random_state(3)
    assert stats.kstest([gamma(state, shape) for _ in range(20_000)], stats.gamma(shape).cdf).pvalue > 0.001
    assert stats.kstest([uniform(state) for _ in range(20_000)], "uniform").pvalue > 0.001


def random_band(rng, size, reach):
    root = np.triu(np.tril(rng.normal(size=(size, size))), -reach)
    dense = root @ root.T + np.eye(size)
    band = np.zeros((reach + 1, size))
    for k in range(min(reach + 1, size)):
        band[k, k:] = np.diag(dense, -k)
    return dense, band


@given(st.integers(1, 30), st.integers(0, 6))
def test_band_solve_equals_dense(size, reach):
    rng = np.random.default_rng(size)
    dense, band = random_band(rng, size, reach)
    x = rng.normal(size=size)
    expected = np.linalg.solve(dense, x)
    assert banded.factorize(band)
    banded.solve(band, x)
    np.testing.assert_allclose(x, expected, atol=1e-10)
    assert banded.log_determinant(band) == pytest.approx(np.linalg.slogdet(dense)[1])


@pytest.mark.parametrize("reach", [2, 4])
def test_band_draws_have_the_inverse_as_covariance(reach):
    dense, band = random_band(np.random.default_rng(0), 6, reach)
    assert not banded.factorize(-band)
    banded.factorize(band)
    draws, state = np.ones((20_000, 6)), random_state(4)
    for row in draws:
        banded.draw_gaussian(state, band, row)
    np.testing.assert_allclose(draws.mean(axis=0), np.linalg.inv(dense).sum(axis=1), atol=0.025)
    np.testing.assert_allclose(np.cov(draws.T), np.linalg.inv(dense), atol=0.025)


@given(st.integers(1, 5), st.integers(0, 10_000))
def test_whitening_rows_find_stationarity_and_invert_the_covariance(order, seed):
    coefficients = np.random.default_rng(seed).normal(scale=0.5, size=order)
    polynomial = np.r_[1, -coefficients]
    rows = np.empty((order + 1, order + 1))
    stationary = np.abs(np.roots(polynomial)).max() < 1
    assert autoregression.whitening_rows(coefficients, rows) == stationary
    if stationary:
        whiten = np.array([np.r_[rows[t, t::-1], np.zeros(order - t)] for t in range(order + 1)])
        covariance = linalg.toeplitz(arma_acovf(polynomial, [1], order + 1))
        np.testing.assert_allclose(whiten @ covariance @ whiten.T, np.eye(order + 1), atol=1e-8)


def test_coefficient_draws_follow_the_regression_posterior():
    rng = np.random.default_rng(5)
    path, weights = signal.lfilter([1], [1, -0.4, 0.2], rng.normal(size=200)), rng.uniform(0.5, 2, 200)
    lags, mean, precision = np.c_[path[1:-1], path[:-2]], np.array([0.5, 0.0]), np.array([30.0, 10.0])
    covariance = np.linalg.inv(lags.T * weights[2:] @ lags + np.diag(precision))
    moments, draws, state = np.empty((3, 3)), np.zeros((10_000, 2)), random_state(5)
    autoregression.lag_moments(path, weights, moments)
    for row in draws:
        autoregression.draw_coefficients(state, moments, mean, precision, row)
    centre = covariance @ (lags.T * weights[2:] @ path[2:] + precision * mean)
    np.testing.assert_allclose(draws.mean(axis=0), centre, atol=0.003)
    np.testing.assert_allclose(np.cov(draws.T), covariance, atol=2e-4)


def test_effective_sample_size_of_a_known_autocorrelation():
    draws = signal.lfilter([1], [1, -0.8], np.random.default_rng(6).normal(size=(4, 5000, 3)), axis=1)
    np.testing.assert_allclose(effective_sample_size(draws), 20_000 / 9, rtol=0.2)
    assert split_r_hat(draws).max() < 1.01


def test_r_hat_notices_a_shifted_a_wider_and_a_drifting_chain():
    draws = np.random.default_rng(7).normal(size=(2, 1000, 4))
    draws[0, :, 0] += 1
    draws[0, :, 1] *= 4
    draws[:, :, 2] += np.linspace(0, 3, 1000)
    draws[:, :, 3] = 1
    assert (split_r_hat(draws)[:3] > 1.1).all()
    assert np.isnan(split_r_hat(draws)[3])
    assert effective_sample_size(draws)[0] < 50


def test_scaling_matches_moments_where_both_are_known():
    index, target = np.random.default_rng(8).normal(size=(2, 30))
    target[:10] = np.nan
    scaled = match_moments(index, target).apply(index)[10:]
    assert (scaled.mean(), scaled.std()) == pytest.approx((np.nanmean(target), np.nanstd(target)))
    with pytest.raises(NotEnoughDataError):
        match_moments(index[:12], target[:12])
    with pytest.raises(EstimationError):
        match_moments(np.ones(30), target)


def test_period_means_take_only_whole_periods():
    saturdays = np.arange("2021-01-09", "2021-03-28", 7, dtype="datetime64[D]")
    months = np.unique(period_of(saturdays, "monthly"))
    means = period_means(np.arange(12.0), period_of(saturdays, "weekly"), "weekly", months, "monthly")
    np.testing.assert_array_equal(means, [np.nan, 5.5, 9.5])
