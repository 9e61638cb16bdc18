"""The compiled Kalman recursions: sparse system matrices, one observation at a time.

Durbin and Koopman's univariate treatment needs no matrix inverse, so gaps, observations without noise
and singular state covariances are all ordinary cases.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cyclescope.models.core.panel import Floats
from cyclescope.models.kernels.compiled import fast_kernel

# An observation whose variance fell to this share of its terms' is implied by those before it.
_IMPLIED = 1e-13
_LOG_TWO_PI = math.log(2 * math.pi)


class Sparse(NamedTuple):
    """Row `i` holds `values[starts[i]:starts[i + 1]]` in the same slice of `columns`."""

    starts: NDArray[np.uint64]
    columns: NDArray[np.uint64]
    values: Floats

    @classmethod
    def of(cls, matrix: Floats) -> "Sparse":
        rows, columns = np.nonzero(matrix)
        starts = np.searchsorted(rows, np.arange(len(matrix) + 1))
        return cls(starts.astype(np.uint64), columns.astype(np.uint64), matrix[rows, columns])


class Trace(NamedTuple):
    """What the filter leaves for the smoother, by period. With no periods, nothing is kept."""

    errors: Floats
    error_variances: Floats
    gains: Floats
    predicted: Floats
    filtered: Floats
    readout_covs: Floats
    """The predicted covariance of each readout with the state."""


@fast_kernel
def _row_times_vector(matrix: Sparse, row: int, vector: Floats) -> float:
    total = 0.0
    for entry in range(matrix.starts[row], matrix.starts[row + 1]):
        total += matrix.values[entry] * vector[matrix.columns[entry]]
    return total


@fast_kernel
def _row_times_matrix(matrix: Sparse, row: int, dense: Floats, out: Floats) -> None:
    for j in range(len(out)):
        out[j] = 0.0
    for entry in range(matrix.starts[row], matrix.starts[row + 1]):
        value, column = matrix.values[entry], matrix.columns[entry]
        for j in range(len(out)):
            out[j] += value * dense[column, j]


@fast_kernel
def _propagate(matrix: Sparse, vector: Floats, symmetric: Floats, scratch: Floats) -> None:
    """In place: vector <- M vector and symmetric <- M symmetric M'."""
    size = len(vector)
    starts, columns, values = matrix
    for i in range(size):
        total = 0.0
        for j in range(size):
            scratch[i, j] = 0.0
        for entry in range(starts[i], starts[i + 1]):
            value, column = values[entry], columns[entry]
            total += value * vector[column]
            for j in range(size):
                scratch[i, j] += value * symmetric[column, j]
        scratch[size, i] = total
    for i in range(size):
        vector[i] = scratch[size, i]
        for j in range(i + 1):
            symmetric[i, j] = 0.0
        for entry in range(starts[i], starts[i + 1]):
            value, column = values[entry], columns[entry]
            for j in range(i + 1):
                symmetric[i, j] += value * scratch[j, column]
        for j in range(i):
            symmetric[j, i] = symmetric[i, j]


@fast_kernel
def run_filter(
    transition: Sparse,
    intercept: Floats,
    state_cov: Floats,
    design: Sparse,
    noise: Floats,
    readout: Sparse,
    data: Floats,
    mean: Floats,
    cov: Floats,
    trace: Trace,
) -> float:
    """The log likelihood. `mean` and `cov` go in as the first prediction and come out as the last update."""
    size, keep = len(mean), len(trace.errors) > 0
    scratch, shared, prior = np.empty((size + 1, size)), np.empty(size), np.empty(size)
    starts, columns, values = design
    deviance = 0.0
    for t in range(len(data)):
        if t:
            _propagate(transition, mean, cov, scratch)
            for i in range(size):
                mean[i] += intercept[i]
                for j in range(size):
                    cov[i, j] += state_cov[i, j]
        for i in range(size):
            prior[i] = cov[i, i]
        if keep:
            for row in range(trace.predicted.shape[1]):
                trace.predicted[t, row] = _row_times_vector(readout, row, mean)
                _row_times_matrix(readout, row, cov, trace.readout_covs[t, row])
        for series in range(data.shape[1]):
            error, variance, scale = data[t, series], noise[series], 0.0
            if math.isnan(error):
                continue
            for j in range(size):
                shared[j] = 0.0
            for entry in range(starts[series], starts[series + 1]):
                value, column = values[entry], columns[entry]
                error -= value * mean[column]
                scale += value * value * prior[column]
                for j in range(size):
                    shared[j] += value * cov[column, j]
            for entry in range(starts[series], starts[series + 1]):
                variance += values[entry] * shared[columns[entry]]
            if not variance > _IMPLIED * scale:
                if abs(error) <= 1e-7 * (abs(data[t, series]) + math.sqrt(scale)):
                    continue
                return -math.inf
            deviance += _LOG_TWO_PI + math.log(variance) + error * error / variance
            for i in range(size):
                gain = shared[i] / variance
                mean[i] += gain * error
                for j in range(size):
                    cov[i, j] -= gain * shared[j]
            if keep:
                trace.errors[t, series], trace.error_variances[t, series] = error, variance
                for i in range(size):
                    trace.gains[t, series, i] = shared[i] / variance
        if keep:
            for row in range(trace.filtered.shape[1]):
                trace.filtered[t, row] = _row_times_vector(readout, row, mean)
    return -0.5 * deviance


@fast_kernel
def _absorb(design: Sparse, t: int, series: int, trace: Trace, r: Floats, n: Floats, n_gain: Floats) -> None:
    """r <- z v/F + L'r and N <- z z'/F + L'N L, where L = I - gain z'."""
    size, gain = len(r), trace.gains[t, series]
    curvature = 1.0 / trace.error_variances[t, series]
    right_side = trace.errors[t, series] * curvature
    for i in range(size):
        total = 0.0
        for j in range(size):
            total += n[i, j] * gain[j]
        n_gain[i] = total
        curvature += gain[i] * total
        right_side -= gain[i] * r[i]
    for entry in range(design.starts[series], design.starts[series + 1]):
        value, i = design.values[entry], design.columns[entry]
        r[i] += value * right_side
        for j in range(size):
            n[i, j] -= value * n_gain[j]
            n[j, i] -= value * n_gain[j]
        for other in range(design.starts[series], design.starts[series + 1]):
            n[i, design.columns[other]] += value * design.values[other] * curvature


@fast_kernel
def run_smoother(
    transposed_transition: Sparse,
    design: Sparse,
    readout: Sparse,
    trace: Trace,
    means: Floats,
    variances: Floats,
) -> None:
    """Fill in each readout's mean a + P r and variance P - P N P, from the last period back."""
    size = trace.gains.shape[2]
    r, n = np.zeros(size), np.zeros((size, size))
    scratch, n_gain = np.empty((size + 1, size)), np.empty(size)
    for t in range(len(means) - 1, -1, -1):
        for series in range(trace.errors.shape[1] - 1, -1, -1):
            if not math.isnan(trace.errors[t, series]):
                _absorb(design, t, series, trace, r, n, n_gain)
        for row in range(means.shape[1]):
            cov = trace.readout_covs[t, row]
            mean, variance = trace.predicted[t, row], _row_times_vector(readout, row, cov)
            for i in range(size):
                total = 0.0
                for j in range(size):
                    total += n[i, j] * cov[j]
                mean += cov[i] * r[i]
                variance -= cov[i] * total
            means[t, row], variances[t, row] = mean, max(variance, 0.0)
        _propagate(transposed_transition, r, n, scratch)
