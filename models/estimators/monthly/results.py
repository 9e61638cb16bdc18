"""A fitted factor model, and what can be read from it."""

from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

import numpy as np
import polars as pl
from scipy.special import ndtri

from cyclescope.catalog.calendars import month_of
from cyclescope.catalog.errors import InputError
from cyclescope.models.core.held import Held
from cyclescope.models.core.options import seed_sequence
from cyclescope.models.core.panel import Floats, Panel
from cyclescope.models.core.result import IndexFit, contribution_rows, index_rows, loading_rows
from cyclescope.models.estimators.monthly.bootstrap import bootstrap_variance
from cyclescope.models.estimators.monthly.model import Parameters, state_space
from cyclescope.models.estimators.monthly.optimize import Bounds
from cyclescope.models.estimators.monthly.problem import Problem
from cyclescope.models.estimators.monthly.shock import Smoother
from cyclescope.models.kernels.statespace.kalman import smooth

BAND = 0.95
MAX_REPLICATIONS = 100_000


@dataclass(frozen=True, kw_only=True)
class FactorFit(IndexFit):
    """Arrays have a row for each of `dates` and a column for each of `names`. Use it from one thread."""

    panel: Panel = field(repr=False)
    parameters: Parameters
    factor: Floats = field(repr=False)
    """The factor's mean given all the data, also those left out of estimation."""
    factor_variance: Floats = field(repr=False)
    """The factor's variance given the data, as if the parameters were known."""
    contributions: Floats = field(repr=False)
    """Each series' part of the factor, by the smoother's weights. They sum to `factor`."""
    means: Floats
    """What was subtracted from each series before it was divided by `deviations`."""
    deviations: Floats
    log_likelihoods: Floats = field(repr=False)
    """Of the standardized series, at the start and after each iteration; it never falls."""
    degeneracy: str | None
    """What is wrong with the factor, if no remedy gave a sound one. `notes` has the remedies that were applied."""
    _problem: Problem = field(repr=False)
    _bounds: Bounds = field(repr=False)
    _smoother: Smoother = field(repr=False)

    @property
    def standardized(self) -> Floats:
        return self._smoother.data

    def held(self) -> Held:
        smoother, is_monthly = self._smoother, np.equal(self._problem.spans, 1)
        return self.panel.outline() | {
            "parameters": vars(self.parameters),
            "standardization": (self.means, self.deviations),
            "aggregation": self._problem.aggregation,
            "bounds": self._bounds,
            "wild": self.panel.periods[smoother.touched[:, is_monthly].any(axis=1)],
            "shock": (smoother.months, smoother.factor_variance, smoother.error_inflation),
            "shocked": self.shocked,
            "degeneracy": self.degeneracy,
        }

    def mirrored(self) -> "FactorFit":
        """The same fit with the factor's sign reversed."""
        return replace(self, **smoothed_factor(self.panel, self.parameters.mirrored(), self._problem, self._smoother))

    def with_variance(self, variance: Floats) -> "FactorFit":
        """The same fit with a confidence interval from another variance of the factor, such as the bootstrap's."""
        return replace(self, index=_index(self.panel, self.factor, variance))

    def bootstrap_variance(self, replications: int = 200, seed: int | np.random.SeedSequence = 0) -> Floats:
        """The factor's variance allowing for the error in the parameters (Pfeffermann and Tiller).

        Args:
            replications: How many simulated panels are fitted.
            seed: The same seed gives the same numbers.
        """
        if not isinstance(replications, int | np.integer) or not 1 <= replications <= MAX_REPLICATIONS:
            raise InputError(f"`replications` must be from 1 to {MAX_REPLICATIONS}, not {replications}.")
        random = np.random.default_rng(seed if isinstance(seed, np.random.SeedSequence) else seed_sequence(seed))
        return bootstrap_variance(self._problem, self._bounds, self._smoother, self.parameters, replications, random)

    def smoothed_series(self, months_ahead: int = 0) -> tuple[Floats, Floats]:
        """Each series' mean and variance in its own unit, in every month and `months_ahead` more.

        A low-frequency series' value in a month is that of the quarter or year that ends with the month.
        """
        if self._smoother.months.any():
            raise InputError("The series cannot be smoothed through a shock; fit without `shock`.")
        if not 0 <= months_ahead <= 1200:
            raise InputError(f"`months_ahead` must be from 0 to 1200, not {months_ahead}.")
        model = state_space(self.parameters, self._problem.spans, self._problem.aggregation)
        data = np.vstack([self.standardized, np.full((months_ahead, len(self.names)), np.nan)])
        smoothed = smooth(model, data, model.design)
        return self.means + self.deviations * smoothed.means, self.deviations**2 * smoothed.variances

    def to_frame(self) -> pl.DataFrame:
        """The columns `date`, `factor` and `variance`."""
        return pl.DataFrame({"date": self.dates, "factor": self.factor, "variance": self.factor_variance})

    def _predict_unscaled(self, rows: pl.DataFrame, day: date) -> float:
        """Rows from before the fit's first month are not used."""
        first, month = int(self.panel.periods[0]), month_of(day)
        rows = rows.filter(pl.col("variable").is_in(self.names))
        if rows.is_empty() or month < first:
            return 0.0
        panel = Panel.from_long(rows, "monthly")
        positions, columns = panel.periods - first, [self.names.index(name) for name in panel.names]
        values = np.full((max(len(self.dates), positions[-1] + 1, month - first + 1), len(self.names)), np.nan)
        values[np.ix_(positions[positions >= 0], np.array(columns))] = panel.values[positions >= 0]
        theta = self._problem.theta(self.parameters)
        return float(self._smoother.mean_of_other(theta, (values - self.means) / self.deviations)[month - first])


def smoothed_factor(panel: Panel, parameters: Parameters, problem: Problem, smoother: Smoother) -> dict[str, Any]:
    """The fields of a FactorFit that follow from its parameters."""
    theta = problem.theta(parameters)
    factor, variance = smoother.mean(theta, smoother.data), smoother.variance(theta)
    parts = np.column_stack([smoother.mean(theta, smoother.data * only) for only in np.eye(len(panel.names))])
    return {
        "index": _index(panel, factor, variance),
        "band": BAND,
        "decomposition": contribution_rows(panel, parts),
        "loadings": loading_rows(panel, parameters.loadings),
        "panel": panel,
        "parameters": parameters,
        "factor": factor,
        "factor_variance": variance,
        "contributions": parts,
    }


def _index(panel: Panel, factor: Floats, variance: Floats) -> pl.DataFrame:
    margin = ndtri((1 + BAND) / 2) * np.sqrt(variance)
    return index_rows(panel, factor, factor - margin, factor + margin)
