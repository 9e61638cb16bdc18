"""Giving an index the units of GDP growth, by matching its mean and standard deviation."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cyclescope.catalog.calendars import Frequency, Periods, periods_within
from cyclescope.catalog.errors import EstimationError, NotEnoughDataError

Floats = NDArray[np.float64]

MINIMUM_OVERLAP = 8


@dataclass(frozen=True)
class Scale:
    """`intercept + slope * index`. Contributions take the slope, and the intercept is their constant."""

    intercept: float
    slope: float

    def apply(self, index: Floats) -> Floats:
        return self.intercept + self.slope * index


def match_moments(index: Floats, target: Floats) -> Scale:
    """The rising line that gives `index` the mean and standard deviation of `target`.

    Both cover the same periods; those in which either is NaN are left out.
    """
    both = np.isfinite(index) & np.isfinite(target)
    if both.sum() < MINIMUM_OVERLAP:
        raise NotEnoughDataError(
            f"Scaling the index needs {MINIMUM_OVERLAP} periods in common with the series that it is "
            f"scaled to, and there are {both.sum()}."
        )
    index, target = index[both], target[both]
    if np.ptp(index) == 0 or np.ptp(target) == 0:
        raise EstimationError("The index cannot be scaled: it, or the series it is scaled to, is constant.")
    slope = float(target.std() / index.std())
    return Scale(float(target.mean() - slope * index.mean()), slope)


def period_means(values: Floats, periods: Periods, own: Frequency, over: Periods, slower: Frequency) -> Floats:
    """Means of `values`, on consecutive `periods`, over each slower period; NaN unless wholly covered."""
    first, last = (edge - periods[0] for edge in periods_within(over, slower, own))
    means = np.full(len(over), np.nan)
    for i in np.flatnonzero((first >= 0) & (last < len(periods))):
        means[i] = values[first[i] : last[i] + 1].mean()
    return means
