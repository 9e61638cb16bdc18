"""The group that each region belongs to in each week. Every function gives labels for regions by weeks."""

from collections.abc import Callable, Sequence

import numpy as np
import polars as pl
from numpy.typing import NDArray

from cyclescope.catalog.calendars import Dates
from cyclescope.catalog.errors import NotEnoughDataError
from cyclescope.catalog.places import states
from cyclescope.models.core.panel import Floats
from cyclescope.models.cycles.weakness.weights import annual_table, years_of

Labels = NDArray[np.str_]

UNCLASSIFIED = "unclassified"
TOTAL, MINING, VOTE = "employment_level", "mining_logging_employment", "presidential_winner_democrat"
INDUSTRIES = (
    MINING,
    "construction_employment",
    "manufacturing_employment",
    "information_employment",
    "financial_employment",
    "government_employment",
)

_FEWEST_INDUSTRIES = 3
_FEWEST_REGIONS = 10
_RESOURCE_EDGES = (0.0025, 0.005, 0.01)


def divisions(references: pl.DataFrame, regions: Sequence[str], dates: Dates) -> Labels:
    return np.repeat([[states()[code].division] for code in regions], len(dates), axis=1)


def hachman_index(industries: Floats, totals: Floats) -> Floats:
    """Compute 1 / Σ (own share)² / (nation's share), for regions by industries and each one's total employment.

    All other employment is one more industry, which also takes in those that a region does not report.
    """
    reported = np.isfinite(industries) & np.isfinite(totals)[:, None]
    with np.errstate(invalid="ignore", divide="ignore"):
        nation = np.where(reported, industries, 0).sum(axis=0) / np.where(reported, totals[:, None], 0).sum(axis=0)
        reported &= nation > 0
        own, nation = np.where(reported, industries / totals[:, None], 0), np.where(reported, nation, 0)
        rest = (1 - own.sum(axis=1)) ** 2 / (1 - nation.sum(axis=1))
        index = 1 / (np.where(reported, own**2 / nation, 0).sum(axis=1) + rest)
    return np.where((reported.sum(axis=1) >= _FEWEST_INDUSTRIES) & (own.sum(axis=1) < 1), index, np.nan)


def diversification(references: pl.DataFrame, regions: Sequence[str], dates: Dates) -> Labels:
    """Class the regions by thirds of each year's Hachman indices."""
    years = years_of(references, TOTAL)
    totals = annual_table(references, TOTAL, regions, years)
    industries = np.stack([annual_table(references, name, regions, years) for name in INDUSTRIES], axis=1)
    # Only the years with the most industries: one that runs on alone must not change what is measured.
    counts = np.isfinite(industries).any(axis=0).sum(axis=0)
    classes = np.full(totals.shape, np.nan)
    for year in np.flatnonzero(counts == counts.max(initial=0)):
        index = hachman_index(industries[:, :, year], totals[:, year])
        if (known := np.isfinite(index)).sum() >= _FEWEST_REGIONS:
            classes[known, year] = np.digitize(index[known], np.quantile(index[known], [1 / 3, 2 / 3]))
    needed = (
        f"annual nonfarm_employment and {_FEWEST_INDUSTRIES} of {', '.join(INDUSTRIES)} in {_FEWEST_REGIONS} places"
    )
    return _by_week(classes, years, ("low", "intermediate", "high"), dates, needed)


def resources(references: pl.DataFrame, regions: Sequence[str], dates: Dates) -> Labels:
    """Class the regions by the share of mining and logging in employment."""
    years = years_of(references, TOTAL)
    share = annual_table(references, MINING, regions, years) / annual_table(references, TOTAL, regions, years)
    classes = np.where(np.isfinite(share), np.digitize(share, _RESOURCE_EDGES), np.nan)
    names = ("none", "low", "intermediate", "intensive")
    return _by_week(classes, years, names, dates, f"annual nonfarm_employment and {MINING}")


def votes(references: pl.DataFrame, regions: Sequence[str], dates: Dates) -> Labels:
    """An election counts from the week of the inauguration until the next."""
    if references.filter(variable=VOTE).is_empty():
        raise NotEnoughDataError(VOTE)
    elections = range(dates[0].item().year // 4 * 4 - 4, dates[-1].item().year + 1, 4)
    inaugurations = np.array([f"{year + 1}-01-20" for year in elections], "datetime64[D]")
    won = annual_table(references, VOTE, regions, elections)[:, np.searchsorted(inaugurations, dates, side="right") - 1]
    return np.select([won > 0.5, won <= 0.5], ["Democratic", "Republican"], UNCLASSIFIED)


def _by_week(classes: Floats, years: list[int], names: tuple[str, ...], dates: Dates, needed: str) -> Labels:
    """Each week takes the region's class in the nearest year that has one."""
    if not np.isfinite(classes).any():
        raise NotEnoughDataError(needed)
    distance = np.abs(dates.astype("datetime64[Y]").astype(np.int64)[:, None] + 1970 - np.array(years))
    chosen = np.full((len(classes), len(dates)), len(names))
    for row, own in enumerate(classes):
        if (known := np.isfinite(own)).any():
            chosen[row] = own[known][distance[:, known].argmin(axis=1)]
    return np.array([*names, UNCLASSIFIED])[chosen]


GROUPINGS: dict[str, Callable[[pl.DataFrame, Sequence[str], Dates], Labels]] = {
    "division": divisions,
    "diversification": diversification,
    "resources": resources,
    "vote": votes,
}
"""Each raises NotEnoughDataError with the data that it needs."""
OF_US_STATES = ("division", "vote")
