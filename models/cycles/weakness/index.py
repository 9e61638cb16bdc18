"""The Economic Weakness Index: the regions' regimes weighted by GDP, draw by draw (the paper's equation 16)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from cyclescope.catalog.calendars import Dates
from cyclescope.catalog.errors import NotEnoughDataError
from cyclescope.models.core.panel import Flags, Floats
from cyclescope.models.cycles.packing import PackedDraws
from cyclescope.models.cycles.probabilities import FORECAST_WEEKS
from cyclescope.models.cycles.weakness.weights import gdp_shares

BINS = 50

_ROUNDING = 1e-9


@dataclass(frozen=True)
class Weakness:
    """Arrays are regions by weeks unless they say otherwise."""

    regions: Sequence[str]
    dates: Dates
    past: int
    """How many of the weeks are not forecasts."""
    shares: Floats
    """Of all regions' GDP; zero where a region has no draws, or a thin value."""
    observed: Flags
    parts: Floats
    """They sum to the index."""
    draws: Floats
    """Of the index: draws by weeks."""
    notes: tuple[str, ...]


def weigh_regions(
    stored: Mapping[str, PackedDraws],
    references: pl.DataFrame,
    regions: Sequence[str],
    level: str,
    minimum_share: float,
    thin: pl.DataFrame | None = None,
) -> Weakness:
    """Weigh the weeks in which the regions with an index make `minimum_share` of GDP, and a year more.

    A region is left out of its `thin` weeks, and of the forecasts if its last week is one.
    """
    own = {row: stored[code] for row, code in enumerate(regions) if code in stored}
    if not own:
        raise NotEnoughDataError(f"no {level} is published")
    dates, offsets = _calendar(own)
    observed, drawn = np.zeros((2, len(regions), len(dates)), np.bool_)
    for row, packed in own.items():
        observed[row, offsets[row] : offsets[row] + packed.weeks] = True
        drawn[row, offsets[row] : offsets[row] + packed.weeks + packed.weeks_ahead] = True
    if thin is not None:
        is_thin = by_region(thin, "thin", regions, dates) == 1
        ends_thin = is_thin[np.arange(len(regions)), len(dates) - 1 - observed[:, ::-1].argmax(axis=1)]
        drawn &= ~is_thin & (observed | ~ends_thin[:, None])
        observed &= ~is_thin
    shares, notes = gdp_shares(references, regions, dates)
    shares = np.nan_to_num(shares) * drawn
    reach = (shares * observed).sum(axis=0)
    enough = np.flatnonzero(reach >= minimum_share - _ROUNDING)
    if not len(enough):
        raise NotEnoughDataError(
            f"the {len(own)} of {len(regions)} {level}s that are published make at most {reach.max():.0%} of GDP, "
            f"and it needs {minimum_share:.0%}. Run the other {level}s, or lower the setting minimum_gdp_share"
        )
    kept = slice(enough[0], enough[-1] + 1 + FORECAST_WEEKS)
    parts, draws = _sum_draws(own, offsets, shares / np.maximum(shares.sum(axis=0), _ROUNDING))
    past = int(enough[-1] + 1 - enough[0])
    return Weakness(
        regions, dates[kept], past, shares[:, kept], observed[:, kept], parts[:, kept], draws[:, kept], tuple(notes)
    )


def _calendar(own: Mapping[int, PackedDraws]) -> tuple[Dates, dict[int, int]]:
    first = min(packed.first_date for packed in own.values())
    offsets = {row: (packed.first_date - first).days // 7 for row, packed in own.items()}
    length = max(offsets[row] + packed.weeks + packed.weeks_ahead for row, packed in own.items())
    return np.datetime64(first) + 7 * np.arange(length), offsets


def _sum_draws(own: Mapping[int, PackedDraws], offsets: Mapping[int, int], weights: Floats) -> tuple[Floats, Floats]:
    """One region is unpacked at a time. Where regions differ in their number of draws, the fewer are repeated."""
    parts, total = np.zeros_like(weights), np.zeros((1, weights.shape[1]))
    for row, packed in own.items():
        draws = packed.unpack()
        count, weeks = np.lcm(len(total), len(draws)), slice(offsets[row], offsets[row] + draws.shape[1])
        if count > len(total):
            total = np.tile(total, (count // len(total), 1))
        repeats = total.reshape(-1, len(draws), total.shape[1])[:, :, weeks]
        np.add(repeats, weights[row, weeks], out=repeats, where=draws)
        parts[row, weeks] = draws.sum(axis=0, dtype=np.int32) / len(draws) * weights[row, weeks]
    return parts, total.clip(0, 1)


def index_rows(weakness: Weakness, probabilities: pl.DataFrame, band: float, minimum_share: float) -> pl.DataFrame:
    """Make the rows of marts.weakness; `probabilities` are those of marts.probabilities."""
    value, is_forecast = weakness.parts.sum(axis=0).clip(0, 1), np.arange(len(weakness.dates)) >= weakness.past
    percentiles = [(1 - band) / 2, 0.15, 0.5, 0.85, (1 + band) / 2]
    lower, lower_70, median, upper_70, upper = np.quantile(weakness.draws, percentiles, axis=0)
    columns = {
        "date": weakness.dates,
        "value": value,
        # When nearly all draws agree, the mean can lie outside the percentiles.
        "lower": np.minimum(lower, value),
        "upper": np.maximum(upper, value),
        "is_forecast": is_forecast,
        "median": median,
        "lower_70": lower_70,
        "upper_70": upper_70,
        "gdp_covered": weakness.shares.sum(axis=0).round(9),
        "gdp_observed": (weakness.shares * weakness.observed).sum(axis=0).round(9),
    }
    for measure in ("filtered", "contracting", "contracting_filtered"):
        values = by_region(probabilities, measure, weakness.regions, weakness.dates)
        covered = (weakness.shares * np.isfinite(values)).sum(axis=0)
        covered[is_forecast | (covered < minimum_share - _ROUNDING)] = np.nan
        columns[measure] = (np.nansum(weakness.shares * values, axis=0) / covered).clip(0, 1)
    return pl.DataFrame(columns, nan_to_null=True)


def density_rows(weakness: Weakness) -> pl.DataFrame:
    bins = (np.minimum(week * BINS + _ROUNDING, BINS - 1).astype(np.int64) for week in weakness.draws.T)
    shares = np.array([np.bincount(week, minlength=BINS) for week in bins]) / len(weakness.draws)
    weeks, filled = np.nonzero(shares)
    return pl.DataFrame({"date": weakness.dates[weeks], "bin_start": filled / BINS, "probability": shares[shares > 0]})


def by_region(rows: pl.DataFrame, column: str, regions: Sequence[str], dates: Dates) -> Floats:
    """Lay out rows with `entity` and `date` as regions by weeks, with NaN for a gap."""
    rows = rows.filter(pl.col("entity").is_in(regions), pl.col("date").is_between(dates[0].item(), dates[-1].item()))
    table = np.full((len(regions), len(dates)), np.nan)
    region = rows["entity"].replace_strict(regions, range(len(regions)), return_dtype=pl.Int64).to_numpy()
    table[region, np.searchsorted(dates, rows["date"].to_numpy())] = rows[column].cast(pl.Float64).to_numpy()
    return table
