"""One time series whose every value knows its source and how it was made."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cyclescope.catalog.calendars import Dates, Frequency, Periods, period_reported

Floats = NDArray[np.float64]
Texts = NDArray[np.object_]


@dataclass(frozen=True)
class Series:
    """Finite values in date order, at most one a period; a gap has no entry."""

    frequency: Frequency
    dates: Dates
    values: Floats
    sources: Texts
    methods: Texts
    """`observed`, or the steps that made the value, joined by `+`."""
    segments: NDArray[np.int64]
    """Stretches whose levels cannot be compared have different numbers; 0 is the top source's."""
    seasonally_adjusted: bool = False

    @classmethod
    def of(
        cls,
        frequency: Frequency,
        dates: Dates,
        values: Floats,
        source: str,
        method: str = "observed",
        seasonally_adjusted: bool = False,
    ) -> "Series":
        size = len(values)
        sources, methods = _repeated(source, size), _repeated(method, size)
        return cls(frequency, dates, values, sources, methods, np.zeros(size, np.int64), seasonally_adjusted)

    def __len__(self) -> int:
        return len(self.values)

    @cached_property
    def periods(self) -> Periods:
        return period_reported(self.dates, self.frequency)

    def take(self, which: NDArray[Any] | slice) -> "Series":
        return replace(self, **{name: getattr(self, name)[which] for name in _ARRAYS})

    def after_step(self, values: Floats, step: str) -> "Series":
        """The series with new values, `step` added to their method, and non-finite ones dropped."""
        methods = _repeated(step, len(self))
        for earlier in set(self.methods) - {"observed"}:
            methods[self.methods == earlier] = f"{earlier}+{step}"
        return replace(self, values=values, methods=methods).take(np.isfinite(values))

    def merged(self, other: "Series") -> "Series":
        """This series, with the other's values in the periods that it lacks."""
        extra = other.take(~np.isin(other.periods, self.periods))
        joined: dict[str, Any] = {name: np.concatenate([getattr(self, name), getattr(extra, name)]) for name in _ARRAYS}
        return replace(self, **joined).take(np.argsort(joined["dates"], kind="stable"))

    def positions(self, periods: Periods) -> NDArray[np.int64]:
        """Where each period stands in the series; -1 for a gap."""
        if not len(self):
            return np.full(len(periods), -1)
        found = np.minimum(np.searchsorted(self.periods, periods), len(self) - 1)
        return np.where(self.periods[found] == periods, found, -1)

    def at(self, periods: Periods) -> Floats:
        """The values in the given periods; NaN for a gap."""
        return np.append(self.values, np.nan)[self.positions(periods)]


def is_positive(values: Floats) -> bool:
    """Whether a series moves in proportion to its level. A rare zero, or a lone minus in a calm series, is a slip."""
    positive = values[values > 0]
    if len(values) - len(positive) > max(0.02 * len(values), len(values) >= 24):
        return False
    return bool((values >= 0).all() or np.quantile(np.abs(np.diff(np.log(positive))), 0.95) < np.log(1.5))


_ARRAYS = ("dates", "values", "sources", "methods", "segments")


def _repeated(text: str, size: int) -> Texts:
    """References to one string; `np.full` would make a copy for each."""
    return np.array([text], dtype=object).repeat(size)
