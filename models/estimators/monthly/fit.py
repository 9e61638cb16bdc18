"""Fit the factor model to a panel: standardize, start, climb, and steer clear of degenerate maxima."""

from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from cyclescope.catalog.calendars import MONTHS_PER_PERIOD, Frequency, Periods, period_of
from cyclescope.catalog.errors import EstimationError, InputError, NotEnoughDataError
from cyclescope.models.core.panel import Floats, Panel
from cyclescope.models.estimators.monthly.degeneracy import Degeneracy, diagnose, is_insignificant
from cyclescope.models.estimators.monthly.e_step import LOADING
from cyclescope.models.estimators.monthly.layout import Flags
from cyclescope.models.estimators.monthly.model import Aggregation, Parameters, touching
from cyclescope.models.estimators.monthly.optimize import Bounds
from cyclescope.models.estimators.monthly.problem import Ascent, Method, Problem
from cyclescope.models.estimators.monthly.results import FactorFit
from cyclescope.models.estimators.monthly.shock import Smoother
from cyclescope.models.estimators.monthly.starts import autoregression, principal_component, start_from

MAX_MONTHS, MAX_SERIES = 6000, 200
MIN_OBSERVATIONS = 5
_MAX_PERSISTENCE = 0.995
_SMOOTHINGS = (1, 7)
_RAISED_FLOORS = (0.25, 1.0)

Window = tuple[date, date]


