"""Fit the factor model to a panel: standardize, start, maximize the likelihood, and avoid degenerate maxima."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import Field, model_validator

from cyclescope.catalog.calendars import MONTHS_PER_PERIOD, Frequency
from cyclescope.catalog.errors import EstimationError, InputError
from cyclescope.models.core.aggregation import Aggregation, touching
from cyclescope.models.core.held import Held, continued
from cyclescope.models.core.options import Options, naming_unknown_keywords, validated
from cyclescope.models.core.panel import Floats, Panel, Window
from cyclescope.models.core.screening import check_size, doubts, refuse_unusable, unusable_series
from cyclescope.models.estimators.monthly.degeneracy import Degeneracy, diagnose, is_insignificant
from cyclescope.models.estimators.monthly.e_step import LOADING
from cyclescope.models.estimators.monthly.model import Parameters
from cyclescope.models.estimators.monthly.optimize import Bounds
from cyclescope.models.estimators.monthly.problem import Maximum, Method, Problem
from cyclescope.models.estimators.monthly.results import FactorFit, smoothed_factor
from cyclescope.models.estimators.monthly.shock import Smoother
from cyclescope.models.estimators.monthly.starts import autoregression, principal_component, start_from

_MOST_MONTHS = 6000
_FEWEST_OBSERVATIONS = 5
_MAX_PERSISTENCE = 0.995
_SMOOTHINGS = (1, 7)
_RAISED_FLOORS = (0.25, 1.0)


class FitOptions(Options):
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
        if any(first.replace(day=1) > last for first, last in self.windows):
            raise ValueError("`exclude` ends before it starts")
        if self.shock and self.exclude is None:
            raise ValueError("`shock` needs the months given by `exclude`")
        return self

    @property
    def windows(self) -> tuple[Window, ...]:
        return tuple(np.array(self.exclude or (), "datetime64[D]").reshape(-1, 2).tolist())


@naming_unknown_keywords
def fit_factor_model(
    data: Any,
    frequencies: Mapping[str, Frequency] | None = None,
    *,
    aggregation: Aggregation = "growth",
    method: Method = "accelerated",
    tolerance: float = 1e-8,
    max_iterations: int = 5000,
    start: Parameters | None = None,
    exclude: Sequence[Any] | None = None,
    shock: bool = False,
    noise_floor: float = 0.001,
    min_factor_persistence: float = -_MAX_PERSISTENCE,
) -> FactorFit:
    """Estimate a monthly dynamic factor model by maximum likelihood, after Bańbura and Modugno (2014).

    The factor has shocks of variance one, and rises with the first series.

    Args:
        data: A polars or pandas frame with a `date` column or index and one stationary series in each other
            column, with gaps anywhere.
        frequencies: The series that are "quarterly" or "annual".
        aggregation: "growth" if those are changes from the period before; "average" for levels or changes over a year.
        method: "accelerated" follows a few EM steps with quasi-Newton steps; "adaptive" and "plain" stay with EM.
        tolerance: The fit has converged once two steps in a row gain less log likelihood for each observation.
        max_iterations: It stops here in any case.
        start: An earlier fit's `parameters`.
        exclude: A first and last month, or several such pairs, that are smoothed but left out of estimation.
        shock: Let the factor jump in the excluded months.
        noise_floor: Each idiosyncratic component's least variance, as a share of what the series' own last value
            leaves unexplained.
        min_factor_persistence: The lower bound on the factor's autoregressive coefficient.
    """
    arguments = locals()
    options = validated(FitOptions, {name: arguments[name] for name in FitOptions.model_fields})
    if start is not None and not isinstance(start, Parameters):
        raise InputError(f"`start` takes an earlier fit's `parameters`, not a {type(start).__name__}.")
    panel = Panel.from_wide(data, frequencies or {}, "monthly")
    return fit_panel(panel, options, start).noting(*doubts(panel))


def fit_panel(
    panel: Panel, options: FitOptions, start: Parameters | None = None, level: float = 0.01, wild: Sequence[int] = ()
) -> FactorFit:
    """As `fit_factor_model`. A `start` for other series, or that ends in a degenerate fit, is ignored.

    `level` is that of the test against independent series. The monthly values of the `wild` months are smoothed, but
    take no part in estimation.
    """
    refuse_unusable(panel, unusable(panel, options))
    kept = _estimation_values(panel, options, wild)
    means, deviations = np.nanmean(kept, axis=0), np.nanstd(kept, axis=0, ddof=1)
    problem = Problem((kept - means) / deviations, spans_of(panel), options.aggregation)
    warm = problem.theta(start) if start and start.names == panel.names else None
    maximum, bounds, notes = _best_maximum(problem, options, warm, panel.names)
    flaw = diagnose(problem, maximum.theta)
    if maximum.converged and is_insignificant(problem, maximum, bounds, level):
        flaw = Degeneracy(None)
    parameters = problem.parameters(maximum.theta, panel.names)
    parameters = parameters.mirrored() if maximum.theta[0, LOADING] < 0 else parameters
    shocked = panel.within(options.windows) & options.shock
    smoother = Smoother(problem, (panel.values - means) / deviations, shocked, maximum.theta)
    return FactorFit(
        **smoothed_factor(panel, parameters, problem, smoother),
        converged=maximum.converged,
        iterations=len(maximum.path) - 1,
        log_likelihood=float(maximum.path[-1]),
        log_likelihoods=maximum.path,
        notes=notes,
        shocked=shocked,
        means=means,
        deviations=deviations,
        degeneracy=flaw.describe(panel.names) if flaw else None,
        _problem=problem,
        _bounds=bounds,
        _smoother=smoother,
    )


def smooth(panel: Panel, options: Options, held: Held) -> FactorFit:
    """The factor of a panel at the parameters of `FactorFit.held`."""
    panel, (means, deviations), (months, *size) = panel.as_outlined(held), held["standardization"], held["shock"]
    parameters = replace(Parameters(**held["parameters"]), names=panel.names)
    kept = _estimation_values(
        panel, FitOptions(aggregation=held["aggregation"], exclude=panel.traits.set_apart), held["wild"]
    )
    problem = Problem((kept - means) / deviations, spans_of(panel), held["aggregation"])
    standardized, length = (panel.values - means) / deviations, len(panel.periods)
    smoother = Smoother(problem, standardized, continued(months, length), problem.theta(parameters), size)
    return FactorFit(
        **smoothed_factor(panel, parameters, problem, smoother),
        converged=True,
        iterations=0,
        log_likelihoods=np.zeros(0),
        shocked=continued(held["shocked"], length),
        means=means,
        deviations=deviations,
        degeneracy=held["degeneracy"],
        _problem=problem,
        _bounds=Bounds(*held["bounds"]),
        _smoother=smoother,
    )


def unusable(panel: Panel, options: FitOptions) -> dict[str, str]:
    """The series that cannot be fitted outside the excluded months, each with the reason."""
    check_size(panel, _MOST_MONTHS)
    usual = replace(panel, values=_estimation_values(panel, options)).with_traits(set_apart=options.windows)
    return unusable_series(usual, _FEWEST_OBSERVATIONS)


def spans_of(panel: Panel) -> tuple[int, ...]:
    return tuple(MONTHS_PER_PERIOD[frequency] for frequency in panel.frequencies)


def _estimation_values(panel: Panel, options: FitOptions, wild: Sequence[int] = ()) -> Floats:
    """The values, without those that depend on an excluded month and the monthly ones of `wild` months."""
    is_out = touching(panel.within(options.windows), spans_of(panel), options.aggregation)
    is_wild = np.outer(np.isin(panel.periods, wild), np.equal(spans_of(panel), 1))
    return np.where(is_out | is_wild, np.nan, panel.values)


def _best_maximum(
    problem: Problem, options: FitOptions, warm: Floats | None, names: tuple[str, ...]
) -> tuple[Maximum, Bounds, tuple[str, ...]]:
    """The highest sound maximum. While all are locked to a series, that series' noise floor is raised."""
    news = np.array([autoregression(*pair)[1] for pair in zip(problem.data.T, problem.spans, strict=True)])
    floors = np.full(len(news), options.noise_floor)
    # Annual data can hardly tell a monthly error that flips its sign from one with no memory.
    lowest = np.append(np.where(np.array(problem.spans) == 12, 0.0, -_MAX_PERSISTENCE), options.min_factor_persistence)
    highest = np.full(len(lowest), _MAX_PERSISTENCE)

    def bounds() -> Bounds:
        return Bounds(lowest, highest, np.append(floors * news, 0.0))

    def maximize(theta: Floats, is_warm: bool = False) -> Maximum:
        limits = (options.method, options.tolerance, options.max_iterations)
        return problem.maximize(theta, bounds(), *limits, warm=is_warm)

    if warm is not None:
        maximum = maximize(warm, is_warm=True)
        if maximum.converged and not diagnose(problem, maximum.theta):
            return maximum, bounds(), ()
    starts = [start_from(problem, principal_component(problem, width)) for width in _SMOOTHINGS]
    notes: dict[int, str] = {}
    unrestrained = None
    while True:
        maxima = sorted((a for a in map(maximize, starts) if np.isfinite(a.path[-1])), key=lambda a: -a.path[-1])
        if not maxima:
            raise EstimationError("The likelihood is not finite at any starting value.")
        flaws = [diagnose(problem, maximum.theta) for maximum in maxima]
        if None in flaws:
            return maxima[flaws.index(None)], bounds(), tuple(notes.values())
        unrestrained = unrestrained or (maxima[0], bounds(), ())
        culprit = flaws[0].locked_to if flaws[0] else None
        if culprit is None or floors[culprit] >= _RAISED_FLOORS[-1]:
            return unrestrained
        floors[culprit] = next(floor for floor in _RAISED_FLOORS if floor > floors[culprit])
        notes[culprit] = f"The factor locked to {names[culprit]}, so its noise floor was raised to {floors[culprit]:g}."
