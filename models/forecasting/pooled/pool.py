"""The series of all regions and of their nation, laid on one calendar of whole quarters."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import polars as pl

from cyclescope.catalog.calendars import Periods, period_of
from cyclescope.catalog.episodes import FIRST_PANDEMIC_YEAR
from cyclescope.models.core.options import Options
from cyclescope.models.core.panel import Flags, Floats

Term = Literal["quarter", "year", "year_before", "trend", "acceleration"]


class Treatment(Options):
    """How a monthly series enters. docs/methods/state_gdp.md defines the terms."""

    terms: tuple[Term, ...] = ("quarter", "year")
    share: str | None = None
    """An industry's annual output, whose share of the region's multiplies the terms."""
    guide: bool = False
    """The months within a quarter follow it."""
    predicts_nation: bool = True


@dataclass(frozen=True)
class Pool:
    first: int
    """The first quarter."""
    regions: tuple[str, ...]
    target: str
    guide: str
    series: Mapping[str, Floats]
    """Months by regions and then the nation. The target's level stands in the first month of its quarter."""
    treatments: Mapping[str, Treatment]
    shares: Mapping[str, Floats]
    """Quarters by regions."""

    @property
    def levels(self) -> Floats:
        return self.series[self.target][::3]

    @property
    def quarters(self) -> Periods:
        return self.first + np.arange(len(self.levels))

    @cached_property
    def weights(self) -> Floats:
        """Each region's share of their sum in the quarter before, or as near to it as is published."""
        levels = np.nan_to_num(interpolated(self.levels[:, :-1], hold_ends=True))
        before = np.vstack([levels[:1], levels[:-1]])
        return np.asarray(before / before.sum(axis=1, keepdims=True))

    @cached_property
    def is_usual(self) -> Flags:
        first, last = period_of(np.array(FIRST_PANDEMIC_YEAR, "datetime64[D]"), "quarterly")
        return np.asarray((self.quarters < first) | (self.quarters > last))

    def mean(self, values: Floats) -> Floats:
        """The weighted mean over the regions that have a value, in each quarter or month."""
        weights = np.where(np.isnan(values), 0, self.weights.repeat(len(values) // len(self.weights), axis=0))
        total = weights.sum(axis=1)
        return np.asarray(np.nansum(values * weights, axis=1) / np.where(total > 0, total, np.nan))


def laid_out(
    rows: Mapping[str, pl.DataFrame], columns: Mapping[str, int], months: range, width: int
) -> dict[str, Floats]:
    """By variable, months by entities, from each entity's long rows. A value stands in its period's first month."""
    own = [entity for entity in columns if entity in rows]
    if not own:
        return {}
    stacked = pl.concat(rows[entity].select("variable", "date", "value") for entity in own)
    column = np.repeat([columns[entity] for entity in own], [rows[entity].height for entity in own])
    row, values = period_of(stacked["date"].to_numpy(), "monthly") - months.start, stacked["value"].to_numpy()
    laid = {}
    for name in sorted(stacked["variable"].unique()):
        chosen = (stacked["variable"] == name).to_numpy() & (row >= 0) & (row < len(months))
        laid[name] = np.full((len(months), width), np.nan)
        laid[name][row[chosen], column[chosen]] = values[chosen]
    return laid


def lagged(values: Floats, lag: int) -> Floats:
    return np.concatenate([np.full((lag, *values.shape[1:]), np.nan), values])[: len(values)]


def change(values: Floats, lag: int = 1) -> Floats:
    return values - lagged(values, lag)


def last_seen(values: Floats) -> Periods:
    """The last row of each column that has a value, or -1."""
    return np.asarray(np.where(np.isnan(values), -1, np.arange(len(values))[:, None]).max(axis=0))


def carried(values: Floats) -> Floats:
    """Each column with its gaps and its end filled by the last value before them."""
    rows = np.maximum.accumulate(np.where(np.isnan(values), 0, np.arange(len(values))[:, None]), axis=0)
    return np.take_along_axis(values, rows, axis=0)


def interpolated(values: Floats, hold_ends: bool = False) -> Floats:
    """Each column with its gaps filled by straight lines."""
    filled, rows, end = values.copy(), np.arange(len(values)), None if hold_ends else np.nan
    for column in filled.T:
        if (seen := ~np.isnan(column)).any():
            column[:] = np.interp(rows, rows[seen], column[seen], left=end, right=end)
    return filled
