"""Carrying a transformed series on past its end with a fallback, or back before its start with annual values."""

import numpy as np
from scipy.interpolate import CubicSpline

from cyclescope.catalog.calendars import PERIODS_PER_YEAR, date_of, last_day, period_of
from cyclescope.warehouse.harmonize.convert import aggregate
from cyclescope.warehouse.harmonize.series import Series

_ENDED = np.timedelta64(365, "D")  # a shorter wait may be a publication lag


def outlasts(fallback: Series, series: Series) -> bool:
    return bool(_end(fallback) - _end(series) > _ENDED)


def after(fallback: Series, series: Series) -> Series:
    """The fallback's periods that begin after the series has ended, so that none counts twice."""
    return fallback.take(fallback.periods > period_of(_end(series), fallback.frequency))


def continued(series: Series, fallback: Series) -> Series:
    """One series at the fallback's frequency, which may be lower. The fallback takes the mean of their overlap."""
    if series.frequency != fallback.frequency:
        series = aggregate(series, fallback.frequency, "mean")
    if not series:
        return fallback
    gaps = series.values - fallback.at(series.periods)
    later, shift = after(fallback, series), np.nanmean(gaps) if np.isfinite(gaps).any() else 0.0
    return series.merged(later.after_step(later.values + shift, "continued"))


def extended_back(series: Series, annual: Series) -> Series:
    """The periods before a change over a year starts, along a smooth curve that averages to each year's value."""
    count, first_year = PERIODS_PER_YEAR[series.frequency], period_of(series.dates[0], "annual")
    annual = annual.take(annual.periods <= first_year + 1)
    gaps = np.flatnonzero(np.diff(annual.periods) > 1)
    annual = annual.take(slice(gaps[-1] + 1 if len(gaps) else 0, None))
    if len(annual) < 2 or annual.periods[0] > first_year:
        return series
    edges = np.append(annual.periods, annual.periods[-1] + 1) * count
    summed = CubicSpline(edges, count * np.append(0, np.cumsum(annual.values)), bc_type="natural")
    periods = np.arange(edges[0], min(series.periods[0], edges[-1]))
    values = summed(periods + 1) - summed(periods)
    return series.merged(
        Series.of(series.frequency, date_of(periods, series.frequency), values, annual.sources[0], "interpolated")
    )


def _end(series: Series) -> np.ndarray:
    return last_day(series.periods[-1], series.frequency)
