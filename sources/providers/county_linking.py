"""Metro totals from a sample of counties that changes over time.

Before 2022 only some counties reported their permits monthly. A sum over whoever reported jumps with the sample,
and one over those that always reported can miss the metro's core.
"""

from itertools import groupby

import numpy as np
import polars as pl
from numpy.typing import NDArray

from cyclescope.sources.http.failures import BadReplyError

LINK_MONTHS = 12  # a whole year, so that the seasons cancel
LEAST_SHARE = 0.2  # fewer counties than hold this much of the metro say too little about it

Floats = NDArray[np.float64]


def linked_sums(members: pl.DataFrame, values: pl.DataFrame) -> pl.DataFrame:
    """`entity, date, value` for the metros of `members` (entity, county), from `values` (county, date, value)."""
    rows = values.select("county", "date", "value").drop_nulls().join(members, on="county").unique()
    if rows.select("entity", "county", "date").is_duplicated().any():
        raise BadReplyError("two values for one county and period")
    frames = [rows.select("entity", "date", "value").clear()]
    for (entity,), own in rows.group_by("entity"):
        wide = own.sort("county").pivot("county", index="date", values="value").sort("date")
        totals = pl.Series(chain_linked(wide.drop("date").to_numpy()), nan_to_null=True)
        frames.append(wide.select(entity=pl.lit(entity), date="date", value=totals.round(1)))
    return pl.concat(frames).drop_nulls()


def chain_linked(counties: Floats) -> Floats:
    """The total of each month, from months by counties with NaN where a county did not report.

    Months with the fullest sample are plain sums. Any other stretch is the sum of its counties divided by their
    share of the total in the nearest year, before and after it, in which they reported beside others. The share
    moves evenly from the one to the other, so neither end has a jump. NaN where no link can be made.
    """
    reported = ~np.isnan(counties)
    fullest = reported[::-1][reported[::-1].sum(axis=1).argmax()]
    counties, reported = counties[:, fullest], reported[:, fullest]
    totals = counties.sum(axis=1)
    stretches = [list(run) for _, run in groupby(range(len(counties)), key=lambda month: reported[month].tobytes())]
    for stretch in sorted(stretches, key=lambda months: -reported[months[0]].sum()):
        sample = reported[stretch[0]]
        if sample.all():
            continue
        part = counties[:, sample].sum(axis=1)
        overlap = np.flatnonzero(np.isfinite(part + totals) & (reported.sum(axis=1) > sample.sum()))
        ends = (overlap[overlap < stretch[0]][-LINK_MONTHS:], overlap[overlap > stretch[-1]][:LINK_MONTHS])
        shares = [part[end].sum() / totals[end].sum() for end in ends if totals[end].sum() > 0]
        if shares and min(shares) >= LEAST_SHARE:
            totals[stretch] = part[stretch] / np.linspace(shares[0], shares[-1], len(stretch) + 2)[1:-1]
    return totals
