"""One regression for all regions: a quarter's growth less the regions' mean, on the terms and its own lag.

Growth is in log percent at an annual rate.
"""

from dataclasses import dataclass

import numpy as np
from pydantic import Field
from scipy.special import ndtri

from cyclescope.catalog.errors import NotEnoughDataError
from cyclescope.models.core.options import Options
from cyclescope.models.core.panel import Floats
from cyclescope.models.forecasting.pooled.pool import Pool, change, lagged
from cyclescope.models.forecasting.pooled.terms import recent_mean, regressors
from cyclescope.models.forecasting.quarters import LEVELS

_FEWEST_QUARTERS = 8
_VOLATILITY_HALF_LIFE = 20  # quarters
_COMMON_VOLATILITY = 0.15  # the weight of the median region in each one's variance
_LEAST_VARIANCE = 1e-8
_DEGREES_OF_FREEDOM, _PASSES = 5, 3
_FEWEST_ERRORS = 100  # for quantiles of their own


class PooledOptions(Options):
    half_life: float = Field(24, ge=4)
    """Quarters after which an observation counts half in the regression."""
    shrinkage: float = Field(200, gt=0, le=1e9)
    """The coefficients are pulled toward zero as by this many observations."""


@dataclass(frozen=True)
class PooledFit:
    names: tuple[tuple[str, str], ...]
    """Each regressor's series and term. The last is the target's lag."""
    coefficients: Floats
    variances: Floats
    """Of each region's error about the nation, at the end of the sample."""
    quantiles: Floats
    """For each of LEVELS, of the absolute sum of one to four successive errors, in standard deviations."""
    signal: float
    """The standard deviation of the fitted values, which is what a quarter's monthly data can tell."""
    discrepancy: float
    """The variance of the nation's growth less the regions' mean."""


def growth_of(pool: Pool) -> tuple[Floats, Floats]:
    """Of the regions, and of the nation, for which their mean stands in."""
    growth = 400 * change(np.log(pool.levels))
    # A few regions that are out early say little about the nation.
    is_covered = np.where(np.isnan(growth[:, :-1]), 0, pool.weights).sum(axis=1) > 0.5
    mean = np.where(is_covered, pool.mean(growth[:, :-1]), np.nan)
    return growth[:, :-1], np.where(np.isnan(growth[:, -1]), mean, growth[:, -1])


def fit(pool: Pool, options: PooledOptions) -> PooledFit:
    """Ridge regression with Student-t errors, each region weighted by the inverse of its variance."""
    growth, national = growth_of(pool)
    mean = pool.mean(growth)
    gaps, terms = growth - mean[:, None], regressors(pool)
    terms[pool.target, "lag"] = np.nan_to_num(lagged(np.where(pool.is_usual[:, None], gaps, 0), 1))
    design = np.stack(list(terms.values()), axis=-1)
    used = ~np.isnan(gaps) & pool.is_usual[:, None]
    quarter, region = np.nonzero(used)
    if (count := len(np.unique(quarter))) < _FEWEST_QUARTERS:
        raise NotEnoughDataError(
            f"The regions need {_FEWEST_QUARTERS} quarters of growth in {pool.target} outside the pandemic's first "
            f"year, and have {count}."
        )
    x, y, variances = design[used], gaps[used], _variances(gaps, pool)[-1][region]
    weights = 0.5 ** ((quarter.max() + 1 - quarter) / options.half_life) / variances
    sizes = weights @ x**2 / len(y)
    penalty, robust = np.diag(np.where(sizes > 1e-20, options.shrinkage * sizes, 1)), np.ones(len(y))
    for _ in range(_PASSES):
        weighted = x.T * (weights * robust)
        coefficients = np.asarray(np.linalg.solve(weighted @ x + penalty, weighted @ y), float)
        robust = (_DEGREES_OF_FREEDOM + 1) / (_DEGREES_OF_FREEDOM + (y - x @ coefficients) ** 2 / variances)
    errors = np.where(used, growth - national[:, None] - design @ coefficients, np.nan)
    variances = _variances(errors, pool)
    return PooledFit(
        names=tuple(terms),
        coefficients=coefficients,
        variances=variances[-1],
        quantiles=_quantiles(errors, variances),
        signal=float((x @ coefficients).std()),
        discrepancy=float(np.nanmean((national - mean)[pool.is_usual] ** 2)),
    )


def _variances(errors: Floats, pool: Pool) -> Floats:
    """As known after each quarter. A region without errors has the median's."""
    own = recent_mean(errors**2, _VOLATILITY_HALF_LIFE, pool.is_usual)
    median, any_known = np.full((len(own), 1), np.nan), ~np.isnan(own).all(axis=1)
    median[any_known, 0] = np.nanmedian(own[any_known], axis=1)
    mixed = (1 - _COMMON_VOLATILITY) * np.where(np.isnan(own), median, own) + _COMMON_VOLATILITY * median
    return np.asarray(np.maximum(mixed, _LEAST_VARIANCE))


def _quantiles(errors: Floats, variances: Floats) -> Floats:
    """Each error is scaled by the variance known before it, as a nowcast's is."""
    levels, columns, summed = np.array(list(LEVELS.values())), [], np.zeros_like(errors)
    deviations = np.where((~np.isnan(errors)).cumsum(axis=0) >= _FEWEST_QUARTERS, np.sqrt(variances), np.nan)
    for span in range(1, 5):
        summed = summed + lagged(errors, span - 1)
        scores = np.abs(summed / lagged(deviations, span))
        scores = scores[~np.isnan(scores)]
        is_enough = len(scores) >= _FEWEST_ERRORS
        columns.append(np.quantile(scores, levels) if is_enough else ndtri((1 + levels) / 2) * np.sqrt(span))
    return np.column_stack(columns)
