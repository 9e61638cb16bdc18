"""Periods of each frequency, numbered so that neighbours differ by one.

A week runs from Sunday to Saturday and is dated by its Saturday; longer periods are dated by their
first day. A week belongs to the month, quarter and year in which its Saturday falls.
"""

from datetime import date
from typing import Literal, get_args

import numpy as np
from numpy.typing import NDArray

Frequency = Literal["daily", "weekly", "monthly", "quarterly", "annual"]
FREQUENCIES: tuple[Frequency, ...] = get_args(Frequency)
"""From fastest to slowest."""

PERIODS_PER_YEAR: dict[Frequency, int] = {
    "daily": 365,
    "weekly": 52,
    "monthly": 12,
    "quarterly": 4,
    "annual": 1,
}
MONTHS_PER_PERIOD: dict[Frequency, int] = {"monthly": 1, "quarterly": 3, "annual": 12}

Dates = NDArray[np.datetime64]
Periods = NDArray[np.int64]

_FIRST_SATURDAY = 2  # 1970-01-03, in days since numpy's epoch


def period_of(dates: Dates, frequency: Frequency) -> Periods:
    """The period that holds each day."""
    days = dates.astype("datetime64[D]")
    if frequency == "daily":
        return days.astype(np.int64)
    if frequency == "weekly":
        return (days.astype(np.int64) - _FIRST_SATURDAY + 6) // 7
    return days.astype("datetime64[M]").astype(np.int64) // MONTHS_PER_PERIOD[frequency]


def month_of(day: date) -> int:
    return 12 * (day.year - 1970) + day.month - 1


def period_reported(dates: Dates, frequency: Frequency) -> Periods:
    """The period that a value dated so describes.

    Providers end their weeks on different days, so a weekly value goes to the Sunday-to-Saturday
    week with which its own seven days overlap most.
    """
    if frequency == "weekly":
        return period_of(dates.astype("datetime64[D]") - np.timedelta64(3, "D"), frequency)
    return period_of(dates, frequency)


def first_day(periods: Periods, frequency: Frequency) -> Dates:
    if frequency == "daily":
        return periods.astype("datetime64[D]")
    if frequency == "weekly":
        return (periods * 7 + _FIRST_SATURDAY - 6).astype("datetime64[D]")
    return (periods * MONTHS_PER_PERIOD[frequency]).astype("datetime64[M]").astype("datetime64[D]")


def last_day(periods: Periods, frequency: Frequency) -> Dates:
    return first_day(periods + 1, frequency) - np.timedelta64(1, "D")


def date_of(periods: Periods, frequency: Frequency) -> Dates:
    """The date that the marts give each period."""
    return last_day(periods, frequency) if frequency == "weekly" else first_day(periods, frequency)


def periods_within(periods: Periods, frequency: Frequency, finer: Frequency) -> tuple[Periods, Periods]:
    """The first and last `finer` period that belongs to each period, such as the weeks of a month."""
    first = period_of(first_day(periods, frequency), finer)
    following = period_of(first_day(periods + 1, frequency), finer)
    return first, following - 1
