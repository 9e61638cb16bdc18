"""Each state's share of GDP in each week, and annual references laid out by state."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from cyclescope.catalog.calendars import Dates
from cyclescope.catalog.errors import NotEnoughDataError
from cyclescope.catalog.places import states
from cyclescope.models.estimators.markov_switching.episodes import Floats

STATES = tuple(code for code in states() if code != "DC")

GDP = ("real_gdp_level", "nominal_gdp_level")


def annual_table(references: pl.DataFrame, variable: str, years: Sequence[int]) -> Floats:
    """The fifty states by years, with NaN for a gap."""
    rows = references.filter(variable=variable).select("entity", pl.col("date").dt.year(), "value")
    known = {(entity, year): value for entity, year, value in rows.iter_rows()}
    return np.array([[known.get((state, year), np.nan) for year in years] for state in STATES])


def years_of(references: pl.DataFrame, variable: str) -> list[int]:
    return sorted(set(references.filter(variable=variable)["date"].dt.year()))


def gdp_shares(references: pl.DataFrame, dates: Dates) -> tuple[Floats, list[str]]:
    """The fifty states by weeks, and notes. A state without GDP has NaN, and counts as average in the total.

    Shares run in a line from one year's middle to the next, and stand still before the first and after the last.
    """
    references = references.filter(pl.col("entity").is_in(STATES), pl.col("value") > 0)
    # All states take the same measure, real if as many have it, since real and nominal dollars do not compare.
    variable = max(GDP, key=lambda name: references.filter(variable=name)["entity"].n_unique())
    years = years_of(references, variable)
    gdp = annual_table(references, variable, years)
    known = np.isfinite(gdp).any(axis=1)
    complete = np.isfinite(gdp[known]).all(axis=0)
    if not known.any() or not complete.any():
        raise NotEnoughDataError("its weights need the states' annual real_gdp or gdp, in years that all of them have")
    shares = gdp[:, complete] / gdp[known][:, complete].sum(axis=0) * known.mean()
    middles = np.array([f"{year}-07-01" for year in years], "datetime64[D]")[complete].astype(np.int64)
    notes = []
    if variable != GDP[0]:
        notes.append("The weakness index is weighted by nominal GDP, because states lack annual real_gdp.")
    if not known.all():
        notes.append(
            f"There is no annual GDP for {', '.join(np.array(STATES)[~known])}. The weakness index leaves them out, "
            "and takes them to be of average size in saying how much it covers."
        )
    return np.array([np.interp(dates.astype(np.int64), middles, own) for own in shares]), notes
