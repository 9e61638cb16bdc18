"""Signs that a number was mis-scanned or mistyped. They are reported; the number stays as printed."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from cyclescope.catalog.calendars import Frequency
from cyclescope.catalog.places import NATION, states
from cyclescope.sources.files.grid import Findings, Source
from cyclescope.sources.files.regions import declared
from cyclescope.sources.files.text import squeezed

# All in powers of ten.
_NEIGHBOURS_AGREE = 0.15
_NEAR_A_POWER = 0.1
_CALM_STEP = 0.06
_COMMON_MOVE = 0.3
_LATE_STATES = ("AK", "HI")
_MISSING_CODES = [1 - 10.0**digits for digits in range(2, 10)]


def report_slipped_decimals(series: pl.DataFrame, frequency: Frequency, source: Source, findings: Findings) -> None:
    """A lone value 10, 100 or 1,000 times off a calm series, on a date when other entities did not jump.

    A real shock, such as claims in March 2020, lasts or is shared. `series` is ordered by entity and date.
    """
    if series["vintage"].null_count() < series.height:
        series = series.unique(["entity", "date"], keep="last", maintain_order=True)
    value = pl.col("value")
    if series.select((value < 0).any()).item():
        # Near a change of sign any ratio can arise.
        series = series.filter(((value < 0).any() != (value > 0).any()).over("entity"))
    series = series.filter(value != 0)
    if series.height < 3:
        return
    size = np.log10(np.abs(series["value"].to_numpy()))
    step = np.diff(size, prepend=np.nan)
    step[np.diff(series["entity"].rle_id().to_numpy(), prepend=0) != 0] = np.nan
    padded = np.pad(step, 4, constant_values=np.nan)
    for row in np.flatnonzero((np.abs(step) > 0.8) | (np.abs(padded[5:-3]) > 0.8))[:5000]:
        power = _slip(padded[row : row + 10], at_ends=frequency == "annual")
        if power and not _is_shared(series, step, int(row)):
            cell = series.row(int(row), named=True)
            times = f"{10 ** abs(power):,} times {'larger' if power > 0 else 'smaller'}"
            findings.notice(
                "scanning_error",
                f"{source.at(cell['line'], cell['column'])}: {cell['value']:.15g} "
                f"({cell['entity']}, {cell['date']}) is about {times} than its neighbours, "
                "like a slipped decimal mark. It was read as printed.",
                (cell["entity"], cell["date"], cell["value"]),
            )


def _slip(steps: NDArray[np.float64], at_ends: bool) -> int:
    """The power of ten by which a value stands out; steps[4] leads to it and steps[5] away."""
    into, out_of = steps[4:6]
    before = steps[:4][::-1] if np.isfinite(into) else steps[:0]
    after = steps[6:] if np.isfinite(out_of) else steps[:0]
    around = np.abs(np.concatenate([side[np.isfinite(side).cumprod() > 0] for side in (before, after)]))
    if np.isfinite(into + out_of):
        offset, is_lone = (into - out_of) / 2, abs(into + out_of) < _NEIGHBOURS_AGREE
    else:
        offset, is_lone = np.nansum([into, -out_of]), at_ends and around.size > 0 and around.max() < _CALM_STEP
    is_calm = around.size == 0 or np.median(around) < _CALM_STEP
    return round(offset) if is_lone and is_calm and abs(offset - round(offset)) < _NEAR_A_POWER else 0


def _is_shared(series: pl.DataFrame, step: NDArray[np.float64], row: int) -> bool:
    same_day = (series["date"] == series["date"][row]).to_numpy(writable=True)
    same_day[row] = False
    others = np.abs(step[same_day & np.isfinite(step)])
    return others.size > 0 and bool(np.median(others) > _COMMON_MOVE)


def report_missing_codes(series: pl.DataFrame, source: Source, findings: Findings) -> None:
    """Archives write -999 for a missing value; it stands out where nothing else is negative."""
    negative = series.filter(pl.col("value") < 0)
    if 0 < negative.height < series.height and negative["value"].is_in(_MISSING_CODES).all():
        cell = negative.row(0, named=True)
        findings.notice(
            "scanning_error",
            f"{source.at(cell['line'], cell['column'])}: {cell['value']:.0f} looks like a code for a missing value. "
            f"It was read as a number (cells like it: {negative.height}). If it is a code, write NA in its place.",
        )


def report_totals(readings: pl.DataFrame, source: Source, findings: Findings) -> None:
    """Compares each printed total, the nation's or a Census region's, with the sum of its parts."""
    if readings["entity"].n_unique() < 3:
        return
    nations = declared().nations if declared().names else (NATION,)
    is_whole = (pl.col("kind") != "entity") | pl.col("entity").is_in(nations)
    wholes = readings.filter(is_whole & (pl.col("kind") != "outside") & pl.col("value").is_not_null())
    if wholes.is_empty() or readings["vintage"].n_unique() > 1:
        return
    parts = readings.filter(~is_whole | (pl.col("kind") == "outside")).unique(["entity", "date"])
    rounding = _rounding(parts["value"].drop_nulls().to_numpy())
    for (kind, label), printed in wholes.group_by("kind", "entity", maintain_order=True):
        members = parts.filter(pl.col("entity").is_in(_members(label))) if kind == "region" else parts
        if members.is_empty() or printed["date"].is_duplicated().any():
            continue
        compared = printed.join(_sums(members), on="date").filter(pl.col("count") > 1).sort("date")
        for row in _mismatches(compared, rounding, is_surely_whole=kind == "total"):
            findings.notice(
                "total_mismatch",
                f"{source.at(row['line'], row['column'])}: {label} is printed as {row['value']:.12g} "
                f"for {row['date']}, but its {row['count']} parts add to {row['sum']:.12g}{row['more']}. "
                "Nothing was changed.",
            )


def _members(region: str) -> list[str]:
    name = {"northcentral": "midwest"}.get(squeezed(region), squeezed(region))
    return [state.code for state in states().values() if name in (squeezed(state.region), squeezed(state.division))]


def _rounding(values: NDArray[np.float64]) -> float:
    """Half of the last printed digit."""
    with np.errstate(all="ignore"):
        for decimals in range(-3, 7):
            if np.allclose(values, np.round(values, decimals), rtol=1e-12, atol=0):
                return 0.5 * 10.0**-decimals
    return 1e-6


def _sums(parts: pl.DataFrame) -> pl.DataFrame:
    """Old totals leave out Alaska and Hawaii, and some take in outlying areas, so each sum is tried."""
    value, is_state = pl.col("value"), pl.col("kind") == "entity"
    return parts.group_by("date").agg(
        sum=value.filter(is_state).sum(),
        with_outside=value.sum(),
        contiguous=value.filter(is_state & ~pl.col("entity").is_in(_LATE_STATES)).sum(),
        count=value.filter(is_state).count(),
        gaps=value.null_count(),
    )


def _mismatches(compared: pl.DataFrame, rounding: float, is_surely_whole: bool) -> Iterator[dict[str, Any]]:
    total, count = pl.col("value"), pl.col("count")
    misses = pl.min_horizontal((pl.col(name) - total).abs() for name in ("sum", "with_outside", "contiguous"))
    adds_up = misses <= rounding * (count + 1) + 1e-9 * total.abs()
    # With a part missing, only a sum above the total proves anything.
    wrong = compared.filter(~adds_up & ((pl.col("gaps") == 0) | (pl.col("sum").abs() > total.abs())))
    right = compared.filter(adds_up).height
    if right >= max(1, wrong.height):
        yield from wrong.with_columns(more=pl.lit("")).to_dicts()
        return
    # Rates do not add up, nor do some of the states; the totals may also cover more than the table does.
    ratio = pl.col("sum") / total
    is_near = ratio.is_between(0.5, pl.min_horizontal(2.5, 0.75 * count)) & ((count >= 48) | is_surely_whole)
    if wrong.height and wrong.select(is_near.all()).item():
        more = f", and {wrong.height - 1} more dates differ, so it may cover other areas" if wrong.height > 1 else ""
        yield wrong.row(0, named=True) | {"more": more}
