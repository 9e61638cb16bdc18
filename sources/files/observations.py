"""From readings to one observation for each entity, period and vintage."""

from typing import Any

import polars as pl

from cyclescope.catalog.calendars import MONTHS_PER_PERIOD, Frequency, period_reported
from cyclescope.sources.files.grid import Findings, Source
from cyclescope.sources.files.periods import is_slower, period_start, shown_frequency
from cyclescope.sources.files.settings import advice

KEY = ["entity", "date", "vintage"]


def in_periods(readings: pl.DataFrame, frequency: Frequency, source: Source) -> pl.DataFrame:
    """Dates the readings as a Feed does, once it is sure that they fit the frequency."""
    days = readings["date"].unique().sort()
    if slower := is_slower(days.to_list(), frequency):
        fix = advice("frequency", slower)
        raise source.error(f"its dates are {slower}, but it is declared {frequency}; {fix}.")
    periods = pl.Series(period_reported(days.to_numpy(), frequency))
    if periods.is_duplicated().any():
        _refuse_crowded_periods(
            readings.with_columns(period=pl.col("date").replace_strict(days, periods)), frequency, source
        )
    if frequency not in MONTHS_PER_PERIOD:
        return readings
    starts = pl.Series([period_start(day, frequency) for day in days])
    return readings if starts.equals(days) else readings.with_columns(pl.col("date").replace_strict(days, starts))


def _refuse_crowded_periods(readings: pl.DataFrame, frequency: Frequency, source: Source) -> None:
    distinct = readings.filter(pl.col("value").is_not_null()).unique(KEY, keep="first", maintain_order=True)
    if pair := _first_pair(distinct, ["entity", "period", "vintage"]):
        first, second = pair
        shown = shown_frequency(readings["date"].unique().to_list())
        fix = advice("frequency", shown) if shown != frequency else "correct a date"
        if first["column"] != second["column"]:
            fix = f"{_skipping(pair)}, or {fix}"
        raise source.error(
            f"{first['entity']} has values for {first['date']} ({_spot(first, second, source)}) and "
            f"{second['date']} ({_spot(second, first, source)}), which is not {frequency}. Remove one, or {fix}."
        )


def with_districts_summed(readings: pl.DataFrame, source: Source, findings: Findings) -> pl.DataFrame:
    """A state with a missing district has no value: a missing part is not a zero."""
    is_part = pl.col("kind") == "district"
    parts = readings.filter(is_part)
    if parts.is_empty():
        return readings
    parts = without_repeats(parts, source, findings).with_columns(label=pl.col("entity"))
    parts = parts.with_columns(pl.col("entity").str.split(",").list.first())
    parts = parts.with_columns(expected=pl.col("label").n_unique().over("entity"))
    is_whole = pl.col("value").count() == pl.col("expected").first()
    sums = parts.group_by(KEY, maintain_order=True).agg(
        pl.col("line", "column").first(), kind=pl.lit("entity"), value=pl.when(is_whole).then(pl.col("value").sum())
    )
    findings.skip("states' values with a district missing", count=sums["value"].null_count())
    return pl.concat([readings.filter(~is_part), sums.select(readings.columns)])


def without_repeats(readings: pl.DataFrame, source: Source, findings: Findings) -> pl.DataFrame:
    """In the order of KEY. A repeat of the same value is dropped; one of another value is an error."""
    ordered = readings.sort(KEY, maintain_order=True)
    is_repeat = pl.all_horizontal(pl.col(name).eq_missing(pl.col(name).shift()) for name in KEY)
    if not ordered.select(is_repeat.any()).item():
        return ordered
    distinct = ordered.unique([*KEY, "value"], keep="first", maintain_order=True)
    findings.skip("repeats of a value", count=ordered.height - distinct.height)
    distinct = distinct.filter(pl.col("value").is_not_null() | (pl.len().over(KEY) == 1))
    if pair := _first_pair(distinct, KEY):
        first, second = pair
        if first["column"] != second["column"]:
            fix = f"Remove one, or {_skipping(pair)}."
        else:
            lines = advice("lines", "those of the one to read")
            fix = f"Remove one, or date them in a vintage column. If the file holds several tables, {lines}."
        raise source.error(
            f"conflicting values for {first['entity']} on {first['date']}: {first['value']:.15g} "
            f"({_spot(first, second, source)}) and {second['value']:.15g} ({_spot(second, first, source)}). {fix}"
        )
    return distinct


def _skipping(pair: list[dict[str, Any]]) -> str:
    return advice("skip_columns", " or ".join(str(reading["column"] + 1) for reading in pair))


def _first_pair(readings: pl.DataFrame, key: list[str]) -> list[dict[str, Any]]:
    return readings.filter(pl.len().over(key) > 1).sort(key, maintain_order=True).head(2).to_dicts()


def _spot(reading: dict[str, Any], other: dict[str, Any], source: Source) -> str:
    return source.spot(reading["line"], None if reading["column"] == other["column"] else reading["column"])
