"""Deflating, and the transformations that an indicator may declare."""

from dataclasses import replace

import numpy as np
import polars as pl
from scipy.interpolate import make_interp_spline

from cyclescope.catalog.calendars import PERIODS_PER_YEAR, date_of, period_of
from cyclescope.catalog.episodes import PANDEMIC
from cyclescope.catalog.indicators import Transformation
from cyclescope.warehouse.harmonize.series import Floats, Series

_MEDIAN_YEARS = 5
# Daily data go back 364 days, to the same weekday.
_YEAR_AGO = PERIODS_PER_YEAR | {"daily": 364}


def deflate(series: Series, prices: Series) -> Series:
    """In prices of the index's base period (100). A value whose period has no price is dropped."""
    prices = prices.take((prices.segments == 0) & (prices.values > 0))
    periods = period_of(date_of(series.periods, series.frequency), prices.frequency)
    return series.after_step(100 * series.values / prices.at(periods), "deflated")


def monthly_prices(quarterly: Series) -> Series:
    """The months of each quarter that has a price, at steady inflation from one quarter's middle to the next."""
    known = quarterly.take((quarterly.segments == 0) & (quarterly.values > 0))
    months = (3 * known.periods[:, None] + np.arange(3)).ravel()
    spread = replace(known.take(np.arange(len(months)) // 3), frequency="monthly", dates=date_of(months, "monthly"))
    if len(known) < 2:
        return spread.after_step(spread.values, "interpolated")
    line = make_interp_spline(3 * known.periods + 1, np.log(known.values), k=1)
    return spread.after_step(np.exp(line(months)), "interpolated")


def bridge_single_gaps(series: Series) -> Series:
    """Fill each hole of one period with the mean of its neighbours, marked `interpolated`."""
    before = np.flatnonzero((np.diff(series.periods) == 2) & (np.diff(series.segments) == 0))
    if not len(before):
        return series
    filled = Series(
        series.frequency,
        date_of(series.periods[before] + 1, series.frequency),
        (series.values[before] + series.values[before + 1]) / 2,
        series.sources[before],
        np.full(len(before), "interpolated", dtype=object),
        series.segments[before],
    )
    return series.merged(filled)


def trailing_median(series: Series, years: int) -> Floats:
    """Over the years' worth of periods up to each value. The pandemic's values are no norm, and do not count."""
    usual = pl.Series(series.values).set(pl.Series(series.dates).is_between(*PANDEMIC), None)
    window = f"{years * PERIODS_PER_YEAR[series.frequency]}i"
    return usual.rolling_median_by(pl.Series(series.periods), window, min_samples=1).forward_fill().to_numpy()


def transform(series: Series, transformation: Transformation) -> tuple[Series, int]:
    """The transformed series, and how many values were undefined because of a zero or negative level.

    Earlier values are found by date, never by position, so a hole or a 53-week year cannot shift a lag.
    Nothing is computed across two segments, and levels come from the top segment alone.
    """
    if transformation in ("level", "log"):
        series = series.take(series.segments == 0)
        if transformation == "level":
            return series, 0
        with np.errstate(divide="ignore", invalid="ignore"):
            return series.after_step(np.log(series.values), "log"), int((series.values <= 0).sum())

    if transformation == "log_ratio_to_median":
        series = series.take(series.segments == 0)
        with np.errstate(divide="ignore", invalid="ignore"):
            values = 100 * np.log(series.values / trailing_median(series, _MEDIAN_YEARS))
        return series.after_step(values, transformation), int((~np.isfinite(values)).sum())

    lag = _YEAR_AGO[series.frequency] if transformation.startswith("yoy_") else 1
    earlier = series.positions(series.periods - lag)
    comparable = (earlier >= 0) & (series.segments[earlier] == series.segments)
    now, then = series.values, np.where(comparable, series.values[earlier], np.nan)
    with np.errstate(divide="ignore", invalid="ignore"):
        if transformation.endswith("difference"):
            values = now - then
        elif transformation.endswith("log_growth"):
            values = 100 * (np.log(now) - np.log(then))
        elif transformation.endswith("symmetric_growth"):
            values = np.where((then >= 0) & (now >= 0), 200 * (now - then) / (now + then), np.nan)
        else:
            values = np.where((then > 0) & (now >= 0), 100 * (now / then - 1), np.nan)
    return series.after_step(values, transformation), int((comparable & ~np.isfinite(values)).sum())
