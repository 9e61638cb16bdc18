"""A fitted factor model, and what can be read from it."""

from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property

import numpy as np
import polars as pl

from cyclescope.catalog.calendars import Dates, period_of
from cyclescope.catalog.errors import InputError
from cyclescope.models.core.panel import Floats, Panel
from cyclescope.models.estimators.monthly.bootstrap import bootstrap_variance
from cyclescope.models.estimators.monthly.model import Parameters, state_space
from cyclescope.models.estimators.monthly.optimize import Bounds
from cyclescope.models.estimators.monthly.problem import Problem
from cyclescope.models.estimators.monthly.shock import Smoother
from cyclescope.models.kernels.statespace.kalman import smooth

MAX_REPLICATIONS = 100_000


@dataclass(frozen=True)
class FactorFit:
    """Arrays have a row for each of `dates` and a column for each of `names`. Use it from one thread."""

    dates: Dates = field(repr=False)
    parameters: Parameters
    means: Floats
    """What was subtracted from each series before it was divided by `deviations`."""
    deviations: Floats
    log_likelihoods: Floats = field(repr=False)
    """Of the standardized series, at the start and after each iteration; it never falls."""
    converged: bool
    degeneracy: str | None
    """What is wrong with the factor, if no remedy gave a sound one."""
    notes: tuple[str, ...]
    """The remedies that were applied."""
    _problem: Problem = field(repr=False)
    _bounds: Bounds = field(repr=False)
    _smoother: Smoother = field(repr=False)

    @property
    def names(self) -> tuple[str, ...]:
        return self.parameters.names

    @property
    def log_likelihood(self) -> float:
        return float(self.log_likelihoods[-1])

    @property
    def iterations(self) -> int:
        return len(self.log_likelihoods) - 1

    @property
    def standardized(self) -> Floats:
        return self._smoother.data

    @cached_property
    def factor(self) -> Floats:
        """The factor's mean given all the data, also those left out of estimation."""
        return self._smoother.mean(self._problem.theta(self.parameters), self.standardized)

    @cached_property
    def factor_variance(self) -> Floats:
        """The factor's variance given the data, as if the parameters were known."""
        return self._smoother.variance(self._problem.theta(self.parameters))

    @cached_property
    def contributions(self) -> Floats:
        """Each series' part of the factor, by the smoother's weights. They sum to `factor`."""
        theta, each = self._problem.theta(self.parameters), np.eye(len(self.names))
        return np.column_stack([self._smoother.mean(theta, self.standardized * only) for only in each])

    def mirrored(self) -> "FactorFit":
        """The same fit with the factor's sign reversed."""
        return replace(self, parameters=self.parameters.mirrored())

    def bootstrap_variance(self, replications: int = 200, seed: int | np.random.SeedSequence = 0) -> Floats:
        """The factor's variance allowing for the error in the parameters (Pfeffermann and Tiller)."""
        if not 1 <= replications <= MAX_REPLICATIONS:
            raise InputError(f"`replications` must be from 1 to {MAX_REPLICATIONS}, not {replications}.")
        random = np.random.default_rng(seed)
        return bootstrap_variance(self._problem, self._bounds, self._smoother, self.parameters, replications, random)

    def smoothed_series(self, months_ahead: int = 0) -> tuple[Floats, Floats]:
        """Each series' mean and variance in its own unit, in every month and `months_ahead` more.

        A slower series' value in a month is that of the quarter or year that ends with the month.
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


def factor_on(fit: FactorFit, rows: pl.DataFrame, day: date) -> float:
    """The factor on a day from other long rows, with all that was estimated held fixed.

    A series may have no rows, and the day may lie past them. Rows from before the fit's first month are not used.
    """
    first, month = period_of(np.array([fit.dates[0], day], dtype="datetime64[D]"), "monthly").tolist()
    rows = rows.filter(pl.col("variable").is_in(fit.names))
    if rows.is_empty() or month < first:
        return 0.0
    panel = Panel.from_long(rows, "monthly")
    positions, columns = panel.periods - first, [fit.names.index(name) for name in panel.names]
    values = np.full((max(len(fit.dates), positions[-1] + 1, month - first + 1), len(fit.names)), np.nan)
    values[np.ix_(positions[positions >= 0], columns)] = panel.values[positions >= 0]
    theta = fit._problem.theta(fit.parameters)
    return float(fit._smoother.mean_of_other(theta, (values - fit.means) / fit.deviations)[month - first])
