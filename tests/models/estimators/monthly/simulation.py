"""Simulated panels, and the model's covariance written out in full."""

import numpy as np
from scipy.linalg import block_diag
from scipy.signal import lfilter

from cyclescope.models.core.panel import Panel
from cyclescope.models.estimators.monthly.model import Parameters

FREQUENCY = {1: "monthly", 3: "quarterly", 12: "annual"}
JANUARY_1990 = 240


def random_parameters(rng, spans, factor_persistence=0.9):
    count = len(spans)
    return Parameters(
        tuple(f"s{i}" for i in range(count)),
        factor_persistence,
        rng.uniform(0.15, 0.45, count) * np.append(1, rng.choice([-1, 1], count - 1)),
        rng.uniform(-0.4, 0.7, count),
        rng.uniform(0.3, 1.0, count),
    )


def lag_weights(span, aggregation):
    """On the factor and on the error, written from the papers and not taken from the code under test."""
    if aggregation == "average":
        return np.ones(span) / span, np.ones(1)
    triangle = np.array([*range(1, span + 1), *range(span - 1, 0, -1)]) / span**2
    return triangle, triangle


def simulate(rng, parameters, spans, months, aggregation="growth", missing=0.0):
    """A panel from January 1990, and its factor."""
    burn = 240
    factor = lfilter([1], [1, -parameters.factor_persistence], rng.standard_normal(months + burn))
    values = np.empty((months, len(spans)))
    for i, span in enumerate(spans):
        shocks = np.sqrt(parameters.error_variances[i]) * rng.standard_normal(months + burn)
        error = lfilter([1], [1, -parameters.error_persistence[i]], shocks)
        on_factor, on_error = lag_weights(span, aggregation)
        series = parameters.loadings[i] * lfilter(on_factor, [1], factor) + lfilter(on_error, [1], error)
        gaps = (np.arange(months) % span != span - 1) | (rng.random(months) < missing)
        gaps[rng.integers(months // span) * span + span - 1] = False
        values[:, i] = np.where(gaps, np.nan, series[burn:])
    return panel_of(values, spans, parameters.names), factor[burn:]


def panel_of(values, spans, names):
    frequencies = tuple(FREQUENCY[span] for span in spans)
    return Panel("monthly", JANUARY_1990 + np.arange(len(values)), names, names, frequencies, values)


def dense(parameters, spans, aggregation, data):
    """The log likelihood, and the factor's mean and variance, from the joint normal distribution."""
    lead, months = 24, len(data)
    lags = np.abs(np.subtract.outer(np.arange(months + lead), np.arange(months + lead)))

    def ar1(rho):
        return rho**lags / (1 - rho**2)

    def rows(times, weights):
        matrix = np.zeros((len(times), months + lead))
        for lag, weight in enumerate(weights):
            matrix[np.arange(len(times)), times + lead - lag] = weight
        return matrix

    signal, noise = [], []
    for i, span in enumerate(spans):
        times = np.flatnonzero(~np.isnan(data[:, i]))
        on_factor, on_error = (rows(times, weights) for weights in lag_weights(span, aggregation))
        signal.append(parameters.loadings[i] * on_factor)
        noise.append(parameters.error_variances[i] * on_error @ ar1(parameters.error_persistence[i]) @ on_error.T)
    design, prior, y = np.vstack(signal), ar1(parameters.factor_persistence), data.T[~np.isnan(data.T)]
    cov = design @ prior @ design.T + block_diag(*noise)
    gain = np.linalg.solve(cov, design @ prior).T
    likelihood = -0.5 * (len(y) * np.log(2 * np.pi) + np.linalg.slogdet(cov)[1] + y @ np.linalg.solve(cov, y))
    return likelihood, (gain @ y)[lead:], np.diag(prior - gain @ design @ prior)[lead:]
