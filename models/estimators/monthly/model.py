"""The model: one AR(1) factor and an AR(1) error for each series, all monthly.

    y[i, t] = loading[i] Σ_k w[i, k] f[t-k] + Σ_k v[i, k] e[i, t-k]

The factor's shocks have variance one. The weights w and v each sum to one.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import block_diag, toeplitz

from cyclescope.models.core.aggregation import Aggregation, aggregation_weights
from cyclescope.models.core.panel import Floats
from cyclescope.models.kernels.statespace.kalman import StateSpace


def ar1_cov(persistence: float, size: int) -> Floats:
    """The covariance of neighbouring values of an AR(1) with shocks of variance one."""
    return np.asarray(toeplitz(persistence ** np.arange(size)) / (1 - persistence**2))


@dataclass(frozen=True)
class Parameters:
    """For standardized series, in the order of `names`."""

    names: tuple[str, ...]
    factor_persistence: float
    loadings: Floats
    error_persistence: Floats
    error_variances: Floats
    """Of the monthly shocks to each error."""

    def mirrored(self) -> "Parameters":
        """The same model for the factor's negative."""
        return replace(self, loadings=-self.loadings)


def state_space(parameters: Parameters, spans: tuple[int, ...], aggregation: Aggregation) -> StateSpace:
    """The state is the factor and its lags, then each series' error and its lags."""
    factor_weights, error_weights = zip(*(aggregation_weights(span, aggregation) for span in spans), strict=True)
    sizes = [max(map(len, factor_weights)), *map(len, error_weights)]
    starts = np.cumsum([0, *sizes])
    persistence = np.append(parameters.factor_persistence, parameters.error_persistence)
    variances = np.append(1.0, parameters.error_variances)
    transition = block_diag(*(np.eye(size, k=-1) for size in sizes))
    state_cov = np.zeros_like(transition)
    transition[starts[:-1], starts[:-1]] = persistence
    state_cov[starts[:-1], starts[:-1]] = variances
    design = np.zeros((len(spans), starts[-1]))
    for i, (on_factor, on_error) in enumerate(zip(factor_weights, error_weights, strict=True)):
        design[i, : len(on_factor)] = parameters.loadings[i] * on_factor
        design[i, starts[i + 1] : starts[i + 2]] = on_error
    blocks = (v * ar1_cov(p, size) for v, p, size in zip(variances, persistence, sizes, strict=True))
    return StateSpace(transition, state_cov, design, np.zeros(len(spans)), np.zeros(starts[-1]), block_diag(*blocks))
