"""The unpublished quarters: the nation's by a bridge equation, and each region's as the nation's plus its own gap."""

from dataclasses import dataclass

import numpy as np

from cyclescope.catalog.errors import NotEnoughDataError
from cyclescope.models.core.panel import Floats
from cyclescope.models.forecasting.adding_up import add_up
from cyclescope.models.forecasting.bridge import Outlook, bridge, from_months, margin
from cyclescope.models.forecasting.pooled.pool import Pool, change, interpolated, last_seen
from cyclescope.models.forecasting.pooled.regression import PooledFit, growth_of
from cyclescope.models.forecasting.pooled.terms import regressors, relative
from cyclescope.models.forecasting.quarters import LEVELS

_FEWEST_MONTHS, _FEWEST_QUARTERS = 24, 8


@dataclass(frozen=True)
class Nowcast:
    levels: Floats
    """Quarters by regions and then the nation: as published, or else nowcast. NaN before the first published."""
    national: Outlook
    """In log percent a quarter."""
    parts: Floats
    """Quarters by regions by regressors: what each adds to growth, in log percent at an annual rate."""


def nowcast(pool: Pool, fit: PooledFit) -> Nowcast:
    """Chained dollars do not add up, so it is the ratio of the regions' sum to the nation that is held."""
    national = _national(pool, growth_of(pool)[1] / 4)
    levels, is_open = pool.levels.copy(), np.isnan(pool.levels)
    design = np.stack([*regressors(pool).values(), np.zeros_like(pool.weights)], axis=-1)
    for quarter in np.flatnonzero((is_open[1:] & np.logical_or.accumulate(~is_open)[:-1]).any(axis=1)) + 1:
        before, unknown = levels[quarter - 1, :-1], is_open[quarter, :-1]
        present = ~np.isnan(before)
        if quarter > 1 and pool.is_usual[quarter - 1]:
            past = 400 * np.log(before / levels[quarter - 2, :-1])
            seen = ~np.isnan(past)
            design[quarter, seen, -1] = past[seen] - (seen.any() and np.average(past[seen], weights=before[seen]))
        total = np.exp(national.growth[quarter] / 100)
        ratios = np.where(
            unknown, total * np.exp(design[quarter] @ fit.coefficients / 400), levels[quarter, :-1] / before
        )
        if present.any():
            # Beside published regions, the little that the identity misses must not fall on the few that are not.
            noise = 0 if unknown[present].all() else fit.discrepancy + fit.variances.min() * pool.weights[-1].max() ** 2
            weights, variances = before[present] / before[present].sum(), (fit.variances * unknown)[present]
            ratios[present] = add_up(ratios[present], weights, variances, total, noise)
        levels[quarter] = np.where(is_open[quarter], levels[quarter - 1] * np.append(ratios, total), levels[quarter])
    return Nowcast(levels, national, design * fit.coefficients)


def margins(pool: Pool, fit: PooledFit, national: Outlook, span: int) -> Floats:
    """Half the interval of log growth over the `span` quarters to each one: LEVELS by quarters by entities.

    The nation's error and a region's own are independent. Months without data widen the region's.
    """
    quarters, last = np.arange(len(pool.levels))[:, None], last_seen(pool.levels)
    made = np.zeros((len(LEVELS), *pool.levels.shape))
    for quarter in range(max(int(last[last >= 0].min()) + 1, span), len(pool.levels)):
        within = slice(quarter + 1 - span, quarter + 1)
        made[:, quarter] = np.array([[margin(national, within, level)] for level in LEVELS.values()])
    is_open = quarters > last[:-1]
    unseen = is_open * ((3 * quarters + 2 - last_seen(pool.series[pool.guide][:, :-1])) / 3).clip(0, 1)
    steps, unseen = (np.nan_to_num(change(flags.cumsum(axis=0), span)) for flags in (is_open.astype(float), unseen))
    own = fit.quantiles[:, steps.astype(int) - 1] * np.sqrt(fit.variances) * (steps > 0)
    blind = fit.quantiles[:, :1, None] * fit.signal * unseen
    made[:, :, :-1] = np.hypot(made[:, :, :-1], np.hypot(own, blind) / 4)
    return made


def _national(pool: Pool, growth: Floats) -> Outlook:
    """The bridge equation of the sector nowcasts, on the nation's monthly series or else the regions' guide."""
    published = np.flatnonzero(~np.isnan(growth))
    if len(published) < _FEWEST_QUARTERS:
        raise NotEnoughDataError(f"The nation or most regions need {_FEWEST_QUARTERS} quarters of {pool.target}.")

    def usable(monthly: Floats) -> bool:
        seen = np.flatnonzero(~np.isnan(monthly))
        return len(seen) >= _FEWEST_MONTHS and seen[-1] >= 3 * published[-1]

    names = [name for name, treatment in pool.treatments.items() if treatment.predicts_nation]
    series = {name: change(interpolated(pool.series[name][:, -1:]))[:, 0] for name in names}
    if pool.guide in series and not usable(series[pool.guide]):
        series[pool.guide] = relative(pool, pool.series[pool.guide][:, :-1])[1]
    return bridge(growth, [from_months(100 * monthly) for monthly in series.values() if usable(monthly)])
