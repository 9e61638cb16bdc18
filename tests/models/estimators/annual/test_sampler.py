"""The compiled steps against dense algebra and statsmodels, at fixed parameters."""

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import multivariate_normal, norm

from benchmarks.speed_state_annual import LAGS, SERIES, peer
from cyclescope.models.estimators.annual import volatility
from cyclescope.models.estimators.annual.model import calibrate, lay_out, start_chain
from cyclescope.models.estimators.annual.states import draw_states, factor_system
from cyclescope.models.kernels.banded import factorize, solve
from cyclescope.models.kernels.random import random_state


def random_model(rng, years, series, lags, gaps):
    values = rng.normal(size=(years, series))
    missing = rng.random(values.shape) < gaps
    missing[rng.integers(years), :] = missing[rng.integers(years), :] = False
    data = lay_out(np.where(missing, np.nan, values), lags)
    chain = start_chain(data, calibrate(values, lags, 0, 1, 1e-4, 0.05))
    chain.loadings[:] = rng.normal(size=series + 1)
    chain.ar[:] = rng.uniform(-0.9, 0.9, chain.ar.shape) / lags
    chain.log_volatility[:] = rng.normal(0, 0.3, chain.paths.shape)
    chain.precisions[:] *= np.exp(-2 * chain.log_volatility)
    chain.paths[:] = rng.normal(size=chain.paths.shape)
    return data, chain


def joint_covariance(data, chain):
    """Of the factor, then of each series where it is observed and its u where it is not."""
    rows, size = data.values.shape
    lags = chain.ar.shape[1]
    impulses = np.zeros((rows, size, rows, size))
    for j in range(rows):
        for t in range(data.first[j] - lags, data.stop[j]):
            if t < data.first[j]:
                impulses[j, t, j, t] = 1
            else:
                impulses[j, t] = np.tensordot(chain.ar[j][::-1], impulses[j, t - lags : t], 1)
                impulses[j, t, j, t] = chain.precisions[j, t] ** -0.5
    impulses[1:] += (chain.loadings[:, None] * data.observed)[1:, :, None, None] * impulses[0]
    flat = impulses.reshape(rows * size, -1)
    return flat @ flat.T


def conditional(covariance, wanted, known, values):
    weights = np.linalg.solve(covariance[np.ix_(known, known)], covariance[np.ix_(known, wanted)]).T
    return weights @ values, covariance[np.ix_(wanted, wanted)] - weights @ covariance[np.ix_(known, wanted)]


def work_space(chain):
    return np.empty((len(chain.paths), chain.ar.shape[1] + 1, chain.paths.shape[1])), np.empty_like(chain.paths)


@given(st.integers(0, 10_000), st.integers(6, 25), st.integers(1, 5), st.integers(1, 4), st.sampled_from([0, 0.2, 0.7]))
def test_the_factor_given_the_rest_equals_dense_conditioning(seed, years, series, lags, gaps):
    data, chain = random_model(np.random.default_rng(seed), years, series, lags, gaps)
    size, covariance = years + lags, joint_covariance(data, chain)
    known = np.flatnonzero(np.diag(covariance))[size:]
    filled = np.where(data.observed, data.values, chain.paths).ravel()
    mean, spread = conditional(covariance, np.arange(size), known, filled[known])

    bands, pulls = work_space(chain)
    factor_system(data, chain, bands, pulls)
    assert factorize(bands[0])
    inverse = np.eye(size)
    for vector in (*pulls, *inverse):
        solve(bands[0], vector)
    np.testing.assert_allclose(pulls[0], mean, atol=1e-8)
    np.testing.assert_allclose(pulls[1:].sum(axis=0), mean, atol=1e-8)
    np.testing.assert_allclose(inverse, spread, atol=1e-8)


