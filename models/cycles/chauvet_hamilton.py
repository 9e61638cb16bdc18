"""Calling and dating recessions from a probability, by the rule of Chauvet and Hamilton (2006)."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import polars as pl

from cyclescope.catalog.calendars import Dates
from cyclescope.models.core.panel import Floats
from cyclescope.models.cycles.phases import Recession

CALL_START, CALL_END, MIDDLE = 0.66, 0.33, 0.5

_CALL_COLUMNS = dict.fromkeys(("peak", "start_called", "trough", "end_called"), pl.Date)


class Call(NamedTuple):
    """Positions, with None as in `Recession`."""

    peak: int | None
    start_called: int
    trough: int | None = None
    end_called: int | None = None

    @property
    def recession(self) -> Recession:
        return Recession(self.peak, self.trough)


def chauvet_hamilton(probability: Floats) -> list[Call]:
    """Call a start above 0.66 and an end under 0.33, and date each at the last crossing of 0.5. NaN is passed over."""
    calls: list[Call] = []
    last_low = last_high = None
    for t, value in enumerate(probability.tolist()):
        if calls and calls[-1].end_called is None:
            if value < CALL_END:
                calls[-1] = calls[-1]._replace(trough=last_high, end_called=t)
        elif value > CALL_START:
            calls.append(Call(last_low, t))
        last_low = t if value <= MIDDLE else last_low
        last_high = t if value >= MIDDLE else last_high
    return calls


def call_rows(calls: Sequence[Call], dates: Dates) -> pl.DataFrame:
    rows = [[_day(dates, t) for t in call._replace(peak=call.peak or 0)] for call in calls]
    return pl.DataFrame(rows, _CALL_COLUMNS, orient="row")


def _day(dates: Dates, position: int | None) -> date | None:
    return None if position is None else dates[position].item()
