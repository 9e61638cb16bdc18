"""Seasonal adjustment of weekly data by locally weighted regression, in the manner of the BLS's MoveReg."""

from collections.abc import Collection
from functools import lru_cache

import numpy as np
from scipy.linalg import solveh_banded

from cyclescope.catalog.calendars import Dates
from cyclescope.catalog.holidays import HOLIDAYS
from cyclescope.warehouse.harmonize.series import Floats, Series, is_positive

PANDEMIC = np.datetime64("2020-03-08"), np.datetime64("2021-12-31")
MINIMUM_WEEKS = 3 * 52

_HARMONICS = 26
_YEAR_DISCOUNT = 0.75  # the weight of a year falls by this factor with each year of distance
_TREND_STIFFNESS = 2e4  # passes under a fifth of an annual wave, which the next round takes back
_ROUNDS = 5
_RIDGE = 0.05
_HUBER_BEND = 2.5


def usable_weeks(series: Series) -> int:
    return int((~_in_pandemic(series.dates)).sum())


def adjust_weekly(series: Series, holidays: Collection[str] = tuple(HOLIDAYS)) -> Floats:
    """Remove a slowly changing pattern over the days of the year, and the effects of holiday weeks.

    The pandemic has no weight in the estimates. During it the factors apply only to the part of a value
    up to its level of the year before: a seasonal swing of 30% did not grow with thirty times the claims.
    """
    values = series.values
    pandemic = _in_pandemic(series.dates)
    if not is_positive(values):
        return values - _seasonal(series, values, ~pandemic, holidays)
    positive = values > 0
    factors = np.exp(_seasonal(series, np.log(np.where(positive, values, 1.0)), positive & ~pandemic, holidays))
    adjusted = values / factors
    year_before = (series.dates < PANDEMIC[0]) & (series.dates >= PANDEMIC[0] - np.timedelta64(364, "D"))
    if year_before.any():
        ordinary = np.minimum(values, factors * np.median(adjusted[year_before]))
        adjusted = np.where(pandemic, ordinary / factors + values - ordinary, adjusted)
    return adjusted


def _in_pandemic(dates: Dates) -> np.ndarray:
    return (dates >= PANDEMIC[0]) & (dates <= PANDEMIC[1])


def _seasonal(series: Series, values: Floats, usable: np.ndarray, holidays: Collection[str]) -> Floats:
    """Backfit a smooth trend and the seasonal regression, weighting outliers down."""
    design = _design(series.dates.tobytes(), tuple(holidays))
    years = series.dates.astype("datetime64[Y]").astype(np.int64)
    distinct, starts, own_year = np.unique(years, return_index=True, return_inverse=True)
    blocks = [slice(*span) for span in zip(starts, [*starts[1:], len(years)], strict=True)]
    nearness = _YEAR_DISCOUNT ** np.abs(distinct[:, None] - distinct)
    size = design.shape[1]
    weights, seasonal = usable.astype(np.float64), np.zeros(len(values))
    for _ in range(_ROUNDS):
        detrended = values - _trend(series.periods - series.periods[0], values - seasonal, weights)
        weighted = design * weights[:, None]
        grams = nearness @ np.stack([(weighted[rows].T @ design[rows]).ravel() for rows in blocks])
        moments = nearness @ np.stack([weighted[rows].T @ detrended[rows] for rows in blocks])
        coefficients = np.linalg.solve(grams.reshape(-1, size, size) + _RIDGE * np.eye(size), moments[..., None])
        seasonal = np.einsum("ij,ij->i", design, coefficients[own_year, :, 0])
        distance = np.abs(detrended - seasonal)
        bend = _HUBER_BEND * 1.4826 * np.median(distance[usable]) + 1e-12
        weights = usable * (bend / np.maximum(distance, bend)) ** 2
    return seasonal


@lru_cache(maxsize=8)
def _design(days: bytes, holidays: tuple[str, ...]) -> Floats:
    """Sines and cosines of the day of the year, and for each holiday its week and the next. States share it."""
    dates = np.frombuffer(days, "datetime64[D]")
    year = dates.astype("datetime64[Y]")
    opens, closes = year.astype("datetime64[D]"), (year + 1).astype("datetime64[D]")
    angles = 2 * np.pi * ((dates - opens) / (closes - opens))[:, None] * np.arange(1, _HARMONICS + 1)
    columns = [np.sin(angles), np.cos(angles)]
    span = range(dates[0].item().year - 1, dates[-1].item().year + 1)
    for name in holidays:
        feasts = np.array([HOLIDAYS[name](number) for number in span], dtype="datetime64[D]")
        if name == "easter":
            feasts -= np.timedelta64(2, "D")  # offices close on Good Friday, which ends the week before
        since = (dates - feasts[np.searchsorted(feasts, dates, side="right") - 1]).astype(np.int64)
        # Centred, so that adjusting leaves the year's level where it was.
        columns.append(np.column_stack([since // 7 == 0, since // 7 == 1]) - 7 / 365.25)
    return np.hstack(columns)


def _trend(positions: np.ndarray, values: Floats, weights: Floats) -> Floats:
    """Whittaker's smoother on the full calendar, where a gap has no weight."""
    length = int(positions[-1]) + 1
    band = np.zeros((3, length))
    for row, (first, second) in (
        (0, (0, 0)),
        (0, (1, 1)),
        (0, (2, 2)),
        (1, (0, 1)),
        (1, (1, 2)),
        (2, (0, 2)),
    ):
        stencil = (1.0, -2.0, 1.0)
        band[row, first : length - 2 + first] += _TREND_STIFFNESS * stencil[first] * stencil[second]
    band[0, positions] += weights
    target = np.zeros(length)
    target[positions] = weights * values
    return solveh_banded(band, target, lower=True)[positions]
