"""Seasonal adjustment on the calendar of four weeks a month.

Every function takes consecutive `weeks` that make up whole months, and series on them with NaN for a gap.
"""

import warnings
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cyclescope.catalog import episodes
from cyclescope.catalog.calendars import Dates, Periods
from cyclescope.catalog.holidays import HOLIDAYS
from cyclescope.models.core.panel import Floats
from cyclescope.models.estimators.retail.calendar import (
    WEEKS_A_YEAR,
    days_in,
    days_in_month,
    into_weeks,
    week_end,
    week_of,
    week_start,
)

LOCKDOWN = week_of(np.array(episodes.LOCKDOWN, "datetime64[D]"))
"""The first and last week that say nothing about seasons."""

_FACTOR_LAGS = 12
_FACTOR_MONTHS = 168
_OWN_YEARS = 10
_FEWEST_WHOLE_WEEKS = 8
# Holiday, and the first and last day of its shopping relative to it.
_HOLIDAY_WINDOWS = (("easter", -7, -1), ("easter", 0, 0), ("thanksgiving", 1, 5), ("labor", -2, 0))
_RIDGE = 0.05
_OUTLIER_SCORE = 2.5


def is_ordinary(weeks: Periods) -> np.ndarray:
    return (weeks < LOCKDOWN[0]) | (weeks > LOCKDOWN[1])


def extend_factors(months: Periods, factors: Floats) -> Floats:
    """Census factors (adjusted over unadjusted sales), with each gap forecast from the months before it.

    The log factor's change over a year is regressed on the change in the month's count of each weekday and in the
    days before Easter, and on its own twelve lags. With under five years, the factor of a year before stands.
    """
    logs, calendar = np.log(factors), _monthly_calendar(int(months[0]), len(months))
    for month in np.flatnonzero(np.isnan(logs)):
        if month >= 12:
            known = slice(max(month - _FACTOR_MONTHS, 0), month + 1)
            logs[month] = logs[month - 12] + _yearly_change(logs[known], calendar[known])
    return np.exp(logs)


def census_week_factors(sums: Floats, weeks: Periods, monthly_factors: Floats) -> Floats:
    """What weekly sums are multiplied by: (days in month / days in week) / 4 / usual ratio x the month's factor.

    The usual ratio is sales a day in the week over sales a day in its month, averaged over the complete months of
    the same name. A month that was never complete takes the median of the others.
    """
    lengths = days_in_month(weeks) / days_in(weeks)
    ratios = sums * lengths / sums.reshape(-1, 4).sum(axis=1).repeat(4)
    by_year = _by_year(np.where(is_ordinary(weeks), ratios, np.nan), weeks)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        usual = np.nanmean(by_year, axis=0).reshape(12, 4)
    usual = np.where(np.isnan(usual), np.nanmedian(usual, axis=0), usual)
    return lengths / 4 / usual.ravel()[weeks % WEEKS_A_YEAR] * monthly_factors.repeat(4)


