"""A common factor has neither a sign nor units of its own. These come from series that are known."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from cyclescope.catalog.calendars import Frequency, Periods, period_of, periods_within
from cyclescope.catalog.errors import EstimationError, NotEnoughDataError
from cyclescope.models.core.aggregation import aggregation_weights
from cyclescope.models.core.panel import Flags, Floats
from cyclescope.models.core.result import Scale

MINIMUM_OVERLAP = 8
TRACKS = 0.3
"""The least correlation with the scale's series that passes without a note."""

_WEAK_LOADING = 0.15  # as a share of the largest
_LEAST_BASE = 0.33  # of the index's periods
_OVERSTATED = 1.5
_BREAK, _BESIDE_A_BREAK = 7.0, 2.5  # standard deviations


def signed_loadings(loadings: pl.DataFrame, signs: Mapping[str, int]) -> dict[str, float]:
    """Of the series whose cyclicality is known: positive where the loading has the sign that it implies."""
    return {name: signs[name] * value for name, value in loadings.select("variable", "value").rows() if name in signs}


def direction(loadings: pl.DataFrame, signs: Mapping[str, int]) -> int | None:
    """1 if most of these series have loadings of the right sign, else -1; None if there are none. Size breaks a tie."""
    votes = np.array(list(signed_loadings(loadings, signs).values()))
    return None if not len(votes) else -1 if (np.sign(votes).sum() or votes.sum()) < 0 else 1


def is_weak(loadings: pl.DataFrame, name: str) -> bool:
    """Whether the series moves too little with the others to say which way is up."""
    own = loadings.filter(variable=name).row(0, named=True)
    is_small = abs(own["value"]) < _WEAK_LOADING * np.abs(loadings["value"].to_numpy()).max()
    return bool(is_small or own.get("lower", 1) < 0 < own.get("upper", 1))


def standardizing(index: Floats) -> Scale:
    """The line that gives mean 0 and standard deviation 1."""
    slope = 1 / float(np.nanstd(index))
    return Scale(-slope * float(np.nanmean(index)), slope)


def zero_at_mean(scale: Scale, index: Floats, base: Flags) -> Scale:
    """The same slope, with zero at the index's mean in the base periods. A short base is passed over."""
    if (base & np.isfinite(index)).sum() < _LEAST_BASE * len(index):
        return scale
    return Scale(-scale.slope * float(np.nanmean(index[base])), scale.slope)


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
    """Means of `values`, on consecutive `periods`, over each longer period; NaN unless wholly covered."""
    first, last = (edge - periods[0] for edge in periods_within(over, slower, own))
    means, lengths, is_covered = np.full(len(over), np.nan), last - first + 1, (first >= 0) & (last < len(periods))
    for length in np.unique(lengths[is_covered]):
        alike = is_covered & (lengths == length)
        means[alike] = values[first[alike, None] + np.arange(length)].mean(axis=1)
    return means


def _robust_scores(values: Floats) -> Floats:
    """Distances from the median, in standard deviations as the first and last deciles imply them."""
    low, middle, high = np.quantile(values, [0.1, 0.5, 0.9], method="nearest")
    return (values - middle) / ((high - low) / 2.563 or np.inf)


@dataclass(frozen=True)
class ScaleSeries:
    """A series whose units an index takes, such as GDP growth, beside the calendar of that index."""

    name: str
    rows: pl.DataFrame
    """`frequency`, `date` and `value`."""
    index_frequency: Frequency
    index_periods: Periods
    is_monthly_growth: bool = False
    """Both are changes from the period before, so the series' quarter depends on five months of the index."""

    @property
    def values(self) -> Floats:
        return self.rows["value"].to_numpy()

    def aggregate(self, index: Floats) -> Floats:
        """The index as the series would measure it; NaN where it does not cover all that the value depends on."""
        if self.rows.is_empty():
            raise NotEnoughDataError(f"There is no {self.name} to give the index its scale.")
        frequency = self.rows["frequency"][0]
        periods = period_of(self.rows["date"].to_numpy(), frequency)
        if not self.is_monthly_growth:
            return period_means(index, self.index_periods, self.index_frequency, periods, frequency)
        first, last = (
            edge - self.index_periods[0] for edge in periods_within(periods, frequency, self.index_frequency)
        )
        triangle = aggregation_weights(int(last[0] - first[0]) + 1, "growth")[0]
        smoothed = np.convolve(np.append(np.full(len(triangle) - 1, np.nan), index), triangle, "valid")
        return np.where((last >= 0) & (last < len(index)), smoothed.take(last, mode="clip"), np.nan)

    def overlap(self, index: Floats) -> tuple[Floats, Floats]:
        """The aggregated index and the series, in the periods that have both."""
        aggregated = self.aggregate(index)
        both = np.isfinite(aggregated)
        if both.sum() < MINIMUM_OVERLAP:
            raise NotEnoughDataError(
                f"The scale needs {MINIMUM_OVERLAP} {self.rows['frequency'][0]} values of {self.name} within the "
                f"indicators' dates and outside a shock, and there are {both.sum()}."
            )
        return aggregated[both], self.values[both]

    def without_breaks(self, index: Floats) -> tuple["ScaleSeries", list[str]]:
        """Drop jumps that the index does not show, such as a change of base year, and say which they are."""
        aggregated = self.aggregate(index)
        both = np.flatnonzero(np.isfinite(aggregated))
        if len(both) <= MINIMUM_OVERLAP:
            return self, []
        ours, theirs = _robust_scores(aggregated[both]), _robust_scores(self.values[both])
        is_unseen = np.abs(ours) < np.abs(theirs) / 3
        pandemic = self.rows["date"].dt.year().is_in([2020, 2021]).to_numpy()[both]
        if (np.abs(ours[pandemic]) > _BESIDE_A_BREAK).any():  # real jumps, though not in step with the index's
            is_unseen &= ~pandemic
        jumps = is_unseen & (np.abs(theirs) > _BREAK)
        # Averaging months into quarters spreads a break over two of them.
        jumps |= is_unseen & (np.abs(theirs) > _BESIDE_A_BREAK) & (np.convolve(jumps, [1, 0, 1], "same") > 0)
        if not jumps.any():
            return self, []
        dates = ", ".join(map(str, self.rows["date"].gather(both[jumps])))
        note = f"{self.name} has a break that the index does not show, so {dates} had no part in the scale."
        return replace(self, rows=self.rows.filter(~np.isin(np.arange(self.rows.height), both[jumps]))), [note]

    def correlation(self, index: Floats) -> float:
        self.match(index)  # which refuses a constant series
        return float(np.corrcoef(*self.overlap(index))[0, 1])

    def match(self, index: Floats, centered: bool = False) -> Scale:
        """The index gets the series' standard deviation and mean. If `centered`, zero stands for that mean."""
        ours, theirs = self.overlap(index)
        return match_moments(ours, theirs - centered * theirs.mean())

    def shock_notes(self, index: Floats, usual: Floats) -> list[str]:
        """A scale found in the `usual` months, which are NaN in a shock, is carried far outside them."""
        aggregated = self.aggregate(index)
        inside = np.isfinite(aggregated) & np.isnan(self.aggregate(usual))
        if not inside.any():
            return []
        calm = self.values[~inside]
        ours, theirs = (np.abs(series[inside] - calm.mean()).max() for series in (aggregated, self.values))
        if ours <= _OVERSTATED * max(theirs, 2 * calm.std()):
            return []
        return [f"In the shock's months the index moves by {ours:.0f} and {self.name} by only {theirs:.0f}."]
