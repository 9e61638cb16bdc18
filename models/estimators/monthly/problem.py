"""One standardized panel made ready for the kernels."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from cyclescope.models.core.aggregation import Aggregation
from cyclescope.models.core.panel import Floats
from cyclescope.models.estimators.monthly.e_step import LOADING, NOISE, PERSISTENCE, likelihood, score, tabulate
from cyclescope.models.estimators.monthly.layout import Flags, lay_out, workspace
from cyclescope.models.estimators.monthly.model import Parameters
from cyclescope.models.estimators.monthly.optimize import Bounds, optimize

Method = Literal["accelerated", "adaptive", "plain"]
"""`plain` EM; `adaptive`, over-relaxed EM; or `accelerated`: a few adaptive steps, then quasi-Newton ones.

Where a bound leaves an EM step no way up, quasi-Newton steps finish the maximization under any method.
"""

_OPENING_EM_STEPS = 8
_RELAXATION = 1.1


@dataclass(frozen=True)
class Maximum:
    theta: Floats
    path: Floats
    """The log likelihood at the start and after each step."""
    converged: bool


class Problem:
    """Holds scratch memory, so each thread needs its own. `theta` is described in `e_step`."""

    def __init__(
        self, data: Floats, spans: tuple[int, ...], aggregation: Aggregation, skipped: Flags | None = None
    ) -> None:
        self.data, self.spans, self.aggregation = data, spans, aggregation
        self.observed = ~np.isnan(data)
        self.skipped = np.zeros(len(data), np.bool_) if skipped is None else skipped
        self.layout = lay_out(self.observed, spans, aggregation, self.skipped)
        self.work = workspace(self.layout)
        self.values = self.listed(data)
        self._rows = self.layout.factor_rows[-len(data) :]

    def listed(self, data: Floats) -> Floats:
        """Other data with the same gaps, as the kernels take them."""
        return np.concatenate([data.T[self.observed.T], np.zeros(np.diff(self.layout.starts)[-1])])

    def log_likelihood(self, theta: Floats) -> float:
        return likelihood(self.layout, self.values, theta, self.work)

    def factor(self, theta: Floats, values: Floats | None = None) -> Floats:
        """The smoothed factor in each month."""
        likelihood(self.layout, self.values if values is None else values, theta, self.work)
        return self.work.solution[self._rows]

    def factor_variance(self, theta: Floats) -> Floats:
        likelihood(self.layout, self.values, theta, self.work)
        score(self.layout, self.values, theta, self.work)
        return self.work.inverse[self.layout.offset[self._rows].astype(np.int64) + self._rows]

    def maximize(
        self,
        start: Floats,
        bounds: Bounds,
        method: Method,
        tolerance: float,
        max_iterations: int,
        *,
        warm: bool = False,
        values: Floats | None = None,
    ) -> Maximum:
        """`tolerance` is a gain in log likelihood for each observation. A `warm` start is near the top."""
        opening = 0 if warm else _OPENING_EM_STEPS
        theta, path = start.copy(), np.empty(max_iterations + 1)
        steps, converged = optimize(
            self.layout,
            self.values if values is None else values,
            bounds,
            theta,
            self.work,
            opening if method == "accelerated" else max_iterations,
            1.0 if method == "plain" else _RELAXATION,
            tolerance * float(self.layout.starts[-2]),
            path,
        )
        return Maximum(theta, path[: steps + 1].copy(), converged)

    def theta(self, parameters: Parameters) -> Floats:
        noise = parameters.error_variances * self._units(parameters.error_persistence)
        series = np.column_stack([parameters.loadings, parameters.error_persistence, noise])
        return np.vstack([series, [1.0, parameters.factor_persistence, 1.0]])

    def parameters(self, theta: Floats, names: tuple[str, ...]) -> Parameters:
        persistence = theta[:-1, PERSISTENCE].copy()
        variances = theta[:-1, NOISE] / self._units(persistence)
        return Parameters(names, float(theta[-1, PERSISTENCE]), theta[:-1, LOADING].copy(), persistence, variances)

    def _units(self, persistence: Floats) -> Floats:
        tables = self.work.tables
        return np.array([tabulate(self.layout, i, float(rho), tables[i])[0] for i, rho in enumerate(persistence)])
