"""The growth cycles of a monthly index."""

import polars as pl

from cyclescope.catalog.calendars import Dates
from cyclescope.models.core.panel import Floats
from cyclescope.models.cycles.bry_boschan import MONTHLY, bry_boschan
from cyclescope.models.cycles.phases import recession_rows


def cycle_tables(dates: Dates, values: Floats) -> dict[str, pl.DataFrame]:
    """Date the contractions of the index itself, by Bry and Boschan's rules."""
    return {"marts.recessions": recession_rows(bry_boschan(values, MONTHLY), dates, values)}
