"""The one type of result that every estimator returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Self

import numpy as np
import polars as pl

from cyclescope.catalog.calendars import Dates
from cyclescope.models.core.held import Held
from cyclescope.models.core.panel import Flags, Floats, Panel

CONSTANT = "constant"
DIAGNOSTICS = ("r_hat", "effective_sample_size", "log_likelihood")


@dataclass(frozen=True)
class Scale:
    """The line `intercept + slope * index`. Contributions take the slope, and the intercept is their constant."""

    intercept: float = 0.0
    slope: float = 1.0
    shock_ratios: Mapping[date, float] = field(default_factory=dict)
    """What the slope is multiplied by in the periods of a shock."""

    def apply(self, index: Floats) -> Floats:
        """Outside a shock."""
        return self.intercept + self.slope * index

    def then(self, other: "Scale") -> "Scale":
        """This line followed by another. Only the last may have shock ratios."""
        return Scale(other.intercept + other.slope * self.intercept, other.slope * self.slope, other.shock_ratios)


@dataclass(frozen=True, kw_only=True)
class IndexFit:
    """An estimated index. Each estimator's result adds what is particular to its model."""

    index: pl.DataFrame = field(repr=False)
    """`date`, `value`, `lower`, `upper` and `indicator_count`, for every period."""
    band: float
    """The probability of the interval from `lower` to `upper`."""
    decomposition: pl.DataFrame = field(repr=False)
    """Each series' contribution: `date`, `variable`, `category` and `value`."""
    loadings: pl.DataFrame = field(repr=False)
    """`variable`, `category` and `value`, and `lower` and `upper` from a sampler."""
    converged: bool
    iterations: int
    r_hat: float | None = None
    """A sampler's largest split R-hat."""
    effective_sample_size: float | None = None
    """A sampler's smallest."""
    log_likelihood: float | None = None
    left_out: Mapping[str, str] = field(default_factory=dict)
    """Series that were not used, with the reason."""
    notes: tuple[str, ...] = ()
    shocked: Flags | None = field(default=None, repr=False)
    """The periods that were smoothed as a shock."""
    scale: Scale = Scale()
    """From the estimator's own units to those of `index`."""

    @property
    def dates(self) -> Dates:
        return self.index["date"].to_numpy()

    @property
    def values(self) -> Floats:
        return self.index["value"].to_numpy()

    @property
    def names(self) -> tuple[str, ...]:
        """The series that were used."""
        return tuple(self.loadings["variable"])

    def to_frame(self) -> pl.DataFrame:
        return self.index.select("date", "value", "lower", "upper")

    def predict(self, rows: pl.DataFrame, day: date) -> float:
        """The index on a day from other data, with the parameters, standardization and scale held fixed.

        `rows` are as for `Panel.from_long`. A series may have none, and the day may lie past the last of them.
        """
        scale = self.scale
        return scale.intercept + scale.slope * scale.shock_ratios.get(day, 1.0) * self._predict_unscaled(rows, day)

    def _predict_unscaled(self, rows: pl.DataFrame, day: date) -> float:
        raise NotImplementedError

    def held(self) -> Held:
        """What the estimator's `smooth` needs to repeat the fit on other data, in the estimator's own units."""
        return {}

    def rescaled(self, scale: Scale) -> Self:
        """The same fit in other units. A negative slope turns it over."""
        slope = scale.slope * pl.col("date").replace_strict(scale.shock_ratios, default=1.0, return_dtype=pl.Float64)
        parts, is_constant = self.decomposition, pl.col("variable") == CONSTANT
        if scale.intercept and CONSTANT not in parts["variable"]:
            parts = pl.concat([parts, series_rows(self.dates, [CONSTANT], [CONSTANT], np.zeros((len(self.dates), 1)))])
        return replace(
            self,
            index=times(self.index, slope).with_columns(pl.col("value", "lower", "upper") + scale.intercept),
            decomposition=parts.with_columns(pl.col("value") * slope + is_constant * scale.intercept),
            loadings=times(self.loadings, pl.lit(np.sign(scale.slope))),
            scale=self.scale.then(scale),
        )

    def noting(self, *notes: str) -> Self:
        return replace(self, notes=(*self.notes, *notes))


def times(rows: pl.DataFrame, factor: pl.Expr) -> pl.DataFrame:
    """`value`, and `lower` and `upper` if there are any, times a factor of either sign."""
    rows = rows.with_columns(pl.col(name) * factor for name in ("value", "lower", "upper") if name in rows.columns)
    if "lower" not in rows.columns:
        return rows
    return rows.with_columns(lower=pl.min_horizontal("lower", "upper"), upper=pl.max_horizontal("lower", "upper"))


def index_rows(panel: Panel, value: Floats, lower: Floats, upper: Floats) -> pl.DataFrame:
    columns = {"date": panel.dates, "value": value, "lower": lower, "upper": upper}
    return pl.DataFrame(columns | {"indicator_count": panel.indicator_counts()})


def loading_rows(panel: Panel, *values: Floats) -> pl.DataFrame:
    """From the loadings, and perhaps the lower and upper edges of their bands."""
    edges = dict(zip(("value", "lower", "upper"), values, strict=False))
    return pl.DataFrame({"variable": panel.names, "category": panel.categories, **edges})


def contribution_rows(panel: Panel, parts: Floats, with_constant: bool = True) -> pl.DataFrame:
    """From periods by series. The constant is zero until the fit is rescaled."""
    extra = [CONSTANT] * with_constant
    values = np.pad(parts, ((0, 0), (0, len(extra))))
    return series_rows(panel.dates, [*panel.names, *extra], [*panel.categories, *extra], values)


def series_rows(dates: Dates, names: Sequence[str], categories: Sequence[str], values: Floats) -> pl.DataFrame:
    """Long rows from dates by series."""
    labels = pl.DataFrame({"variable": names, "category": categories})
    rows = pl.DataFrame({"date": dates}).join(labels, how="cross", maintain_order="left_right")
    return rows.with_columns(value=values.ravel())
