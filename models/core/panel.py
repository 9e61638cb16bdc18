"""Series of mixed frequencies laid on one calendar, as the estimators take them."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from functools import lru_cache
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from cyclescope.catalog.calendars import (
    FREQUENCIES,
    Dates,
    Frequency,
    Periods,
    date_of,
    period_of,
    period_reported,
    periods_within,
)
from cyclescope.catalog.errors import InputError, NotEnoughDataError, suggestion
from cyclescope.models.core.frames import dated_frame

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Window = tuple[date, date]
"""A first and a last day, or any days of a first and a last period."""


@dataclass(frozen=True)
class Traits:
    """What is known about a panel's series beforehand. No estimator infers any of it from a name."""

    signs: Mapping[str, int] = field(default_factory=dict)
    """1 for a procyclical series and -1 for a countercyclical one, the most trusted first."""
    is_year_on_year: bool = False
    set_apart: tuple[Window, ...] = ()
    """Periods, such as spring 2020, that are not to shape the parameters."""
    outlier_prone: frozenset[str] = frozenset()
    totals: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """The parts of each series that is their sum."""
    required: frozenset[str] = frozenset()
    fewest_series: int = 2


@dataclass(frozen=True)
class Panel:
    """A low-frequency series' value stands in the last base period that it covers; everything else is NaN."""

    frequency: Frequency
    periods: Periods
    """Consecutive, from the start of the earliest observation to the end of the latest."""
    names: tuple[str, ...]
    categories: tuple[str, ...]
    frequencies: tuple[Frequency, ...]
    values: Floats
    """Periods by series."""
    traits: Traits = field(default_factory=Traits)

    @property
    def dates(self) -> Dates:
        return date_of(self.periods, self.frequency)

    def spans(self, series: int) -> NDArray[np.int64]:
        """For each row, how many base periods make up the series' own period, such as a month's weeks."""
        return _spans(int(self.periods[0]), len(self.periods), self.frequency, self.frequencies[series])

    def keep(self, series: list[int]) -> "Panel":
        return replace(
            self,
            names=tuple(self.names[i] for i in series),
            categories=tuple(self.categories[i] for i in series),
            frequencies=tuple(self.frequencies[i] for i in series),
            values=self.values[:, series],
        )

    def only(self, names: Collection[str]) -> "Panel":
        """These series, over the periods from the first that one of them covers to the last."""
        kept = self.keep([i for i, name in enumerate(self.names) if name in names])
        covered = np.flatnonzero(kept.indicator_counts())
        span = slice(covered[0], covered[-1] + 1)
        return replace(kept, periods=kept.periods[span], values=kept.values[span])

    def outline(self) -> dict[str, Any]:
        """The series, the first period, any empty periods at the end and those set apart, for `as_outlined`."""
        least = 1 if self.indicator_counts()[-1] else len(self.periods)
        windows = np.array(self.traits.set_apart, "datetime64[D]")
        return {"names": self.names, "first": int(self.periods[0]), "least_length": least, "set_apart": windows}

    def as_outlined(self, outline: Mapping[str, Any]) -> "Panel":
        """The part that continues an earlier panel of the same series."""
        kept = self.keep([self.names.index(name) for name in outline["names"]])
        first = np.flatnonzero(kept.periods == outline["first"]).item()
        span = slice(first, max(np.flatnonzero(kept.indicator_counts())[-1] + 1, first + outline["least_length"]))
        windows = tuple(map(tuple, outline["set_apart"].tolist()))
        return replace(kept, periods=kept.periods[span], values=kept.values[span]).with_traits(set_apart=windows)

    def indicator_counts(self) -> NDArray[np.int64]:
        """For each period, how many series have an observation that covers it."""
        counts = np.zeros(len(self.periods), np.int64)
        for frequency in set(self.frequencies):
            own, columns = period_of(self.dates, frequency), np.equal(self.frequencies, frequency)
            observed = np.bincount(own - own[0], np.isfinite(self.values[:, columns]).sum(axis=1))
            counts += observed.astype(np.int64)[own - own[0]]
        return counts

    def within(self, windows: Collection[Window]) -> Flags:
        """Whether each period lies in one of the windows."""
        first, last = period_of(np.array(list(windows), "datetime64[D]").reshape(-1, 2), self.frequency).T
        return np.asarray(((self.periods[:, None] >= first) & (self.periods[:, None] <= last)).any(axis=1))

    def with_traits(self, **changes: Any) -> "Panel":
        return replace(self, traits=replace(self.traits, **changes))

    def require_columns(self, argument: str, names: Collection[str]) -> None:
        """Refuse an argument of the Python API that names a series which the data lack."""
        if unknown := sorted(str(name) for name in names if name not in self.names):
            close = suggestion(unknown[0], self.names)
            raise InputError(f"`{argument}` names columns that the data lack: {', '.join(unknown)}.{close}")

    @classmethod
    def from_long(cls, rows: pl.DataFrame, frequency: Frequency) -> "Panel":
        """From the columns `variable`, `category`, `frequency`, `date` and `value`."""
        if rows.is_empty():
            raise NotEnoughDataError("There are no observations to fit.")
        parts = rows.partition_by("variable", maintain_order=True)
        covered = [_base_periods(part, frequency) for part in parts]
        start = min(int(first.min()) for first, _ in covered)
        stop = max(int(last.max()) for _, last in covered) + 1
        values = np.full((stop - start, len(parts)), np.nan)
        for column, (part, (_, last)) in enumerate(zip(parts, covered, strict=True)):
            values[last - start, column] = part["value"].to_numpy()
        names, categories, frequencies = (
            tuple(part[label][0] for part in parts) for label in ("variable", "category", "frequency")
        )
        return cls(frequency, np.arange(start, stop), names, categories, frequencies, values)

    @classmethod
    def from_wide(cls, data: Any, frequencies: Mapping[str, Frequency], frequency: Frequency) -> "Panel":
        """From a user's polars or pandas frame: a `date` column or index, and a column for each series.

        `frequencies` names the series that are slower than `frequency`; any day of a period may date it.
        """
        if not isinstance(frequencies, Mapping):
            raise InputError(f"`frequencies` must map columns to frequencies, not be {frequencies!r}.")
        frame, frequencies = dated_frame(data, frequency), {str(name): own for name, own in frequencies.items()}
        if odd := [name for name, own in frequencies.items() if not isinstance(own, str)]:
            raise InputError(f"The frequency of {odd[0]} must be a word such as 'quarterly'.")
        names = [name for name in frame.columns if name != "date"]
        if unknown := sorted(set(frequencies) - set(names)):
            raise InputError(f"`frequencies` names columns that the data lack: {', '.join(unknown)}.")
        if not names:
            raise InputError("The data have no column but `date`.")
        return cls.from_long(
            pl.concat(_long_rows(frame, name, frequencies.get(name, frequency)) for name in names), frequency
        )


