"""Geweke's test: sweeps alternated with fresh data must leave the parameters distributed as their prior.

The noise floor multiplies the prior by a factor, so draws from the plain prior are weighted by it.
"""

import numpy as np

from cyclescope.models.estimators.annual.model import Priors, lay_out, start_chain
from cyclescope.models.estimators.annual.sampler import sweep
from cyclescope.models.kernels.random import random_state

YEARS, ROWS, LAGS, SWEEPS = 8, 3, 2, 60_000
PATTERN = np.zeros((YEARS, ROWS - 1))
PATTERN[[3, 4], 0] = PATTERN[[0, 1, 5, 7], 1] = np.nan
PRIORS = Priors(
    loading_mean=np.array([0, 0.3, -0.4]),
    loading_precision=np.array([1, 4, 6.0]),
    ar_mean=np.tile([0.3, 0.1], (ROWS, 1)),
    ar_precision=np.tile([[20, 8], [8, 25.0]], (ROWS, 1, 1)),
    variance_shape=6.0,
    variance_scale=np.array([1, 5, 3.0]),
    drift_shape=5.0,
    drift_scale=0.08,
    reference=1,
    floors=np.array([0.001, 0.1, 0.05]),
)


def statistics(loadings, ar, variances, drift, log_volatility, factor):
    """Draws by statistics."""
    walk = log_volatility[:, :, LAGS + 6]
    first = np.hstack([loadings[:, 1:], ar.reshape(len(ar), -1), np.log(variances[:, 1:]), np.log(drift), walk])
    first = np.hstack([first, np.tanh(factor[:, [0, 5, -1]])])
    return np.hstack([first, first**2, walk[:, 1:] * np.log(variances[:, 1:])])


def prior_moments(data, rng, count=200_000):
    """The mean of each statistic, and its variance as an estimate."""
    loadings = PRIORS.loading_mean + rng.normal(size=(count, ROWS)) / np.sqrt(PRIORS.loading_precision)
    ar = rng.multivariate_normal(PRIORS.ar_mean[0], np.linalg.inv(PRIORS.ar_precision[0]), (count, ROWS))
    variances = PRIORS.variance_scale / rng.gamma(PRIORS.variance_shape, size=(count, ROWS))
    variances[:, 0] = 1
    drift = PRIORS.drift_scale / rng.gamma(PRIORS.drift_shape, size=(count, ROWS))
    steps = np.sqrt(drift)[:, :, None] * rng.normal(size=(count, ROWS, YEARS))
    walk = np.pad(steps.cumsum(axis=2), ((0, 0), (0, 0), (LAGS, 0)))
    factor = rng.normal(size=(count, LAGS + YEARS)) * np.exp(walk[:, 0])
    for t in range(LAGS, LAGS + YEARS):
        factor[:, t] += ar[:, 0, 0] * factor[:, t - 1] + ar[:, 0, 1] * factor[:, t - 2]

    stationary = ((np.abs(ar[..., 0]) < 1 - ar[..., 1]) & (ar[..., 1] > -1)).all(axis=1)
    has_shock = start_chain(data, PRIORS).precisions > 0
    precisions = (has_shock * np.exp(-2 * walk)).sum(axis=2) / variances
    weights = np.exp(-0.5 * precisions @ PRIORS.floors) * stationary * (loadings[:, 1] > 0)
    weights /= weights.sum()
    values = statistics(loadings, ar, variances, drift, walk, factor)
    return weights @ values, weights**2 @ (values - weights @ values) ** 2


def renew_data(data, chain, noise):
    """Draw every path and the data from the model, given the parameters and volatilities."""
    has_shock = chain.precisions > 0
    paths = noise / np.sqrt(np.where(has_shock, chain.precisions, 1))
    for t in range(LAGS, LAGS + YEARS):
        paths[:, t] += has_shock[:, t] * (chain.ar[:, 0] * paths[:, t - 1] + chain.ar[:, 1] * paths[:, t - 2])
    chain.paths[:] = paths
    data.values[1:] = (data.observed * (np.outer(chain.loadings, paths[0]) + paths))[1:]


def largest_z_score(step, sweeps):
    rng, data = np.random.default_rng(0), lay_out(PATTERN, LAGS)
    chain, state = start_chain(data, PRIORS), random_state(0)
    space = np.empty((ROWS, LAGS + 1, LAGS + YEARS)), np.empty((ROWS, LAGS + YEARS))
    watched = (chain.loadings, chain.ar, chain.variances, chain.drift, chain.log_volatility, chain.paths[0])
    kept = [np.empty((sweeps, *array.shape)) for array in watched]
    for n, noise in enumerate(rng.normal(size=(sweeps, *chain.paths.shape))):
        renew_data(data, chain, noise)
        assert step(state, data, PRIORS, chain, *space)
        for store, array in zip(kept, watched, strict=True):
            store[n] = array
    batches = statistics(*kept).reshape(100, sweeps // 100, -1).mean(axis=1)
    mean, variance = prior_moments(data, rng)
    return np.abs((batches.mean(axis=0) - mean) / np.sqrt(batches.var(axis=0, ddof=1) / 100 + variance)).max()


def test_the_sampler_keeps_the_joint_distribution():
    assert largest_z_score(sweep, SWEEPS) < 3.8


def sweep_with_halved_exponent(state, data, priors, chain, *space):
    """Takes ζ for a log variance, where it is a log standard deviation."""
    done = sweep(state, data, priors, chain, *space)
    chain.precisions[:] *= np.exp(chain.log_volatility)
    return done


def test_a_planted_error_fails_it():
    assert largest_z_score(sweep_with_halved_exponent, SWEEPS // 3) > 6
