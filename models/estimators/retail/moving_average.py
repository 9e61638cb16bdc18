"""Daily values from their trailing moving average.

An average of k days says nothing about a pattern that repeats every k days, and the exact recursion
x[t] = x[t-k] + k (m[t] - m[t-1]) lets rounding errors grow without bound in just that pattern. Least squares with a
small penalty on daily changes has neither fault.
"""

import numpy as np
from scipy.linalg import solveh_banded

from cyclescope.catalog.calendars import Dates
from cyclescope.models.core.panel import Floats

_PENALTY = 1e-3
# The changes of independent days are k times as large as their average's. Much more is amplified noise.
_MOST_AMPLIFICATION = 1.25
# The recovered days must give the averages back, to this share of their typical change.
_MOST_MISFIT = 0.3


def recover_days(dates: Dates, averages: Floats, window: int) -> tuple[Dates, Floats, bool]:
    """The days that the averages cover, their values, and whether the recovery was stable.

    Where it is not, because the series is no such average or its window is very long, each average is given to the
    middle day of its window.
    """
    starts = (dates - dates[0]).astype(np.int64)
    size = int(starts[-1]) + window
    band, target, covered = np.zeros((window, size)), np.zeros(size), np.zeros(size, bool)
    for offset in range(window):
        target[starts + offset] += averages / window
        covered[starts + offset] = True
        band[: window - offset, starts + offset] += 1 / window**2
    band[0, :-1] += _PENALTY
    band[0, 1:] += _PENALTY
    band[1, :-1] -= _PENALTY
    daily = solveh_banded(band, target, lower=True)
    if not _is_stable(daily, starts, averages, window):
        return dates - window // 2, averages, False
    return (dates[0] + np.arange(1 - window, size + 1 - window))[covered], daily[covered], True


def _is_stable(daily: Floats, starts: np.ndarray, averages: Floats, window: int) -> bool:
    adjacent = np.diff(starts) == 1
    published = np.linalg.norm(np.diff(averages)[adjacent])
    recovered = np.linalg.norm(np.diff(daily[starts + window - 1])[adjacent])
    misfit = np.linalg.norm(np.convolve(daily, np.ones(window) / window, "valid")[starts] - averages)
    return bool(recovered < _MOST_AMPLIFICATION * window * published and misfit < _MOST_MISFIT * published)
