"""Giving a fitted factor the sign and the units that a user's file asks for."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import polars as pl

from cyclescope.catalog.calendars import PERIODS_PER_YEAR, period_of, periods_within
from cyclescope.catalog.custom import CustomDefinition
from cyclescope.catalog.definitions import Indicator
from cyclescope.catalog.errors import EstimationError, NotEnoughDataError
from cyclescope.models.core.panel import Floats
from cyclescope.models.core.scaling import MINIMUM_OVERLAP, Scale, match_moments, period_means
from cyclescope.models.cycles.phases import Flags
from cyclescope.models.estimators.monthly.model import weights
from cyclescope.models.indices.contract import EntityFit, Evaluate

_TRACKS = 0.3  # the least correlation with the scale that passes without a note
_WEAK_LOADING = 0.15  # as a share of the largest
_OVERSTATED = 1.5


@dataclass(frozen=True)
class Unscaled:
    """A fit of either sign and any amplitude. Its contributions include the row `constant`."""

    fit: EntityFit
    shocked: Flags | None = None
    """Periods that the estimator set apart, and that the scale leaves out too."""


def in_units(unscaled: Unscaled, definition: CustomDefinition, references: pl.DataFrame) -> EntityFit:
    fit = unscaled.fit
    index = fit.tables["marts.indices"]
    values = index["value"].to_numpy()
    usual = values if unscaled.shocked is None else np.where(unscaled.shocked, np.nan, values)
    sign, notes = _declared_sign(fit, definition)
    if definition.scale is None:
        slope = (sign or 1) / float(np.nanstd(usual))
        scale = Scale(-slope * float(np.nanmean(usual)), slope)
    else:
        target = _Target(definition, definition.scale, references, index["date"])
        scale, more = target.match(usual, sign)
        notes += more + target.shock_notes(scale.apply(values), usual)
    return replace(
        fit,
        tables=_rescaled(fit, scale),
        notes=(*fit.notes, *notes),
        evaluate=fit.evaluate and _rescaled_reading(fit.evaluate, scale),
    )


def turned(rows: pl.DataFrame, signs: pl.Expr) -> pl.DataFrame:
    """`value`, and `lower` and `upper` if there are any, times the signs."""
    rows = rows.with_columns(pl.col(name) * signs for name in ("value", "lower", "upper") if name in rows.columns)
    if "lower" not in rows.columns:
        return rows
    return rows.with_columns(lower=pl.min_horizontal("lower", "upper"), upper=pl.max_horizontal("lower", "upper"))


def _declared_sign(fit: EntityFit, definition: CustomDefinition) -> tuple[int | None, list[str]]:
    if definition.sign is None:
        return None, []
    name, direction = definition.sign
    loadings = fit.tables["marts.loadings"]
    own = loadings.filter(variable=name).row(0, named=True)
    notes = [f"The index {'rises' if direction > 0 else 'falls'} with {name}."]
    is_weak = abs(own["value"]) < _WEAK_LOADING * np.abs(loadings["value"].to_numpy()).max()
    if is_weak or own.get("lower", 1) < 0 < own.get("upper", 1):
        notes.append(f"But {name} hardly moves with the others, so the index may be upside down. Change sign.")
    return (direction if own["value"] >= 0 else -direction), notes


class _Target:
    """The series that gives the scale, and the index as that series would measure it."""

    def __init__(self, definition: CustomDefinition, scale: Indicator, rows: pl.DataFrame, dates: pl.Series) -> None:
        if rows.is_empty():
            raise NotEnoughDataError(f"There is no {scale.variable} to give the index its scale.")
        self.definition, self.name, self.frequency = definition, scale.variable, rows["frequency"][0]
        self.periods = period_of(rows["date"].to_numpy(), self.frequency)
        self.own_periods = period_of(dates.to_numpy(), definition.frequency)
        self.values = rows["value"].to_numpy()
        if scale.transformation in ("growth", "log_growth", "difference"):
            self.values = self.values * PERIODS_PER_YEAR[self.frequency]

    def measured(self, index: Floats) -> Floats:
        """NaN where the index does not cover all that the series' value depends on."""
        own, periods = self.definition.frequency, self.own_periods
        if own != "monthly" or self.definition.is_year_on_year:
            return period_means(index, periods, own, self.periods, self.frequency)
        # Growth over the quarter before depends on five months.
        triangle = weights(12 // PERIODS_PER_YEAR[self.frequency], "growth")[0]
        smoothed = np.convolve(np.append(np.full(len(triangle) - 1, np.nan), index), triangle, "valid")
        last = periods_within(self.periods, self.frequency, own)[1] - periods[0]
        return np.where((last >= 0) & (last < len(index)), smoothed.take(last, mode="clip"), np.nan)

    def match(self, index: Floats, sign: int | None) -> tuple[Scale, list[str]]:
        measured = self.measured(index)
        both = np.isfinite(measured)
        if both.sum() < MINIMUM_OVERLAP:
            raise NotEnoughDataError(
                f"The scale needs {MINIMUM_OVERLAP} {self.frequency} values of {self.name} within the indicators' "
                f"dates and outside a shock, and there are {both.sum()}."
            )
        slope = match_moments(measured, self.values).slope
        correlation = float(np.corrcoef(measured[both], self.values[both])[0, 1])
        sign = sign or (1 if correlation >= 0 else -1)
        correlation *= sign
        if correlation < 0:
            raise EstimationError(
                f"With the declared sign, the index falls as {self.name} rises (correlation {correlation:.2f}), "
                "so it cannot take its units. Change sign or scale."
            )
        doubt = f"The index correlates only {correlation:.2f} with {self.name}, so its scale and sign are doubtful."
        intercept = float(self.values[both].mean() - sign * slope * measured[both].mean())
        return Scale(intercept, sign * slope), [doubt] * (correlation < _TRACKS)

    def shock_notes(self, index: Floats, usual: Floats) -> list[str]:
        """A scale found in calm months is carried far outside them."""
        measured = self.measured(index)
        inside = np.isfinite(measured) & np.isnan(self.measured(usual))
        if not inside.any():
            return []
        ours, theirs = (
            np.abs(series[inside] - self.values[~inside].mean()).max() for series in (measured, self.values)
        )
        if ours <= _OVERSTATED * max(theirs, 2 * self.values[~inside].std()):
            return []
        return [f"In the shock's months the index moves by {ours:.0f} and {self.name} by only {theirs:.0f}."]


def _rescaled(fit: EntityFit, scale: Scale) -> dict[str, pl.DataFrame]:
    shifts = pl.when(pl.col("variable") == "constant").then(scale.intercept).otherwise(0.0)
    index = turned(fit.tables["marts.indices"], pl.lit(scale.slope))
    return {
        "marts.indices": index.with_columns(pl.col("value", "lower", "upper") + scale.intercept),
        "marts.contributions": fit.tables["marts.contributions"].with_columns(pl.col("value") * scale.slope + shifts),
        "marts.loadings": turned(fit.tables["marts.loadings"], pl.lit(np.sign(scale.slope))),
    }


def _rescaled_reading(evaluate: Evaluate, scale: Scale) -> Evaluate:
    def reading(rows: pl.DataFrame, day: date) -> float:
        return scale.intercept + scale.slope * evaluate(rows, day)

    return reading
