"""The paper's rule for strikes, census hiring and other brief jumps in labor-market growth."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cyclescope.models.core.panel import Flags, Floats

_NEIGHBOURS, _DEVIATIONS = 5, 3.0


def local_outliers(values: Floats) -> Flags:
    """Flag values over three standard deviations from the median of themselves and five observations on either side.

    Gaps are skipped, and the first and last five observations are never flagged.
    """
    flags, seen = np.zeros(len(values), np.bool_), np.flatnonzero(~np.isnan(values))
    if len(seen) > 2 * _NEIGHBOURS:
        windows = sliding_window_view(values[seen], 2 * _NEIGHBOURS + 1)
        distance = np.abs(windows[:, _NEIGHBOURS] - np.median(windows, axis=1))
        flags[seen[_NEIGHBOURS:-_NEIGHBOURS]] = distance > _DEVIATIONS * windows.std(axis=1, ddof=1)
    return flags
