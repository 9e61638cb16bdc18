"""Bridge equations: quarterly growth from the growth of earlier indicators, with the errors that this would have made.

All arrays are on one calendar of whole quarters that ends with the last target.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import ndtri

from cyclescope.models.core.panel import Floats
from cyclescope.models.forecasting.regression import robust_regression

_TRIANGLE = np.array([1, 2, 3, 2, 1]) / 3  # the months' growth in a quarter's, after Mariano and Murasawa
_LAGS = 3
_CLIP = 4.0  # robust standard deviations; a strike or a lockdown moves the level but does not carry on
_PRIOR_DEVIATION = 0.3
_FEWEST_ERRORS = 5


@dataclass(frozen=True)
class Outlook:
    growth: Floats
    """In each quarter: as published, or else forecast."""
    errors: Floats
    """Row r holds each quarter's error had the same forecast been made r + 1 quarters earlier, from data as ragged
    as today's and with today's coefficients. Zero for a published quarter, NaN where the outcome is unknown."""
    parameter_errors: Floats
    """Quarters by independent standard normal sources: what the coefficients' uncertainty adds."""


def from_months(growth: Floats, months_in_quarter: Floats = _TRIANGLE) -> Outlook:
    """Carry monthly growth forward with an AR(3) of its clipped values, and aggregate it to quarters."""
    months, known = len(growth), int(np.flatnonzero(~np.isnan(growth))[-1]) + 1
    first = int(np.flatnonzero(~np.isnan(growth))[0])
    centre = np.nanmedian(growth)
    distances = np.abs(growth[~np.isnan(growth)] - centre)
    bound = _CLIP * (1.4826 * np.median(distances) or distances.std())
    filled = np.where(np.isnan(growth), centre, growth)[:known]
    paths = _paths(np.clip(filled - centre, -bound, bound), first, months - known, months // 3, bound) + centre

    ahead = np.arange(known, months) - 3 * np.arange(1, len(paths))[:, None]
    outcomes = np.where((ahead >= 0) & (ahead < known), filled[ahead.clip(0, known - 1)], np.nan)
    lags = np.arange(2, months, 3) - np.arange(months)[:, None]
    span = len(months_in_quarter)
    weights = np.where((lags >= 0) & (lags < span), months_in_quarter[lags.clip(0, span - 1)], 0)
    misses = outcomes - paths[1:]
    errors = np.where(np.isnan(misses) @ weights[known:] > 0, np.nan, np.nan_to_num(misses) @ weights[known:])
    # The first quarter's growth reaches back two months before the calendar.
    quarterly = centre * months_in_quarter.sum() + (np.append(filled, paths[0]) - centre) @ weights
    return Outlook(quarterly, errors, np.zeros((months // 3, 0)))


def bridge(growth: Floats, predictors: Sequence[Outlook]) -> Outlook:
    """Fill quarterly growth by regression. The prior has it move one for one with the predictors' mean."""
    quarters, count, published = len(growth), len(predictors), ~np.isnan(growth)
    design = np.column_stack([np.ones(quarters), *(predictor.growth for predictor in predictors)])
    means = np.append(0.0, np.ones(count) / max(count, 1))
    deviations = np.append(np.inf, np.full(count, _PRIOR_DEVIATION))
    fit = robust_regression(growth[published], design[published], means, deviations)
    fitted = design @ fit.coefficients

    earlier = np.arange(quarters) - np.arange(1, quarters + 1)[:, None]
    errors = np.where(earlier >= 0, (growth - fitted)[earlier.clip(0)], np.nan)
    for slope, predictor in zip(fit.coefficients[1:], predictors, strict=True):
        errors += slope * predictor.errors
    return Outlook(
        np.where(published, growth, fitted),
        np.where(published, 0, errors),
        np.where(published[:, None], 0, design @ np.linalg.cholesky(fit.covariance)),
    )


def margin(outlook: Outlook, quarters: slice, level: float) -> float:
    """Half the interval of growth over these quarters: a quantile of past errors, widened for the coefficients."""
    errors = np.abs(outlook.errors[:, quarters].sum(axis=1))
    errors = errors[~np.isnan(errors)]
    if len(errors) < _FEWEST_ERRORS:
        return np.nan
    parameters = np.linalg.norm(outlook.parameter_errors[quarters].sum(axis=0))
    return float(np.hypot(np.quantile(errors, level, method="weibull"), ndtri((1 + level) / 2) * parameters))


def _paths(values: Floats, first: int, steps: int, shifts: int, bound: float) -> Floats:
    """Forecasts `steps` months on from the end of the values, then from each of `shifts` quarters before it."""
    windows = sliding_window_view(values[first:], _LAGS + 1)
    design = np.column_stack([np.ones(len(windows)), windows[:, :-1]])
    coefficients = np.linalg.lstsq(design, windows[:, -1], rcond=None)[0]
    recent = len(values) - 3 * np.arange(shifts + 1)[:, None] + np.arange(-_LAGS, 0)
    paths = np.column_stack([np.where(recent >= 0, values[recent.clip(0)], np.nan), np.empty((shifts + 1, steps))])
    for step in range(steps):
        forecast = coefficients[0] + paths[:, step : step + _LAGS] @ coefficients[1:]
        paths[:, step + _LAGS] = forecast.clip(-bound, bound)
    return paths[:, _LAGS:]
