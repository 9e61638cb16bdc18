"""The calendar of four weeks a month: days 1-7, 8-14, 15-21, and the seven to ten that are left.

Week `4 * month + i` is the month's week `i`, from 0, with months numbered as in the catalog.
"""

from typing import Literal

import numpy as np
from numpy.typing import NDArray

from cyclescope.catalog.calendars import Dates, Periods, first_day, period_of
from cyclescope.models.core.panel import Floats

WEEKS_A_YEAR = 48


def week_of(dates: Dates) -> Periods:
    months = period_of(dates, "monthly")
    elapsed = (dates.astype("datetime64[D]") - first_day(months, "monthly")).astype(np.int64)
    return 4 * months + np.minimum(elapsed // 7, 3)


def week_start(weeks: Periods) -> Dates:
    return first_day(weeks // 4, "monthly") + 7 * (weeks % 4)


def week_end(weeks: Periods) -> Dates:
    return week_start(weeks + 1) - np.timedelta64(1, "D")


def days_in(weeks: Periods) -> NDArray[np.int64]:
    return (week_start(weeks + 1) - week_start(weeks)).astype(np.int64)


def days_in_month(weeks: Periods) -> NDArray[np.int64]:
    """Of the month that holds each week."""
    return (week_start(weeks // 4 * 4 + 4) - week_start(weeks // 4 * 4)).astype(np.int64)


def spread_over_days(week_ends: Dates, values: Floats) -> tuple[Dates, Floats]:
    """Give each calendar week's value to its seven days; where two weeks overlap, the later one's stands."""
    days = (week_ends[:, None] + np.arange(-6, 1)).ravel()[::-1]
    distinct, latest = np.unique(days, return_index=True)
    return distinct, values.repeat(7)[::-1][latest]


def into_weeks(days: Dates, values: Floats, weeks: Periods, how: Literal["sum", "mean"]) -> Floats:
    """Daily values in consecutive `weeks`. A week needs most of its days; those it lacks take the others' mean."""
    positions = week_of(days) - weeks[0]
    inside = (positions >= 0) & (positions < len(weeks))
    counts = np.bincount(positions[inside], minlength=len(weeks))
    totals = np.bincount(positions[inside], values[inside], minlength=len(weeks))
    lengths = days_in(weeks)
    means = np.where(2 * counts > lengths, totals / np.maximum(counts, 1), np.nan)
    return means * lengths if how == "sum" else means