@pytest.mark.parametrize("lags", [1, 2, 3])
def test_state_draws_have_the_dense_posterior(lags):
    data, chain = random_model(np.random.default_rng(lags), 12, 3, lags, 0.4)
    covariance, size = joint_covariance(data, chain), 12 + lags
    observed = np.flatnonzero(data.observed.ravel())[size:]
    unknown = np.setdiff1d(np.flatnonzero(np.diag(covariance)), observed)
    mean, spread = conditional(covariance, unknown, observed, data.values.ravel()[observed])
    state, space, draws = random_state(0), work_space(chain), []
    for _ in range(20_000):
        draw_states(state, data, chain, *space)
        draws.append(chain.paths.ravel()[unknown])
    standardized = (np.array(draws) - mean) @ np.linalg.inv(np.linalg.cholesky(spread)).T
    assert np.abs(standardized.mean(axis=0)).max() < 0.04
    assert np.abs(np.cov(standardized.T) - np.eye(len(unknown))).max() < 0.05


def test_the_factor_matches_the_kalman_smoother_of_statsmodels():
    rng = np.random.default_rng(0)
    data, chain = random_model(rng, 60, SERIES, LAGS, 0)
    values = data.values[1:, LAGS:].T.copy()
    values[1:][rng.random((59, SERIES)) < 0.2] = np.nan
    smoothed = peer(values, chain).smooth().smoothed_state[0]
    data, state, space, means = lay_out(values, LAGS), random_state(0), work_space(chain), []
    chain.precisions[np.arange(60 + LAGS) >= data.stop[:, None]] = 0
    for _ in range(3000):
        draw_states(state, data, chain, *space)
        solve(space[0][0], space[1][0])
        means.append(space[1][0, LAGS:].copy())
    np.testing.assert_allclose(np.mean(means, axis=0), smoothed, atol=0.004)


@given(st.integers(0, 10_000), st.integers(1, 300), st.integers(0, 50))
def test_the_volatility_walk_equals_dense_conditioning(seed, size, waited):
    rng = np.random.default_rng(seed)
    readings, noise, drift = rng.normal(size=size), rng.uniform(0.03, 0.2, size), rng.uniform(1e-4, 0.1)
    steps = waited + 1 + np.arange(size)
    prior = drift * np.minimum.outer(steps, steps)
    filtered = np.empty((2, size))
    likelihood = volatility.filter_walk(readings, noise, drift, waited, filtered) - size * np.log(2 * np.pi) / 2
    assert likelihood == pytest.approx(multivariate_normal(cov=prior + np.diag(noise)).logpdf(readings))

    walks = np.vstack([np.zeros(size), np.eye(size)])
    for walk in walks:
        squares = volatility.sample_walk(filtered, drift, waited, walk)
    assert squares == pytest.approx(drift * walk @ np.linalg.solve(prior, walk))
    gain = np.linalg.solve(prior + np.diag(noise), prior)
    np.testing.assert_allclose(walks[0], readings @ gain, atol=1e-8)
    np.testing.assert_allclose((walks[1:] - walks[0]).T @ (walks[1:] - walks[0]), prior - prior @ gain, atol=1e-8)


@pytest.mark.parametrize("noise", [-40, -12, -3, 0, 2.5, 6, 30])
def test_mixture_components_are_picked_by_bayes_rule(noise):
    size = 20_000
    means, variances = np.empty(size), np.empty(size)
    uniforms = (np.arange(size) + 0.5) / size
    volatility.pick_components(np.full(size, float(noise)), uniforms, np.empty((10, size)), means, variances)
    weights = volatility.PROBABILITIES * norm.pdf(noise, volatility.MEANS, np.sqrt(volatility.VARIANCES))
    picked = np.isclose(means[:, None], volatility.MEANS) & np.isclose(variances[:, None], volatility.VARIANCES)
    np.testing.assert_allclose(picked.mean(axis=0), weights / weights.sum(), atol=1e-4)


def test_the_mixture_is_the_published_one(shared):
    table = pl.read_csv(shared / "reference" / "omori_2007_mixture.csv").drop("component")
    np.testing.assert_array_equal(
        table.to_numpy().T, [volatility.PROBABILITIES, volatility.MEANS, volatility.VARIANCES]
    )
