"""A sector's growth cycles, and how far it fell in each national recession."""

import numpy as np
import polars as pl

from cyclescope.catalog import nber
from cyclescope.catalog.calendars import Dates
from cyclescope.models.core.panel import Floats
from cyclescope.models.cycles.bry_boschan import MONTHLY, bry_boschan
from cyclescope.models.cycles.phases import FOUR_PHASES, Flags, four_phases, in_recession, recession_rows

_LEEWAY = np.timedelta64(12, "M")  # sectors lead and lag the nation
_RECESSIONS = np.array(nber.RECESSIONS, dtype="datetime64[M]")


def cycle_tables(dates: Dates, values: Floats) -> dict[str, pl.DataFrame]:
    contractions = bry_boschan(values, MONTHLY)
    contracting = in_recession(contractions, len(values))
    phases = pl.Series(FOUR_PHASES).gather(four_phases(contracting, values))
    return {
        "marts.recessions": recession_rows(contractions, dates, values),
        "marts.sector_phases": pl.DataFrame({"date": dates, "contracting": contracting, "phase": phases}),
        "marts.sector_recession_depths": recession_depths(dates, values),
    }


def near_recession(dates: Dates) -> Flags:
    """Whether each month lies within a year of an NBER recession."""
    return np.asarray(_windows(dates).any(axis=0))


def recession_depths(dates: Dates, values: Floats) -> pl.DataFrame:
    """The lowest value within a year of each NBER recession that the index covers from peak to trough."""
    covered = (_RECESSIONS[:, 0] >= dates[0]) & (_RECESSIONS[:, 1] <= dates[-1])
    lowest = np.where(_windows(dates)[covered], values, np.inf).argmin(axis=1)
    peaks, troughs = _RECESSIONS[covered].astype("datetime64[D]").T
    return pl.DataFrame({"nber_peak": peaks, "nber_trough": troughs, "date": dates[lowest], "value": values[lowest]})


def _windows(dates: Dates) -> Flags:
    months = dates.astype("datetime64[M]")
    return np.asarray((months >= _RECESSIONS[:, :1] - _LEEWAY) & (months <= _RECESSIONS[:, 1:] + _LEEWAY))
