"""Bry-Boschan turning points at any frequency, on the series itself as in Harding and Pagan's version."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cyclescope.catalog.errors import InputError
from cyclescope.models.cycles.phases import Floats, Recession, Turn, alternate, recessions_between


@dataclass(frozen=True)
class Rules:
    """Lengths in periods."""

    window: int
    """A turn is the extreme of this many periods on either side, so none lies closer to an end."""
    phase: int
    """The least time from a peak to a trough, or back."""
    cycle: int
    """The least time from peak to peak, and from trough to trough."""

    def __post_init__(self) -> None:
        if min(self.window, self.phase, self.cycle) < 1:
            raise InputError(f"The window, phase and cycle must each be at least one period: {self}.")


MONTHLY = Rules(window=5, phase=5, cycle=15)
QUARTERLY = Rules(window=2, phase=2, cycle=5)


def bry_boschan(level: Floats, rules: Rules) -> list[Recession]:
    """The contractions of a series: pass a level for classical cycles and growth for growth cycles."""
    return recessions_between(turning_points(level, rules))


def turning_points(level: Floats, rules: Rules) -> list[Turn]:
    """Alternating peaks and troughs that obey the rules."""
    level = np.asarray(level, dtype=np.float64)
    if level.ndim != 1 or not np.isfinite(level).all():
        raise InputError("Turning points need one series without gaps or infinite values.")
    turns = alternate(_local_maxima(level, rules.window), _local_maxima(-level, rules.window), level)
    while surplus := _outdone_by_an_end(turns, level) or _swing_to_drop(turns, level, rules):
        turns = [turn for turn in turns if turn not in surplus]
    return turns


def _local_maxima(level: Floats, window: int) -> list[int]:
    """The last period of a plateau counts as its maximum."""
    if len(level) <= 2 * window:
        return []
    around = sliding_window_view(level, 2 * window + 1)
    middle = around[:, window]
    highest = (middle >= around[:, :window].max(axis=1)) & (middle > around[:, window + 1 :].max(axis=1))
    return [int(position) + window for position in np.flatnonzero(highest)]


def _outdone_by_an_end(turns: list[Turn], level: Floats) -> list[Turn]:
    """A first or last turn that is less extreme than the end of the series next to it."""
    for turn, end in zip(turns[:1] + turns[-1:], (0, -1), strict=False):
        excess = level[turn.position] - level[end]
        if excess < 0 if turn.is_peak else excess > 0:
            return [turn]
    return []


def _swing_to_drop(turns: list[Turn], level: Floats, rules: Rules) -> list[Turn]:
    """The two ends of the smallest swing whose removal lengthens a phase or cycle that is too short.

    A crash that is too brief to be a phase thus absorbs the ripple before it and keeps its trough.
    """
    positions = np.array([turn.position for turn in turns], dtype=np.int64)
    swings = np.diff(level[positions]) * np.array([-1 if turn.is_peak else 1 for turn in turns[:-1]])
    suspects = set(np.flatnonzero(swings <= 0).tolist())
    for short in np.flatnonzero(positions[2:] - positions[:-2] < rules.cycle).tolist():
        suspects |= {short, short + 1}
    for short in np.flatnonzero(np.diff(positions) < rules.phase).tolist():
        suspects |= {max(short - 1, 0), short, min(short + 1, len(swings) - 1)}
    if not suspects:
        return []
    smallest = min(sorted(suspects), key=lambda swing: swings[swing])
    return turns[smallest : smallest + 2]
