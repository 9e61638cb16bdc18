"""Block 1 of the sampler: the factor, and each idiosyncratic path where its series has no value.

An autoregression has a banded precision matrix Q. Where y is observed u = y − λf, so with M the mask of
observed years and ỹ the series with u in its gaps, the factor has precision Q₀ + Σ λ² M Q M and that
times its mean is Σ λ M Q ỹ. Holding u fixed in a gap, not an imputed y, leaves the factor free to move.
"""

import numpy as np

from cyclescope.models.estimators.annual.model import Chain, Data, Floats, Positions
from cyclescope.models.kernels.banded import draw_gaussian, factorize
from cyclescope.models.kernels.compiled import fast_kernel, kernel
from cyclescope.models.kernels.random import RandomState


@fast_kernel
def _path_precision(ar: Floats, precisions: Floats, first: int, band: Floats) -> None:
    lags = len(ar)
    weights = precisions[lags:]
    for k in range(lags + 1):
        for t in range(band.shape[1]):
            band[k, t] = 0.0
        for lag in range(lags + 1 - k):
            product = (-ar[lag - 1] if lag else 1.0) * (-ar[lag + k - 1] if lag + k else 1.0)
            target = band[k, lags - lag :]
            for t in range(len(weights)):
                target[t] += product * weights[t]
    for t in range(first - lags, first):
        band[0, t] += 1.0


@fast_kernel
def _multiply(band: Floats, x: Floats, out: Floats) -> None:
    for t in range(len(x)):
        out[t] = band[0, t] * x[t]
    for k in range(1, len(band)):
        diagonal, later, later_out = band[k, k:], x[k:], out[k:]
        for t in range(len(diagonal)):
            out[t] += diagonal[t] * later[t]
        for t in range(len(diagonal)):
            later_out[t] += diagonal[t] * x[t]


@fast_kernel
def factor_system(data: Data, chain: Chain, bands: Floats, right_sides: Floats) -> None:
    """Fill bands[0] with the factor's precision and the other bands with each u's.

    right_sides[i] becomes series i's part of the right-hand side, and right_sides[0] their sum.
    """
    values, observed, paths = data.values, data.observed, chain.paths
    rows, size = values.shape
    filled = np.empty(size)
    for j in range(rows):
        _path_precision(chain.ar[j], chain.precisions[j], data.first[j], bands[j])
    for t in range(size):
        right_sides[0, t] = 0.0
    for i in range(1, rows):
        loading, seen = chain.loadings[i], observed[i]
        for t in range(size):
            filled[t] = values[i, t] + (1.0 - seen[t]) * paths[i, t]
        _multiply(bands[i], filled, right_sides[i])
        for t in range(size):
            right_sides[i, t] *= loading * seen[t]
        for t in range(size):
            right_sides[0, t] += right_sides[i, t]
        for k in range(bands.shape[1]):
            total, own, seen_later = bands[0, k, k:], bands[i, k, k:], seen[k:]
            for t in range(size - k):
                total[t] += loading * loading * own[t] * seen[t] * seen_later[t]


@kernel
def _draw_hidden(state: RandomState, band: Floats, seen: Floats, hidden: Positions, path: Floats) -> bool:
    """The hidden years, taken out of a band matrix, still form one."""
    lags = len(band) - 1
    own, draw = np.zeros((lags + 1, len(hidden))), np.zeros(len(hidden))
    for n, t in enumerate(hidden):
        for k in range(min(lags, n) + 1):
            if t - hidden[n - k] <= lags:
                own[k, n] = band[t - hidden[n - k], t]
        for k in range(1, lags + 1):
            if t >= k:
                draw[n] -= band[k, t] * seen[t - k] * path[t - k]
            if t + k < len(path):
                draw[n] -= band[k, t + k] * seen[t + k] * path[t + k]
    if not factorize(own):
        return False
    draw_gaussian(state, own, draw)
    for n, t in enumerate(hidden):
        path[t] = draw[n]
    return True


@fast_kernel
def follow_factor(data: Data, chain: Chain, i: int) -> None:
    """Set u = y − λf in the observed years."""
    values, seen, path, factor = data.values[i], data.observed[i], chain.paths[i], chain.paths[0]
    loading = chain.loadings[i]
    for t in range(len(path)):
        path[t] += seen[t] * (values[t] - loading * factor[t] - path[t])


@kernel
def draw_states(state: RandomState, data: Data, chain: Chain, bands: Floats, right_sides: Floats) -> bool:
    """Leaves the factor's precision, factorized, in bands[0]. False if the arithmetic broke down."""
    factor_system(data, chain, bands, right_sides)
    if not factorize(bands[0]):
        return False
    factor = chain.paths[0]
    for t in range(len(factor)):
        factor[t] = right_sides[0, t]
    draw_gaussian(state, bands[0], factor)
    for i in range(1, len(bands)):
        follow_factor(data, chain, i)
        hidden = data.hidden[data.hidden_bounds[i] : data.hidden_bounds[i + 1]]
        if not _draw_hidden(state, bands[i], data.observed[i], hidden, chain.paths[i]):
            return False
    return True
