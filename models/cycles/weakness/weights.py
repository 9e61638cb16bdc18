"""Each region's share of GDP in each week, and annual references laid out by region."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from cyclescope.catalog.calendars import Dates
from cyclescope.catalog.errors import NotEnoughDataError
from cyclescope.models.core.panel import Floats

GDP = ("real_gdp_level", "nominal_gdp_level")


def annual_table(references: pl.DataFrame, variable: str, regions: Sequence[str], years: Sequence[int]) -> Floats:
    """Lay out regions by years, with NaN for a gap."""
    rows = references.filter(variable=variable).select("entity", pl.col("date").dt.year(), "value")
    known = {(entity, year): value for entity, year, value in rows.iter_rows()}
    return np.array([[known.get((region, year), np.nan) for year in years] for region in regions])


def years_of(references: pl.DataFrame, variable: str) -> list[int]:
    return sorted(set(references.filter(variable=variable)["date"].dt.year()))


def gdp_shares(references: pl.DataFrame, regions: Sequence[str], dates: Dates) -> tuple[Floats, list[str]]:
    """Return regions by weeks, and notes. A region without GDP has NaN, and counts as average in the total.

    Shares run in a line from one year's middle to the next, and stand still before the first and after the last.
    """
    references = references.filter(pl.col("entity").is_in(regions), pl.col("value") > 0)
    # All regions take the same measure, real if as many have it, since real and nominal dollars do not compare.
    variable = max(GDP, key=lambda name: references.filter(variable=name)["entity"].n_unique())
    years = years_of(references, variable)
    gdp = annual_table(references, variable, regions, years)
    known = np.isfinite(gdp).any(axis=1)
    complete = np.isfinite(gdp[known]).all(axis=0)
    if not known.any() or not complete.any():
        raise NotEnoughDataError("its weights need annual real_gdp or gdp, in years that every place has")
    shares = gdp[:, complete] / gdp[known][:, complete].sum(axis=0) * known.mean()
    middles = np.array([f"{year}-07-01" for year in years], "datetime64[D]")[complete].astype(np.int64)
    notes = []
    if variable != GDP[0]:
        notes.append("The weakness index is weighted by nominal GDP, because some places lack annual real_gdp.")
    if not known.all():
        notes.append(
            f"There is no annual GDP for {', '.join(np.array(regions)[~known])}. The weakness index leaves them out, "
            "and takes them to be of average size in saying how much it covers."
        )
    return np.array([np.interp(dates.astype(np.int64), middles, own) for own in shares]), notes
