"""Alarms raised in real time, and how they compare with the recessions that were dated afterwards."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta

import numpy as np
import polars as pl

from cyclescope.catalog.calendars import period_of
from cyclescope.models.core.panel import Floats
from cyclescope.models.cycles.chauvet_hamilton import CALL_END, CALL_START

SAHM_RISE = 0.5
RULES = {"recession": (CALL_START, CALL_END), "contracting": (CALL_START, CALL_END), "sahm": (SAHM_RISE, SAHM_RISE)}
"""For each, the value at which an alarm goes off and the value under which it ends."""

_EARLIEST = timedelta(weeks=52)  # before a peak
_LATEST = timedelta(weeks=13)  # after a trough
_SCHEMA = pl.Schema(
    {"rule": pl.String, "outcome": pl.String, "date": pl.Date, "raised": pl.Date, "ended": pl.Date, "peak": pl.Date}
)

Spell = tuple[date, date | None]


def sahm_indicator(rate: pl.DataFrame) -> float:
    """The latest three-month mean of the unemployment rate, less the lowest of the twelve such means before it."""
    months = period_of(rate["date"].to_numpy(), "monthly")
    if not len(months) or months[-1] - months[0] < 14:
        return np.nan
    recent = np.interp(np.arange(months[-1] - 14, months[-1] + 1), months, rate["value"].to_numpy())
    means = np.convolve(recent, np.ones(3) / 3, "valid")
    return round(float(means[-1] - means[:-1].min()), 9)


def alarm_rows(record: pl.DataFrame, recessions: Sequence[Spell]) -> pl.DataFrame:
    """The rows of marts.alarms, from a column for each rule by `origin`, and the final peaks and troughs.

    An alarm belongs to a recession if it sounds at any time from a year before the peak to a quarter after the trough.
    """
    origins, rows = record["origin"].to_list(), list[tuple[object, ...]]()
    during = [(peak, trough) for peak, trough in recessions if origins[0] <= peak <= origins[-1]]
    for rule, (start, end) in RULES.items():
        found = set()
        for raised, ended in _alarms(origins, record[rule].cast(pl.Float64).to_numpy(), start, end):
            met = [
                peak
                for peak, trough in recessions
                if (ended is None or ended > peak or raised >= peak - _EARLIEST)
                and (trough is None or raised <= trough + _LATEST)
            ]
            outcome = "false" if not met else "first" if met[0] not in found and met[0] >= origins[0] else "repeat"
            rows.append((rule, outcome, raised, raised, ended, met[0] if met else None))
            found |= set(met)
        if record[rule].is_not_null().any():
            rows += [(rule, "missed", peak, None, None, peak) for peak, _ in during if peak not in found]
    weeks = (pl.col("raised") - pl.col("peak")).dt.total_days() // 7
    return pl.DataFrame(rows, _SCHEMA, orient="row").with_columns(weeks_after_peak=weeks)


def _alarms(origins: Sequence[date], values: Floats, start: float, end: float) -> Iterator[Spell]:
    raised = None
    for origin, value in zip(origins, values.tolist(), strict=True):
        if raised is None and value >= start:
            raised = origin
        elif raised is not None and value < end:
            yield raised, origin
            raised = None
    if raised is not None:
        yield raised, None
