"""Calling and dating recessions from a probability, by the rule of Chauvet and Hamilton (2006)."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np
import polars as pl

from cyclescope.catalog import nber
from cyclescope.catalog.calendars import Dates, last_day, period_of
from cyclescope.models.cycles.phases import Recession
from cyclescope.models.estimators.markov_switching.episodes import Floats

CALL_START, CALL_END, MIDDLE = 0.66, 0.33, 0.5

_WEEKS_OF_GRACE = 26  # a call that begins this long after the NBER's trough is still of that recession

_CALL_COLUMNS = dict.fromkeys(("peak", "start_called", "trough", "end_called"), pl.Date)
_TIMING_COLUMNS = pl.Schema({"nber_date": pl.Date, "turn": pl.String, "dated": pl.Date, "called": pl.Date})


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


def timing_rows(calls: Sequence[Call], dates: Dates) -> pl.DataFrame:
    """For each NBER turn within `dates`. Of several calls in one recession, the first starts and the last ends it."""
    rows = pl.DataFrame(list(_turns(calls, dates)), _TIMING_COLUMNS, orient="row")
    late = {"weeks_late": "dated", "weeks_to_call": "called"}
    return rows.with_columns(**{k: (pl.col(v) - pl.col("nber_date")).dt.total_days() // 7 for k, v in late.items()})


def _turns(calls: Sequence[Call], dates: Dates) -> Iterator[tuple[date | None, str, date | None, date | None]]:
    month_ends = last_day(period_of(np.array(nber.RECESSIONS, "datetime64[D]"), "monthly"), "monthly")
    for peak, trough in ((month_ends - dates[0]).astype(np.int64) // 7).tolist():
        met = [
            call
            for call in calls
            if (call.peak or 0) < trough + _WEEKS_OF_GRACE and (call.trough is None or call.trough > peak)
        ]
        start, end = (met[0][:2], met[-1][2:]) if met else ((None, None), (None, None))
        for week, turn, (dated, called) in ((peak, "peak", start), (trough, "trough", end)):
            if 0 <= week < len(dates):
                yield _day(dates, week), turn, _day(dates, dated), _day(dates, called)


def _day(dates: Dates, position: int | None) -> date | None:
    return None if position is None else dates[position].item()
