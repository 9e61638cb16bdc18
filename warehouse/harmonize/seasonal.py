"""Seasonal adjustment: X-13 for months and quarters, STL where that is not to be had, regression for weeks."""

import hashlib
import json
import tempfile
from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from functools import reduce
from pathlib import Path

import numpy as np

from cyclescope.catalog.calendars import PERIODS_PER_YEAR
from cyclescope.catalog.holidays import HOLIDAYS
from cyclescope.warehouse.harmonize import weekly_seasonal, x13
from cyclescope.warehouse.harmonize.series import Floats, Series, is_positive

MINIMUM_YEARS = 3
_CACHE_FORMAT = b"1"  # change it with the X-13 specification


def adjust(series: Series, cache: Path | None = None, holidays: Collection[str] = tuple(HOLIDAYS)) -> Series:
    """Each unbroken stretch adjusted by itself. One under three years is dropped, so the result may be empty."""
    if series.seasonally_adjusted or series.frequency == "annual":
        return series
    adjusted = [
        part for stretch in _stretches(series) if (part := _adjust_stretch(stretch, cache, holidays)) is not None
    ]
    return replace(reduce(Series.merged, adjusted, series.take(slice(0))), seasonally_adjusted=True)


def _stretches(series: Series) -> list[Series]:
    """Split at a change of segment or a gap of over a year; overlong monthly series also overlap in parts."""
    per_year = PERIODS_PER_YEAR[series.frequency]
    breaks = np.flatnonzero((np.diff(series.periods) > per_year + 1) | (np.diff(series.segments) != 0)) + 1
    stretches = [series.take(rows) for rows in np.split(np.arange(len(series)), breaks) if len(rows)]
    if series.frequency == "weekly":
        return stretches
    longest, parts = x13.MAXIMUM_YEARS * per_year, []
    for stretch in stretches:
        while stretch.periods[-1] - stretch.periods[0] >= longest:
            cut = stretch.periods[-1] - longest
            parts.append(stretch.take(stretch.periods > cut))
            stretch = stretch.take(stretch.periods <= cut + 10 * per_year)
        parts.append(stretch)
    return parts


def _adjust_stretch(series: Series, cache: Path | None, holidays: Collection[str]) -> Series | None:
    if series.frequency == "daily":
        return None
    if series.frequency == "weekly":
        if weekly_seasonal.usable_weeks(series) < weekly_seasonal.MINIMUM_WEEKS:
            return None
        return series.after_step(weekly_seasonal.adjust_weekly(series, holidays), "weekly_seasonal")
    per_year = PERIODS_PER_YEAR[series.frequency]
    if len(series) < MINIMUM_YEARS * per_year:
        return None
    if (series.values <= 0).any() and is_positive(series.values):
        # The filters would turn additive for every year, so they take such a value for a hole.
        adjusted_rest = _adjust_stretch(series.take(series.values > 0), cache, holidays)
        return adjusted_rest and adjusted_rest.merged(series)
    # Holes are bridged for the filters' sake and stay holes in the result.
    positions = series.periods - series.periods[0]
    unbroken = np.interp(np.arange(positions[-1] + 1), positions, series.values)
    adjusted = _cached_x13(unbroken, int(series.periods[0]), per_year, cache)
    if adjusted is not None:
        return series.after_step(adjusted[positions], "x13")
    return series.after_step(_stl(unbroken, per_year)[positions], "stl")


def _stl(values: Floats, per_year: int) -> Floats:
    from statsmodels.tsa.seasonal import STL

    positive = (values > 0).all()
    seasonal = STL(np.log(values) if positive else values, per_year, seasonal=11, robust=True).fit().seasonal
    return values / np.exp(seasonal) if positive else values - seasonal


def _cached_x13(values: Floats, first_period: int, per_year: int, cache: Path | None) -> Floats | None:
    if cache is None:
        return x13.adjust(values, first_period, per_year)
    key = hashlib.sha256(_CACHE_FORMAT + f"/{first_period}/{per_year}/".encode() + values.tobytes()).hexdigest()
    path = cache / f"{key}.json"
    with suppress(OSError, ValueError, KeyError, TypeError):  # a missing or damaged entry is computed again
        entry = json.loads(path.read_bytes())
        stored = np.array(entry["values"], dtype=np.float64)
        if entry["checksum"] == _checksum(stored):
            return stored
    adjusted = x13.adjust(values, first_period, per_year)
    if adjusted is not None:
        with suppress(OSError):  # the cache only saves time
            cache.mkdir(parents=True, exist_ok=True)
            with tempfile.NamedTemporaryFile("w", dir=cache, delete=False) as file:
                json.dump({"checksum": _checksum(adjusted), "values": adjusted.tolist()}, file)
            Path(file.name).replace(path)
    return adjusted


def _checksum(values: Floats) -> str:
    return hashlib.sha256(values.tobytes()).hexdigest()
