"""From turning points to recessions and phase indicators.

A peak is the last period of an expansion and a trough the last period of a recession, as at the NBER.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from cyclescope.catalog.calendars import Dates
from cyclescope.models.core.panel import Flags, Floats


class Turn(NamedTuple):
    position: int
    is_peak: bool


class Recession(NamedTuple):
    """Positions in a series. No peak: under way when it starts. No trough: under way when it ends."""

    peak: int | None
    trough: int | None

    @property
    def periods(self) -> slice:
        """Those after the peak, up to the trough."""
        return slice(0 if self.peak is None else self.peak + 1, None if self.trough is None else self.trough + 1)


def alternate(peaks: Iterable[int], troughs: Iterable[int], level: Floats | None = None) -> list[Turn]:
    """Turns in order, one of each run of the same kind: the most extreme in `level`, or else the first."""
    candidates = sorted([*(Turn(int(t), True) for t in peaks), *(Turn(int(t), False) for t in troughs)])
    turns: list[Turn] = []
    for turn in candidates:
        if not turns or turns[-1].is_peak != turn.is_peak:
            turns.append(turn)
        elif level is not None:
            rise = level[turn.position] - level[turns[-1].position]
            if rise >= 0 if turn.is_peak else rise <= 0:
                turns[-1] = turn
    return turns


def recessions_between(turns: Sequence[Turn]) -> list[Recession]:
    """Pair each peak with the trough after it. The turns must alternate."""
    positions: list[int | None] = [turn.position for turn in turns]
    if turns and not turns[0].is_peak:
        positions.insert(0, None)
    if turns and turns[-1].is_peak:
        positions.append(None)
    return [Recession(*pair) for pair in zip(positions[::2], positions[1::2], strict=True)]


def without_thin(recessions: Sequence[Recession], thin: Flags) -> list[Recession]:
    """Each recession cut to the span of its periods that are not thin. One that reaches the last of those lasts."""
    if not thin.any():
        return list(recessions)
    positions, kept = np.arange(len(thin)), []
    for recession in recessions:
        own = positions[recession.periods][~thin[recession.periods]].tolist()
        if own:
            lasts = recession.trough is None or thin[own[-1] + 1 :].all()
            kept.append(Recession(own[0] - 1 if own[0] else None, None if lasts else own[-1]))
    return kept


def recession_rows(recessions: Sequence[Recession], dates: Dates, level: Floats) -> pl.DataFrame:
    """The rows of marts.recessions. `depth` is the change in `level` from peak to trough, so negative.

    Pass 100 times the log level for a depth in percent. A recession under way at the start is measured
    from the first period, which stands as its peak; one under way at the end is measured to the last.
    """
    first = np.array([peak or 0 for peak, _ in recessions], dtype=np.int64)
    last = np.array([len(dates) - 1 if trough is None else trough for _, trough in recessions], np.int64)
    days = dates.astype("datetime64[D]")
    ended = np.array([trough is not None for _, trough in recessions], dtype=np.bool_)
    return pl.DataFrame(
        {
            "peak": days[first],
            "trough": np.where(ended, days[last], np.datetime64("NaT", "D")),
            "periods": last - first,
            "depth": level[last] - level[first],
        }
    )


def in_recession_rows(rows: pl.DataFrame, dates: Dates) -> Flags:
    """The phase indicator again, from one entity's rows of marts.recessions."""
    flags = np.zeros(len(dates), dtype=np.bool_)
    for peak, trough in rows.select("peak", "trough").iter_rows():
        flags |= (dates > np.datetime64(peak)) & (True if trough is None else dates <= np.datetime64(trough))
    return flags
