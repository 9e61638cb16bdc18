"""The retail model written out from its equations, with no state vector: simulated data and a dense reference."""

from dataclasses import replace

import numpy as np
from scipy.signal import lfilter

from cyclescope.models.estimators.retail import model
from cyclescope.models.estimators.retail.data import RetailData

BURN_IN = 400
FIRST_WEEK = 48 * 40  # January 2010


def random_free(rng, count):
    return rng.normal(0, 0.4, model.FACTOR_SIZE + count * model.SERIES_SIZE)


def typical_parameters(count=3):
    ones = np.ones(count)
    return model.Parameters(
        np.array([0.3, -0.1, -0.1, 0.1]), *np.array([0.1, 0.6, 1, 1]), 0.05 * ones, ones, -0.3 * ones, ones, 0.2 * ones
    )


def respond(p, shocks, turbulent):
    """The factor and the data, less their means, from independent standard shocks: ... by (1 + series) by weeks."""
    turbulent = np.append(np.full(BURN_IN, turbulent[0]), turbulent)
    own = shocks[..., 1:, :]
    common = np.sqrt(1 - p.correlations @ p.correlations) * shocks[..., 0, :] + p.correlations @ own
    factor = lfilter([1], [1, *-p.rho], common * p.shock_deviation * np.where(turbulent, p.shock_ratio, 1))
    noise = own * p.noise_deviations[:, None] * np.where(turbulent, p.noise_ratio, 1)
    columns = [g * factor + lfilter([1], [1, -p.psi[n]], noise[..., n, :]) for n, g in enumerate(p.gamma)]
    columns.append(lfilter([1 / 4, 2 / 4, 3 / 4, 1, 3 / 4, 2 / 4, 1 / 4], [1], factor))
    return factor[..., BURN_IN:], np.stack(columns, axis=-1)[..., BURN_IN:, :]


def means_of(p):
    return np.append(p.alpha + p.gamma * p.mu, 4 * p.mu)


def simulate(rng, p, months, turbulent=None):
    """The data, with the last month unpublished, and the true weekly levels."""
    turbulent, count = np.zeros(4 * months, bool) if turbulent is None else turbulent, len(p.gamma)
    factor, values = respond(p, rng.normal(size=(count + 1, BURN_IN + 4 * months)), turbulent)
    levels = 1000 * np.exp(np.cumsum(factor + p.mu) / 100)
    sales = np.append(levels.reshape(-1, 4).mean(axis=1)[:-1], np.nan)
    values = values + means_of(p)
    values[:, -1] = np.nan
    values[7::4, -1] = 100 * np.diff(np.log(sales))
    names, weeks = tuple(f"series_{n}" for n in range(count)), FIRST_WEEK + np.arange(4 * months)
    return RetailData(weeks, names, names, np.ones(count, bool), values, sales, turbulent, {}, ()), levels


def with_gaps(rng, data, share):
    values = data.values.copy()
    values[:, :-1][rng.random(data.observed.shape) < share] = np.nan
    return replace(data, values=values)


def dense(p, values, turbulent):
    """The log likelihood, the factor's weights on the observations, and its variance given them."""
    size = (len(p.gamma) + 1, BURN_IN + len(values))
    factor, data = respond(p, np.eye(np.prod(size)).reshape(-1, *size), turbulent)
    seen = np.isfinite(values)
    data, distances = data[:, seen], (values - means_of(p))[seen]
    cov, cross = data.T @ data, factor.T @ data
    weights = np.linalg.solve(cov, cross.T).T
    deviance = np.linalg.slogdet(2 * np.pi * cov)[1] + distances @ np.linalg.solve(cov, distances)
    return -deviance / 2, weights, (factor**2).sum(axis=0) - (weights * cross).sum(axis=1)
