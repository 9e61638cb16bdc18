"""Blocks 2 to 4 of the sampler: autoregressive coefficients, shock variances and loadings."""

import math

import numpy as np

from cyclescope.models.estimators.annual.model import Chain, Data, Floats, Priors
from cyclescope.models.estimators.annual.states import follow_factor
from cyclescope.models.kernels.autoregression import draw_coefficients, lag_moments
from cyclescope.models.kernels.compiled import fast_kernel, kernel
from cyclescope.models.kernels.random import RandomState, gamma, normal

_TRIES = 20


@fast_kernel
def shocks_of(path: Floats, ar: Floats, out: Floats) -> None:
    """Filter a path with its lag polynomial; the first p entries mean nothing."""
    for t in range(len(path)):
        out[t] = path[t]
    for lag in range(1, len(ar) + 1):
        coefficient, later = ar[lag - 1], out[lag:]
        for t in range(len(later)):
            later[t] -= coefficient * path[t]


@fast_kernel
def _weighted_product(weights: Floats, x: Floats, y: Floats) -> float:
    total = 0.0
    for t in range(len(weights)):
        total += weights[t] * x[t] * y[t]
    return total


@fast_kernel
def _weighted_squares(weights: Floats, x: Floats, floor: float) -> float:
    total = 0.0
    for t in range(len(weights)):
        total += weights[t] * (x[t] * x[t] + floor)
    return total


@kernel
def draw_dynamics(state: RandomState, data: Data, priors: Priors, chain: Chain) -> None:
    rows, lags = chain.ar.shape
    moments, flat, shocks = np.empty((lags + 1, lags + 1)), np.zeros(lags), np.empty(chain.paths.shape[1])
    for j in range(rows):
        path, precisions = chain.paths[j], chain.precisions[j]
        lag_moments(path, precisions, moments)
        for a in range(lags):  # the prior is not diagonal, so it enters as data
            for b in range(lags):
                moments[a + 1, b + 1] += priors.ar_precision[j, a, b]
                moments[0, a + 1] += priors.ar_precision[j, a, b] * priors.ar_mean[j, b]
        draw_coefficients(state, moments, flat, flat, chain.ar[j])
        if j == 0:
            continue
        shocks_of(path, chain.ar[j], shocks)
        before = chain.variances[j]
        scale = priors.variance_scale[j] + 0.5 * before * _weighted_squares(precisions, shocks, priors.floors[j])
        chain.variances[j] = scale / gamma(state, priors.variance_shape + 0.5 * (data.stop[j] - data.first[j]))
        change = before / chain.variances[j]
        for t in range(len(precisions)):
            precisions[t] *= change


@kernel
def draw_loadings(state: RandomState, data: Data, priors: Priors, chain: Chain) -> None:
    rows, size = chain.paths.shape
    seen_factor, regressor, shocks = np.empty(size), np.empty(size), np.empty(size)
    factor = chain.paths[0]
    for i in range(1, rows):
        seen, precisions = data.observed[i], chain.precisions[i]
        for t in range(size):
            seen_factor[t] = seen[t] * factor[t]
        shocks_of(seen_factor, chain.ar[i], regressor)
        shocks_of(chain.paths[i], chain.ar[i], shocks)
        information = _weighted_product(precisions, regressor, regressor)
        right_side = information * chain.loadings[i] + _weighted_product(precisions, regressor, shocks)
        precision = information + priors.loading_precision[i]
        mean = (right_side + priors.loading_precision[i] * priors.loading_mean[i]) / precision
        for _ in range(_TRIES):
            loading = mean + normal(state) / math.sqrt(precision)
            if loading > 0.0 or i != priors.reference:
                chain.loadings[i] = loading
                break
        follow_factor(data, chain, i)
