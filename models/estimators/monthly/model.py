"""The model: one AR(1) factor and an AR(1) error for each series, all monthly.

    y[i, t] = loading[i] Σ_k w[i, k] f[t-k] + Σ_k v[i, k] e[i, t-k]

The factor's shocks have variance one. The weights w and v each sum to one.
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import block_diag, toeplitz

from cyclescope.models.core.panel import Floats
from cyclescope.models.kernels.statespace.kalman import StateSpace

Aggregation = Literal["growth", "average"]
"""How a slower series relates to the months.

`growth`: its change from the period before, so factor and error both take Mariano and Murasawa's triangle,
(1, 2, 3, 2, 1) / 9 for a quarter. `average`: a level or year-over-year change, so the factor is averaged over
the period (Harvey's cumulator) and the error is that of its last month.
"""


def weights(span: int, aggregation: Aggregation) -> tuple[Floats, Floats]:
    """The weights w and v of a series whose period has `span` months, latest month first."""
    mean = np.full(span, 1 / span)
    if aggregation == "average":
        return mean, np.ones(1)
    triangle = np.convolve(mean, mean).astype(np.float64)
    return triangle, triangle


def touching(months: NDArray[np.bool_], spans: tuple[int, ...], aggregation: Aggregation) -> NDArray[np.bool_]:
    """Months by series: whether an observation would depend on one of the flagged months."""
    return np.column_stack([np.convolve(months, weights(span, aggregation)[0])[: len(months)] > 0 for span in spans])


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
    factor_weights, error_weights = zip(*(weights(span, aggregation) for span in spans), strict=True)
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
