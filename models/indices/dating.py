"""An entity's level, recessions and probabilities of recession, by the rules that its definition names."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
import polars as pl
from pydantic import Field

from cyclescope.catalog.calendars import PERIODS_PER_YEAR
from cyclescope.catalog.definitions import IndexDefinition
from cyclescope.models.core.held import Held
from cyclescope.models.core.inputs import EntityInputs
from cyclescope.models.core.options import Options
from cyclescope.models.core.panel import Flags, Floats
from cyclescope.models.core.result import IndexFit
from cyclescope.models.cycles.bry_boschan import MONTHLY, Rules, bry_boschan
from cyclescope.models.cycles.growth_rules import date_recessions
from cyclescope.models.cycles.momentum import momentum
from cyclescope.models.cycles.packing import PackedDraws
from cyclescope.models.cycles.phases import Recession, recession_rows, without_thin
from cyclescope.models.cycles.probabilities import FORECAST_WEEKS, Probabilities, recession_probabilities
from cyclescope.models.estimators.weekly.fit import WeeklyIndex
from cyclescope.models.forecasting.weekly import forecast_index

_STREAM = 1000  # apart from the factor model's chains


class MarkovSwitchingOptions(Options):
    recession_below: float = Field(0.5, ge=0, le=2)
    """A recession's mean lies more than this many standard deviations under the index's."""
    regimes: Literal["index", "paper"] = "index"
    """The paper fits plain alternating episodes to the factor."""


class AnnualDatingOptions(Options):
    turning_point_window: int = Field(1, ge=1, le=10)


@dataclass(frozen=True)
class Cycles:
    tables: dict[str, pl.DataFrame] = field(default_factory=dict)
    converged: bool = True
    notes: tuple[str, ...] = ()
    held: Held = field(default_factory=dict)


def dating_options(definition: IndexDefinition) -> list[type[Options]]:
    if definition.recessions == "none" or definition.frequency == "monthly":
        return []
    return [MarkovSwitchingOptions if definition.frequency == "weekly" else AnnualDatingOptions]


def level_of(fit: IndexFit, definition: IndexDefinition) -> Floats:
    """An index of growth cumulated. It is 100 in the base year, or the nearest that it covers, or else at first."""
    log_level, years = _cumulated(fit.values, definition), fit.index["date"].dt.year().to_numpy()
    base = np.abs(years - (definition.base_year or years[0])).argmin()
    return np.asarray(100 * np.exp((log_level - log_level[base]) / 100))


def date_cycles(fit: IndexFit, inputs: EntityInputs, thin: Flags | None = None, held: Held | None = None) -> Cycles:
    """Thin values at the end confirm no turn, and no recession begins or ends with a thin value."""
    definition, method = inputs.definition, inputs.definition.recessions
    if method == "none":
        return Cycles()
    thin = np.zeros(len(fit.dates), np.bool_) if thin is None else thin
    is_relative = method != "classical" and method != "growth_rules" and definition.scale_method != "centered"
    level = _cumulated(fit.values - is_relative * fit.values.mean(), definition)
    known, cycles = slice(len(thin) - thin[::-1].argmin()), Cycles()
    if method == "growth_cycles":  # the contractions of the index itself
        level, recessions = fit.values, bry_boschan(fit.values[known], MONTHLY)
    elif isinstance(fit, WeeklyIndex):
        cycles, recessions = _markov_switching(fit, inputs, held)
    elif method == "growth_rules":
        recessions = date_recessions(fit.values[known], None if fit.shocked is None else fit.shocked[known])
    elif definition.frequency == "annual":
        recessions = bry_boschan(level[known], Rules(inputs.settings.turning_point_window, phase=1, cycle=2))
    else:
        recessions = bry_boschan(level[known], MONTHLY)
    rows = recession_rows(without_thin(recessions, thin), fit.dates[known], level[known])
    return replace(cycles, tables=cycles.tables | {"marts.recessions": rows})


def _cumulated(growth: Floats, definition: IndexDefinition) -> Floats:
    return np.cumsum(growth) / PERIODS_PER_YEAR[definition.frequency]


def switching_series(fit: WeeklyIndex, settings: Any) -> Floats:
    """What the Markov-switching model is fitted to."""
    return np.sign(fit.scale.slope) * fit.posterior.factor if settings.regimes == "paper" else fit.values


def fit_probabilities(fit: WeeklyIndex, inputs: EntityInputs, held: Held | None = None) -> Probabilities:
    settings, signal = inputs.settings, momentum(inputs.references, fit.dates)
    series, as_paper = switching_series(fit, settings), settings.regimes == "paper"
    return recession_probabilities(
        series, signal, settings.recession_below, as_paper, _seeds(inputs), inputs.quick, held
    )


def _seeds(inputs: EntityInputs) -> list[np.random.SeedSequence]:
    """For the two probabilities and the forecast."""
    return np.random.SeedSequence(inputs.random_stream().entropy, spawn_key=(_STREAM,)).spawn(3)


def _markov_switching(fit: WeeklyIndex, inputs: EntityInputs, held: Held | None) -> tuple[Cycles, list[Recession]]:
    found, dates = fit_probabilities(fit, inputs, held), fit.dates
    forecasts = forecast_index(fit, inputs.settings, FORECAST_WEEKS, np.random.default_rng(_seeds(inputs)[2]))
    regimes = found.recession.regimes
    tables = {
        "marts.probabilities": found.rows(fit.index["date"]),
        "marts.forecasts": forecasts.with_columns(probability=regimes.forecast[:FORECAST_WEEKS]),
        "intermediate.regime_draws": PackedDraws.of(regimes.draws, dates[0].item(), len(dates)).row(),
    }
    return Cycles(tables, found.converged, found.notes, found.held()), found.recessions