@lru_cache(maxsize=64)
def _spans(start: int, length: int, base: Frequency, own: Frequency) -> NDArray[np.int64]:
    first, last = periods_within(period_of(date_of(np.arange(start, start + length), base), own), own, base)
    spans = last - first + 1
    spans.flags.writeable = False
    return spans


def _base_periods(rows: pl.DataFrame, base: Frequency) -> tuple[Periods, Periods]:
    name, own = rows["variable"][0], rows["frequency"][0]
    allowed = FREQUENCIES[FREQUENCIES.index(base) :]
    if own not in allowed:
        raise InputError(f"{name} is declared {own!r}; this model takes {', '.join(allowed)} series.")
    periods = period_reported(rows["date"].to_numpy(), own)
    distinct, counts = np.unique(periods, return_counts=True)
    if counts.max() > 1:
        day = date_of(distinct[counts > 1], own)[0]
        raise InputError(f"{name} is declared {own} but has several values in the period dated {day}.")
    return periods_within(periods, own, base)


def _long_rows(frame: pl.DataFrame, name: str, frequency: Frequency) -> pl.DataFrame:
    if not (frame[name].dtype.is_numeric() or frame[name].dtype == pl.Null):
        raise InputError(f"The column {name} holds {frame[name].dtype}, not numbers.")
    rows = frame.select(
        variable=pl.lit(name),
        category=pl.lit(name),
        frequency=pl.lit(frequency),
        date="date",
        value=pl.col(name).cast(pl.Float64).fill_nan(None),
    ).drop_nulls()
    if rows.is_empty():
        raise InputError(f"The column {name} has no values.")
    if (infinite := rows.filter(pl.col("value").is_infinite())).height:
        raise InputError(f"The column {name} is infinite on {infinite['date'][0]}.")
    return rows
