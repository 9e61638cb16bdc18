"""A stationary model without noise whose shocks have another covariance in each of a few known regimes.

The filter runs over one stretch of a regime at a time. The smoother's backward pass never needs the shocks' covariance.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from cyclescope.catalog.errors import EstimationError
from cyclescope.models.core.panel import Floats
from cyclescope.models.kernels.statespace.kalman import Smoothed, StateSpace, _filter, _trace, stationary_cov
from cyclescope.models.kernels.statespace.recursions import Sparse, Trace, run_smoother


@dataclass(frozen=True)
class RegimeModel:
    """The first state is drawn from the stationary distribution of the first period's regime."""

    transition: Floats
    state_covs: Floats
    """Regimes by states by states."""
    intercept: Floats
    design: Floats
    regimes: NDArray[np.int64]
    """For each period, the regime of its shock."""

    def first_state(self) -> tuple[Floats, Floats]:
        cov = stationary_cov(self.transition, self.state_covs[self.regimes[0]])
        mean = np.linalg.solve(np.eye(len(cov)) - self.transition, self.intercept)
        return mean.astype(np.float64), cov


def filter_regimes(model: RegimeModel, data: Floats, readout: Sparse) -> tuple[float, Trace, Floats, Floats]:
    """The log likelihood, the trace, and the mean and covariance of the last state."""
    transition, noise = model.transition, np.zeros(len(model.design))
    trace = _trace(len(data), len(model.design), len(readout.starts) - 1, len(transition))
    likelihood, (mean, cov) = 0.0, model.first_state()
    for start, stop in pairwise([0, *(np.flatnonzero(np.diff(model.regimes)) + 1), len(data)]):
        shocks = model.state_covs[model.regimes[start]]
        if start:
            mean, cov = model.intercept + transition @ mean, transition @ cov @ transition.T + shocks
        stretch = StateSpace(transition, shocks, model.design, noise, mean, cov, model.intercept)
        part, mean, cov = _filter(stretch, data[start:stop], readout, Trace(*(kept[start:stop] for kept in trace)))
        likelihood += part
    return likelihood, trace, mean, cov


def smooth_regimes(model: RegimeModel, data: Floats, readout: Floats) -> Smoothed:
    rows = Sparse.of(readout)
    likelihood, trace, mean, cov = filter_regimes(model, data, rows)
    if not np.isfinite(likelihood):
        raise EstimationError("The data contradict the model: a series without noise cannot take its value.")
    means, variances = np.empty_like(trace.predicted), np.empty_like(trace.predicted)
    run_smoother(Sparse.of(model.transition.T), Sparse.of(model.design), rows, trace, means, variances)
    return Smoothed(
        likelihood, means, variances, trace.predicted, trace.filtered, trace.errors, trace.error_variances, mean, cov
    )
