"""Which series of a panel a factor model can use."""

from collections.abc import Collection

import numpy as np

from cyclescope.catalog.calendars import FREQUENCIES, Frequency, period_of
from cyclescope.catalog.errors import InputError, NotEnoughDataError
from cyclescope.models.core.panel import Floats, Panel

MOST_SERIES = 200

_COVERED_BY_PARTS = 0.9
_NEAR_COPY, _ALIKE = 0.999, 0.98  # correlations, of both the values and their changes
_FEWEST_TO_JUDGE = 24


def unusable_series(panel: Panel, fewest: int, largest: float = 1e100) -> dict[str, str]:
    """The series that cannot be standardized or that repeat another, each with the reason.

    Of two that repeat each other, the one with more observations stays.
    """
    reasons, usable = {}, dict[str, Floats]()
    where = " outside the periods set apart" if panel.traits.set_apart else ""
    for i in np.argsort(np.isnan(panel.values).sum(axis=0), kind="stable"):
        name, column = panel.names[i], panel.values[:, i]
        seen = column[~np.isnan(column)]
        if len(seen) < fewest:
            reasons[name] = f"it has {len(seen)} observations{where}, and needs {fewest}"
        elif not (size := np.abs(seen).max()) < largest:
            reasons[name] = f"it has values beyond {largest:g}"
        elif np.ptp(seen / (size or 1)) <= 1e-10:
            reasons[name] = f"it is constant{where}"
        elif twins := [other for other, values in usable.items() if _repeats(column / size, values)]:
            reasons[name] = f"it repeats {twins[0]}"
        elif twins := [other for other, values in usable.items() if _likeness(column / size, values) > _NEAR_COPY]:
            reasons[name] = f"it repeats {twins[0]} almost exactly"
        else:
            usable[name] = column / size
    return reasons


def doubts(panel: Panel, about: Collection[str] | None = None) -> list[str]:
    """Notes on series that can be fitted, but that look as if they were not prepared or declared as the model needs."""
    notes, values = [], np.where(panel.within(panel.traits.set_apart)[:, None], np.nan, panel.values)
    columns = dict(zip(panel.names, (values / np.nanmax(np.abs(panel.values), axis=0)).T, strict=True))
    asked = [name for name in panel.names if about is None or name in about]
    for position, name in enumerate(asked):
        i, column = panel.names.index(name), columns[name]
        if slower := _slower_frequency(panel, i):
            notes.append(f"{name} is fitted as {panel.frequencies[i]}, but looks {slower}. If it is, declare it so.")
        if _is_trending(column):
            notes.append(f"{name} looks like a trending level, which the model cannot fit well. Use its growth rate.")
        notes += [
            f"{name} and {other} are nearly the same series, so the factor may follow them alone. Drop one."
            for other in panel.names
            if other not in asked[position:] and _likeness(column, columns[other]) > _ALIKE
        ]
    return notes


def redundant_totals(panel: Panel) -> dict[str, str]:
    """A total only fills in for parts that are slower or shorter. Beside them it would count the same thing twice."""
    seen = {
        name: ~np.isnan(column)
        for name, frequency, column in zip(panel.names, panel.frequencies, panel.values.T, strict=True)
        if frequency == panel.frequency
    }
    return {
        total: f"its {panel.frequency} parts are used instead"
        for total, parts in panel.traits.totals.items()
        if total in panel.names
        and all(part in seen for part in parts)
        and (total not in seen or all(seen[part][seen[total]].mean() >= _COVERED_BY_PARTS for part in parts))
    }


def screened(panel: Panel, left_out: dict[str, str]) -> Panel:
    """The panel without these series. Raises NotEnoughDataError if too few are left, or a required one is not."""
    used, fewest = [name for name in panel.names if name not in left_out], panel.traits.fewest_series
    reasons = "".join(f" {name} is left out: {why}." for name, why in left_out.items())
    if len(used) < fewest:
        raise NotEnoughDataError(f"It needs {fewest} series and has {', '.join(used) or 'none'}.{reasons}")
    if lost := sorted(panel.traits.required & left_out.keys()):
        raise NotEnoughDataError(f"It cannot do without {lost[0]}.{reasons}")
    return panel.only(used)


def refuse_unusable(panel: Panel, reasons: dict[str, str]) -> None:
    """For the functions that fit all of a user's columns or none."""
    if reasons:
        raise NotEnoughDataError(" ".join(f"{name} cannot be used: {why}." for name, why in reasons.items()))
    screened(panel, {})


def check_size(panel: Panel, most_periods: int) -> None:
    periods, series = panel.values.shape
    if periods > most_periods or series > MOST_SERIES:
        raise InputError(
            f"The {panel.frequency} model takes up to {MOST_SERIES} series and {most_periods} periods. The data have "
            f"{series} series and {periods} periods, from {panel.dates[0]} to {panel.dates[-1]}."
        )


def _repeats(series: Floats, other: Floats) -> bool:
    """Whether the series is a linear function of the other, which would make the likelihood unbounded."""
    seen = ~np.isnan(series)
    x, y = series[seen] - series[seen].mean(), other[seen] - other[seen].mean()
    return bool(abs(x @ y) > (1 - 1e-6) * np.linalg.norm(x) * np.linalg.norm(y))


def _likeness(series: Floats, other: Floats) -> float:
    """The lesser of two correlations where the other covers the series: of their values, and of their changes."""
    both = ~np.isnan(series + other)
    if both.sum() < max(_FEWEST_TO_JUDGE, _COVERED_BY_PARTS * min(np.isfinite(series).sum(), np.isfinite(other).sum())):
        return 0.0
    x, y = series[both], other[both]
    return min(_trimmed_correlation(x, y), _trimmed_correlation(np.diff(x), np.diff(y)))


def _trimmed_correlation(x: Floats, y: Floats) -> float:
    """In absolute value, and without the largest twentieth of the values: one crash makes any two series alike."""
    size = np.abs(x - np.median(x))
    is_usual = size <= np.quantile(size, 0.95)
    x, y = x[is_usual] - x[is_usual].mean(), y[is_usual] - y[is_usual].mean()
    return float(abs(x @ y) / (np.linalg.norm(x) * np.linalg.norm(y) or np.inf))


def _is_trending(column: Floats) -> bool:
    """It runs along a line, or wanders slowly far from zero, as an index number does."""
    times = np.flatnonzero(np.isfinite(column))
    if len(times) < _FEWEST_TO_JUDGE or not np.ptp(values := column[times]):
        return False
    is_slow = np.diff(values).var() < min(0.1, 20 / len(times)) * values.var()
    is_straight = abs(np.corrcoef(times, values)[0, 1]) > (0.7 if values.min() > 0 else 0.9)
    return bool(is_slow and (is_straight or values.mean() > 5 * values.std()))


def _slower_frequency(panel: Panel, series: int) -> Frequency | None:
    """The slowest in whose periods the series has one value each, or one value repeated."""
    seen = np.isfinite(panel.values[:, series])
    dates, changes = panel.dates[seen], np.diff(panel.values[seen, series]) != 0
    for slower in FREQUENCIES[: FREQUENCIES.index(panel.frequencies[series]) : -1]:
        is_new_period = np.diff(period_of(dates, slower)) > 0
        if changes.sum() >= 4 and not (changes & ~is_new_period).any():
            return slower
    return None
