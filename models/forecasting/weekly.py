"""Forecasts of a weekly index: each posterior draw's factor and errors run on by their own autoregressions."""

import numpy as np
import polars as pl

from cyclescope.catalog.calendars import Dates, date_of, period_of
from cyclescope.models.core.panel import Floats
from cyclescope.models.core.result import times
from cyclescope.models.estimators.weekly.fit import WeeklyIndex, WeeklyOptions
from cyclescope.models.estimators.weekly.priors import DEGREES_OF_FREEDOM

_FEWEST_PATHS = 1000


def forecast_index(fit: WeeklyIndex, options: WeeklyOptions, weeks: int, random: np.random.Generator) -> pl.DataFrame:
    """`date`, `value`, `lower` and `upper`. The indicators keep the weights and scale of the published index."""
    posterior, drawn = fit.posterior, fit.posterior.parameters
    dates = date_of(fit.panel.periods[-1] + np.arange(1, weeks + 1), "weekly")
    last = _stacked(posterior.last_factors, posterior.last_errors)
    terms, variances = _stacked(drawn.factor_ar, drawn.error_ar), _stacked(drawn.factor_variance, drawn.error_variances)
    loadings = drawn.loadings.reshape(len(last), -1)
    weights = np.median(loadings, axis=0) / np.sum(np.median(loadings, axis=0) ** 2)
    readout = np.column_stack([loadings @ weights, np.broadcast_to(weights, loadings.shape)])
    # The published last week averages conditional means; shifting by the draws' sampling error joins the two.
    shift = fit.index["value"][-1] - fit.scale.apply(np.mean(np.sum(readout * last[:, :, -1], axis=1)))
    expected = _run_on(last, terms, np.zeros((weeks, 1, 1)), readout).mean(axis=1)
    again = np.tile(np.arange(len(last)), -(-_FEWEST_PATHS // len(last)))
    shocks = random.standard_normal((weeks, *variances[again].shape)) * np.sqrt(variances[again])
    if options.shocks == "fat_tailed":
        shocks *= _monthly_deviations(dates, len(again), random)[:, :, None]
    paths = _run_on(last[again], terms[again], shocks, readout[again])
    lower, upper = np.quantile(paths, [(1 - options.band) / 2, (1 + options.band) / 2], axis=1)
    columns = {"value": expected, "lower": np.minimum(lower, expected), "upper": np.maximum(upper, expected)}
    rows = times(pl.DataFrame({"date": dates} | columns), pl.lit(fit.scale.slope))
    return rows.with_columns(pl.col(columns) + fit.scale.intercept + shift)


def _stacked(factor: Floats, errors: Floats) -> Floats:
    """Draws of all chains by processes, of which the factor is the first."""
    both = np.concatenate([factor[:, :, None], errors], axis=2)
    return both.reshape(-1, *both.shape[2:])


def _run_on(last: Floats, terms: Floats, shocks: Floats, readout: Floats) -> Floats:
    """Weeks by draws. `last` holds the latest values oldest first, and `terms` start with the first lag."""
    recent, lags, paths = list(np.moveaxis(last, 2, 0)), np.moveaxis(terms, 2, 0).copy(), []
    for shock in shocks:
        recent = [*recent[1:], shock + sum(term * value for term, value in zip(lags, recent[::-1], strict=True))]
        paths.append(np.sum(recent[-1] * readout, axis=1))
    return np.array(paths)


def _monthly_deviations(dates: Dates, paths: int, random: np.random.Generator) -> Floats:
    months = period_of(dates, "monthly") - period_of(dates, "monthly")[0]
    return np.sqrt(DEGREES_OF_FREEDOM / random.chisquare(DEGREES_OF_FREEDOM, (months[-1] + 1, paths)))[months]
