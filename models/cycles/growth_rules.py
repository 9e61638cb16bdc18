"""Arias, Gascon and Rapach's rules for the turning points of a monthly growth rate.

Month t is a peak if growth turns from positive in t to negative in t+1 (P1), the quarter that ends in t
grew (P2), and each of the next two quarters shrank (P3). T1 to T3 are the same with the signs reversed.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cyclescope.models.cycles.phases import Flags, Floats, Recession, alternate, recessions_between


def date_recessions(growth: Floats, shocked: Flags | None = None) -> list[Recession]:
    """Of several peaks or troughs in a row the first counts, and a turn needs six later months.

    Where `shocked` months begin, one shrinking quarter makes a peak: the fall of 2020 lasted two months.
    """
    if len(growth) < 7:
        return []
    onset = np.zeros(len(growth)) if shocked is None else np.diff(shocked.astype(np.int64), prepend=0) > 0
    near_onset = np.convolve(onset, np.ones(4))[3:] > 0
    peaks = _turns(growth, near_onset)
    troughs = _turns(-growth, np.zeros(len(growth), dtype=np.bool_))
    level = np.cumsum(growth)
    opens_in_recession = _opens_in_recession(growth, peaks, troughs)
    if opens_in_recession:
        peaks = [0, *peaks]
    troughs = [t for t in troughs if peaks and t > peaks[0]]
    recessions = recessions_between(alternate(peaks, troughs))
    # Noise can hide a trough from the rules. A recession has ended all the same once its loss is made good.
    while (trough := _missed_trough(recessions, level)) is not None:
        troughs.append(trough)
        recessions = recessions_between(alternate(peaks, troughs))
    if opens_in_recession:
        recessions[0] = Recession(None, recessions[0].trough)
    return recessions


def _turns(growth: Floats, one_quarter_is_enough: Flags) -> list[int]:
    """The months that meet P1 to P3. A sum with a month past the end is NaN, and so meets nothing."""
    padded = np.concatenate([np.zeros(2), growth, np.full(6, np.nan)])
    quarters, size = sliding_window_view(padded, 3).sum(axis=1), len(growth)
    crosses = (growth > 0) & (padded[3 : size + 3] < 0)
    falls = (quarters[3 : size + 3] < 0) & ((quarters[6:] < 0) | one_quarter_is_enough)
    return [int(t) for t in np.flatnonzero(crosses & (quarters[:size] > 0) & falls)]


def _opens_in_recession(growth: Floats, peaks: list[int], troughs: list[int]) -> bool:
    """The peak lies before the data if they start by shrinking for two quarters, or down to a trough."""
    if growth[0] >= 0 or growth[:3].sum() >= 0:
        return False
    if growth[3:6].sum() < 0:
        return True
    return any(0 < t < 6 and growth[1 : t + 1].sum() < 0 and t < min(peaks, default=6) for t in troughs)


def _missed_trough(recessions: list[Recession], level: Floats) -> int | None:
    for peak, trough in recessions:
        start = peak or 0
        path = level[start : len(level) if trough is None else trough + 1]
        regained = np.flatnonzero(path[7:] > path[0])
        if len(regained):
            return start + 1 + int(path[1 : regained[0] + 7].argmin())
    return None