class FitOptions(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    aggregation: Aggregation = "growth"
    method: Method = "accelerated"
    tolerance: float = Field(default=1e-8, gt=0, le=1e-2)
    """Converged once two steps in a row gain less log likelihood than this for each observation."""
    max_iterations: int = Field(default=5000, ge=1, le=1_000_000)
    exclude: Window | tuple[Window, ...] | None = None
    """A first and last month, or several such pairs, left out of standardizing and estimation but smoothed."""
    shock: bool = False
    """Let the factor jump in the excluded months, so that they do not drag their neighbours along."""
    noise_floor: float = Field(default=0.001, ge=1e-6, le=1)
    """Each error's least variance, as a share of what the series' own last value leaves unexplained."""
    min_factor_persistence: float = Field(default=-_MAX_PERSISTENCE, ge=-_MAX_PERSISTENCE, le=0.99)

    @model_validator(mode="after")
    def _window_is_ordered(self) -> "FitOptions":
        if any(first > last for first, last in self._windows()):
            raise ValueError("`exclude` ends before it starts")
        if self.shock and self.exclude is None:
            raise ValueError("`shock` needs the months given by `exclude`")
        return self

    def _windows(self) -> Periods:
        return period_of(np.array(self.exclude or (), dtype="datetime64[D]").reshape(-1, 2), "monthly")

    def excluded(self, months: Periods) -> Flags:
        first, last = self._windows().T
        return np.asarray(((months[:, None] >= first) & (months[:, None] <= last)).any(axis=1))


def fit_factor_model(
    data: Any,
    frequencies: Mapping[str, Frequency] | None = None,
    *,
    start: Parameters | None = None,
    **options: Any,
) -> FactorFit:
    """Estimate one monthly factor by maximum likelihood. It rises with the first series.

    `data` is a polars or pandas frame with a `date` column or index and one stationary series in each other
    column, null or NaN in its gaps. `frequencies` names the quarterly and annual ones, such as
    `{"gdp": "quarterly"}`. `start` takes an earlier fit's `parameters`. The other keywords are `aggregation`,
    `method`, `tolerance`, `max_iterations`, `exclude`, `shock`, `noise_floor` and `min_factor_persistence`.
    """
    try:
        checked = FitOptions(**options)
    except ValidationError as error:
        problem = error.errors()[0]
        raise InputError(f"Bad option {'.'.join(map(str, problem['loc']))}: {problem['msg']}.") from None
    if start is not None and not isinstance(start, Parameters):
        raise InputError(f"`start` takes an earlier fit's `parameters`, not a {type(start).__name__}.")
    return fit_panel(Panel.from_wide(data, frequencies or {}, "monthly"), checked, start)


def fit_panel(panel: Panel, options: FitOptions, start: Parameters | None = None, level: float = 0.01) -> FactorFit:
    """As `fit_factor_model`. A `start` for other series, or that ends in a degenerate fit, is ignored.

    `level` is that of the test against independent series.
    """
    _check(panel, options)
    spans, kept = _spans(panel), _estimation_values(panel, options)
    means, deviations = np.nanmean(kept, axis=0), np.nanstd(kept, axis=0, ddof=1)
    estimation = Problem((kept - means) / deviations, spans, options.aggregation)
    warm = estimation.theta(start) if start and start.names == panel.names else None
    ascent, bounds, notes = _best_ascent(estimation, options, warm, panel.names)
    flaw = diagnose(estimation, ascent.theta)
    if ascent.converged and is_insignificant(estimation, ascent, bounds, level):
        flaw = Degeneracy(None)
    parameters = estimation.parameters(ascent.theta, panel.names)
    shocked = options.excluded(panel.periods) & options.shock
    return FactorFit(
        panel.dates,
        parameters.mirrored() if ascent.theta[0, LOADING] < 0 else parameters,
        means,
        deviations,
        ascent.path,
        ascent.converged,
        flaw.describe(panel.names) if flaw else None,
        notes,
        estimation,
        bounds,
        Smoother(estimation, (panel.values - means) / deviations, shocked, ascent.theta),
    )


def unusable_series(panel: Panel, options: FitOptions) -> dict[str, str]:
    """The series that cannot be standardized or that repeat another, each with the reason."""
    reasons = {}
    where = " outside the excluded months" if options.exclude else ""
    values = _estimation_values(panel, options)
    usable: list[int] = []
    for i in np.argsort(np.isnan(values).sum(axis=0), kind="stable"):
        name, column = panel.names[i], values[:, i]
        seen = column[~np.isnan(column)]
        if len(seen) < MIN_OBSERVATIONS:
            reasons[name] = f"has {len(seen)} observations{where}, and needs {MIN_OBSERVATIONS}"
        elif not np.abs(seen).max() < 1e100:
            reasons[name] = "has values beyond 1e100"
        elif np.ptp(seen) <= 1e-10 * np.abs(seen).max():
            reasons[name] = f"is constant{where}"
        elif twins := [panel.names[j] for j in usable if _repeats(column, values[:, j])]:
            reasons[name] = f"repeats {twins[0]}"
        else:
            usable.append(i)
    return reasons


def _repeats(series: Floats, other: Floats) -> bool:
    """Whether the series is a linear function of the other, which would make the likelihood unbounded."""
    seen = ~np.isnan(series)
    x, y = series[seen] - series[seen].mean(), other[seen] - other[seen].mean()
    return bool(abs(x @ y) > (1 - 1e-6) * np.linalg.norm(x) * np.linalg.norm(y))


def _check(panel: Panel, options: FitOptions) -> None:
    months, series = panel.values.shape
    if panel.frequency != "monthly":
        raise InputError(f"The factor is monthly, but the panel is {panel.frequency}.")
    if months > MAX_MONTHS or series > MAX_SERIES:
        raise InputError(
            f"The data have {months} months and {series} series; the limits are {MAX_MONTHS} and {MAX_SERIES}."
        )
    if reasons := unusable_series(panel, options):
        raise NotEnoughDataError(" ".join(f"{name} {reason}." for name, reason in reasons.items()))
    if series < 2:
        raise NotEnoughDataError(f"A common factor needs two series; there is only {panel.names[0]}.")


def _spans(panel: Panel) -> tuple[int, ...]:
    return tuple(MONTHS_PER_PERIOD[frequency] for frequency in panel.frequencies)


def _estimation_values(panel: Panel, options: FitOptions) -> Floats:
    """The values, without those that depend on an excluded month."""
    return np.where(touching(options.excluded(panel.periods), _spans(panel), options.aggregation), np.nan, panel.values)


def _best_ascent(
    problem: Problem, options: FitOptions, warm: Floats | None, names: tuple[str, ...]
) -> tuple[Ascent, Bounds, tuple[str, ...]]:
    """The highest sound maximum. While all are locked to a series, that series' noise floor is raised."""
    news = np.array([autoregression(*pair)[1] for pair in zip(problem.data.T, problem.spans, strict=True)])
    floors = np.full(len(news), options.noise_floor)
    # Annual data can hardly tell a monthly error that flips its sign from one with no memory.
    lowest = np.append(np.where(np.array(problem.spans) == 12, 0.0, -_MAX_PERSISTENCE), options.min_factor_persistence)
    highest = np.full(len(lowest), _MAX_PERSISTENCE)

    def bounds() -> Bounds:
        return Bounds(lowest, highest, np.append(floors * news, 0.0))

    def ascend(theta: Floats, is_warm: bool = False) -> Ascent:
        limits = (options.method, options.tolerance, options.max_iterations)
        return problem.ascend(theta, bounds(), *limits, warm=is_warm)

    if warm is not None:
        ascent = ascend(warm, is_warm=True)
        if ascent.converged and not diagnose(problem, ascent.theta):
            return ascent, bounds(), ()
    starts = [start_from(problem, principal_component(problem, width)) for width in _SMOOTHINGS]
    notes: dict[int, str] = {}
    unrestrained = None
    while True:
        ascents = sorted((a for a in map(ascend, starts) if np.isfinite(a.path[-1])), key=lambda a: -a.path[-1])
        if not ascents:
            raise EstimationError("The likelihood is not finite at any starting value.")
        flaws = [diagnose(problem, ascent.theta) for ascent in ascents]
        if None in flaws:
            return ascents[flaws.index(None)], bounds(), tuple(notes.values())
        unrestrained = unrestrained or (ascents[0], bounds(), ())
        culprit = flaws[0].locked_to if flaws[0] else None
        if culprit is None or floors[culprit] >= _RAISED_FLOORS[-1]:
            return unrestrained
        floors[culprit] = next(floor for floor in _RAISED_FLOORS if floor > floors[culprit])
        notes[culprit] = f"The factor locked to {names[culprit]}, so its noise floor was raised to {floors[culprit]:g}."