def weekday_factors(days: Dates, values: Floats, weeks: Periods, within_month: bool) -> Floats:
    """What to divide each week of a daily series by, for the weekdays among its extra or missing days.

    A Census factor already holds the month's weekdays, so `within_month` leaves their effect in. The result is 1
    for a week without days, and throughout if fewer than eight calendar weeks are whole.
    """
    numbers, rows = np.unique(days.astype(np.int64) // 7, return_inverse=True)
    weekdays, table = days.astype(np.int64) % 7, np.full((len(numbers), 7), np.nan)
    table[rows, weekdays] = values
    whole = table[table.sum(axis=1) > 0]
    if len(whole) < _FEWEST_WHOLE_WEEKS:
        return np.ones(len(weeks))
    weights = np.median(whole / whole.mean(axis=1, keepdims=True), axis=0)
    weights /= weights.mean()
    factors = into_weeks(days, weights[weekdays], weeks, "mean")
    if within_month:
        counts = _monthly_calendar(int(weeks[0]) // 4, len(weeks) // 4)[:, -7:]
        factors /= (counts @ weights / counts.sum(axis=1)).repeat(4)
    return np.where(factors > 0, factors, 1.0)


def own_pattern(levels: Floats, weeks: Periods) -> Floats:
    """The additive pattern of a long series: each week's trimmed mean distance from a centred year, over ten years."""
    ordinary = np.pad(np.where(is_ordinary(weeks), levels, np.nan), WEEKS_A_YEAR // 2, constant_values=np.nan)
    years = sliding_window_view(ordinary, WEEKS_A_YEAR + 1)
    counts = np.isfinite(years).sum(axis=1)
    trend = np.where(counts >= 40, np.nansum(years, axis=1) / np.maximum(counts, 1), np.nan)
    distances = years[:, WEEKS_A_YEAR // 2] - trend
    latest = weeks[np.isfinite(distances)].max(initial=weeks[0])
    by_year = _by_year(np.where(weeks > latest - _OWN_YEARS * WEEKS_A_YEAR, distances, np.nan), weeks)
    ranked = np.sort(by_year, axis=0)
    known, rank = np.isfinite(ranked).sum(axis=0), np.arange(len(ranked))[:, None]
    kept = (rank >= known // 5) & (rank < known - known // 5)
    pattern = np.where(known > 0, np.where(kept, ranked, 0).sum(axis=0) / np.maximum(kept.sum(axis=0), 1), np.nan)
    return pattern[weeks % WEEKS_A_YEAR]


def without_holidays(growth: Floats, weeks: Periods) -> Floats:
    """Growth less its regression on moving holidays and on the weeks of the year that stand out every year.

    The mean stays in, and a series with under a year of ordinary weeks is left as it is.
    """
    usable = np.isfinite(growth) & is_ordinary(weeks)
    if usable.sum() < WEEKS_A_YEAR:
        return growth
    calendar = _weekly_calendar(int(weeks[0]), len(weeks))
    design = np.hstack([calendar, _outlier_dummies(growth, weeks, usable)])
    centred = design[usable] - design[usable].mean(axis=0)
    effects = np.linalg.solve(centred.T @ centred + _RIDGE * np.eye(design.shape[1]), centred.T @ growth[usable])
    return growth - (design - design[usable].mean(axis=0)) @ effects


def _outlier_dummies(growth: Floats, weeks: Periods, usable: np.ndarray) -> Floats:
    distances = np.where(usable, growth - np.median(growth[usable]), np.nan)
    by_year = _by_year(distances, weeks)
    years = np.isfinite(by_year).sum(axis=0)
    usual = np.nansum(by_year, axis=0) / np.maximum(years, 1)
    alike = np.abs(np.nansum(np.sign(by_year), axis=0)) == years
    large = np.abs(usual) > _OUTLIER_SCORE * 1.4826 * np.nanmedian(np.abs(distances))
    return (weeks[:, None] % WEEKS_A_YEAR == np.flatnonzero((years >= 2) & alike & large)).astype(np.float64)


def _by_year(values: Floats, weeks: Periods) -> Floats:
    margins = weeks[0] % WEEKS_A_YEAR, -(weeks[-1] + 1) % WEEKS_A_YEAR
    return np.pad(values, margins, constant_values=np.nan).reshape(-1, WEEKS_A_YEAR)


def _yearly_change(logs: Floats, calendar: Floats) -> float:
    """The forecast for the last month, which is unknown."""
    changes = logs[12:] - logs[:-12]
    if len(changes) <= _FACTOR_LAGS:
        return 0.0
    lagged = sliding_window_view(changes[:-1], _FACTOR_LAGS)
    shifts = calendar[12:] - calendar[:-12]
    design = np.hstack([shifts[_FACTOR_LAGS:], shifts[:-_FACTOR_LAGS], lagged])
    target = changes[_FACTOR_LAGS:]
    rows = np.isfinite(design).all(axis=1) & np.isfinite(target)
    if rows.sum() < 36 or not np.isfinite(design[-1]).all():
        return 0.0
    return float(design[-1] @ np.linalg.lstsq(design[rows], target[rows], rcond=1e-8)[0])


def _share_of_days(weeks: Periods) -> Floats:
    """For each week, the share of its days in each holiday window, then on each weekday."""
    days = np.arange(week_start(weeks[:1])[0], week_end(weeks[-1:])[0] + 1)
    years = range(days[0].item().year, days[-1].item().year + 1)
    marks = [
        np.isin(days, np.array([HOLIDAYS[name](y) for y in years], "datetime64[D]")[:, None] + np.arange(a, b + 1))
        for name, a, b in _HOLIDAY_WINDOWS
    ]
    marks += [days.astype(np.int64) % 7 == weekday for weekday in range(7)]
    return np.column_stack([into_weeks(days, mark.astype(np.float64), weeks, "mean") for mark in marks])


@lru_cache(maxsize=8)
def _monthly_calendar(first_month: int, count: int) -> Floats:
    weeks = np.arange(4 * first_month, 4 * (first_month + count))
    return (_share_of_days(weeks) * days_in(weeks)[:, None]).reshape(count, 4, -1).sum(axis=1)


@lru_cache(maxsize=8)
def _weekly_calendar(first_week: int, count: int) -> Floats:
    """The change from the week before in each holiday window's share, less its usual share of that week."""
    windows, weeks = len(_HOLIDAY_WINDOWS), np.arange(first_week - 1, first_week + count)
    return np.diff(_share_of_days(weeks) - _usual_shares()[weeks % WEEKS_A_YEAR], axis=0)[:, :windows]


@lru_cache(maxsize=1)
def _usual_shares() -> Floats:
    return _share_of_days(np.arange(84 * WEEKS_A_YEAR)).reshape(84, WEEKS_A_YEAR, -1).mean(axis=0)
