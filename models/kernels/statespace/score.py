"""The gradient of the log likelihood by the transition equation, at the cost of one pass of the smoother.

With the smoother's r and N, the likelihood changes by r with a predicted state and by (r r' - N) / 2 with its
covariance. The chain rule through the prediction step gives the rest.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cyclescope.models.core.panel import Floats
from cyclescope.models.kernels.compiled import fast_kernel
from cyclescope.models.kernels.statespace.kalman import stationary_cov
from cyclescope.models.kernels.statespace.recursions import Sparse, Trace, _absorb, _propagate
from cyclescope.models.kernels.statespace.regimes import RegimeModel, filter_regimes


@dataclass(frozen=True)
class Score:
    """The derivative by each element of the matrix of the same name."""

    log_likelihood: float
    transition: Floats
    state_covs: Floats
    intercept: Floats


def score(model: RegimeModel, data: Floats) -> Score:
    """The first state's distribution moves with the parameters too."""
    size, transition = len(model.transition), model.transition
    likelihood, trace, _, _ = filter_regimes(model, data, Sparse.of(np.eye(size)))
    by_transition, by_covs, by_intercept = np.zeros((size, size)), np.zeros(model.state_covs.shape), np.zeros(size)
    if not np.isfinite(likelihood):
        return Score(likelihood, by_transition, by_covs, by_intercept)
    mean, cov = trace.predicted[0], trace.readout_covs[0].copy()
    matrices = (Sparse.of(transition), Sparse.of(transition.T), Sparse.of(model.design))
    by_mean, by_cov = _accumulate(*matrices, model.regimes, trace, by_transition, by_covs, by_intercept)
    through_mean = np.linalg.solve(np.eye(size) - transition.T, by_mean)
    through_cov = stationary_cov(transition.T, by_cov)
    by_transition += np.outer(through_mean, mean) + 2 * through_cov @ transition @ cov
    by_covs[model.regimes[0]] += through_cov
    return Score(likelihood, by_transition, by_covs, by_intercept + through_mean)


@fast_kernel
def _accumulate(
    transition: Sparse,
    transposed: Sparse,
    design: Sparse,
    regimes: NDArray[np.int64],
    trace: Trace,
    by_transition: Floats,
    by_covs: Floats,
    by_intercept: Floats,
) -> tuple[Floats, Floats]:
    """Add up the periods after the first, and return the derivatives by the first state's mean and covariance."""
    size = len(by_intercept)
    r, n, curvature = np.zeros(size), np.zeros((size, size)), np.zeros((size, size))
    scratch, n_gain = np.empty((size + 1, size)), np.empty(size)
    for t in range(len(trace.errors) - 1, -1, -1):
        for series in range(trace.errors.shape[1] - 1, -1, -1):
            if not math.isnan(trace.errors[t, series]):
                _absorb(design, t, series, trace, r, n, n_gain)
        for i in range(size):
            for j in range(size):
                curvature[i, j] = 0.5 * (r[i] * r[j] - n[i, j])
        if t == 0:
            break
        _carried_cov(transition, trace, t - 1, scratch)
        for i in range(size):
            by_intercept[i] += r[i]
            for j in range(size):
                by_covs[regimes[t], i, j] += curvature[i, j]
                by_transition[i, j] += r[i] * trace.filtered[t - 1, j]
            for k in range(size):
                weight = 2 * curvature[i, k]
                for j in range(size):
                    by_transition[i, j] += weight * scratch[k, j]
        _propagate(transposed, r, n, scratch)
    return r, curvature


@fast_kernel
def _carried_cov(transition: Sparse, trace: Trace, t: int, out: Floats) -> None:
    """The transition times period t's filtered covariance, which overwrites the predicted one in the trace."""
    cov = trace.readout_covs[t]
    size = len(cov)
    for series in range(trace.errors.shape[1]):
        if not math.isnan(trace.errors[t, series]):
            for i in range(size):
                weight = trace.gains[t, series, i] * trace.error_variances[t, series]
                for j in range(size):
                    cov[i, j] -= weight * trace.gains[t, series, j]
    for i in range(size):
        for j in range(size):
            out[i, j] = 0.0
        for entry in range(transition.starts[i], transition.starts[i + 1]):
            value, column = transition.values[entry], transition.columns[entry]
            for j in range(size):
                out[i, j] += value * cov[column, j]
