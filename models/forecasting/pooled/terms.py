"""The regressors: how each region's monthly series differ from all regions', quarter by quarter."""

import numpy as np
from scipy.signal import lfilter

from cyclescope.models.core.panel import Flags, Floats
from cyclescope.models.forecasting.pooled.pool import Pool, Term, carried, change, interpolated, lagged, last_seen

_DECAY = 0.9  # of a series' recent growth, this much carries on into each further month without data
_TREND_HALF_LIFE = 8  # quarters
_LARGEST_CHANGE = 0.6  # in logs; a small producer's output can multiply without moving its region


def regressors(pool: Pool) -> dict[tuple[str, str], Floats]:
    """By series and term, quarters by regions, with a weighted mean of zero. A term without data is zero."""
    made: dict[tuple[str, str], Floats] = {}
    for name, treatment in pool.treatments.items():
        values = pool.series[name]
        is_national = np.isnan(values[:, :-1]).all()
        if treatment.share is None:
            own, share = relative(pool, values[:, :-1])[0], None
        else:
            own, share = interpolated(values[:, -1:] if is_national else values[:, :-1]), pool.shares[treatment.share]
        for term in treatment.terms:
            column = _term(term, own, pool.is_usual)
            if share is not None:
                bound = np.inf if is_national else _LARGEST_CHANGE
                column = share * np.nan_to_num(column).clip(-bound, bound)
            made[name, term] = 100 * np.nan_to_num(column - pool.mean(column)[:, None])
    return made


def relative(pool: Pool, values: Floats) -> tuple[Floats, Floats]:
    """Each region's series less the path of them all, and that path's monthly changes.

    A month that one region lacks is filled from the others' move, so that a general shock is not smoothed away.
    """
    exact, bridged = pool.mean(change(values)), pool.mean(change(interpolated(values)))
    common = np.where(np.isnan(exact), bridged, exact)
    return interpolated(values - np.nancumsum(common)[:, None]), common


def guides(pool: Pool) -> Floats:
    """The log of the guide in every month, for the regions and the nation. Each stands in for the other."""
    values = pool.series[pool.guide]
    own, common = relative(pool, values[:, :-1])
    national = change(interpolated(values[:, -1:]))[:, 0]
    both = np.column_stack([np.where(np.isnan(a), b, a) for a, b in ((common, national), (national, common))])
    recent = both[~np.isnan(both[:, 0])][-12:]
    paths = np.where(np.isnan(both), np.median(recent) if len(recent) else 0, both).cumsum(axis=0)
    return np.column_stack([paths[:, :1] + np.nancumsum(change(_extended(own)), axis=0), paths[:, 1]])


def recent_mean(values: Floats, half_life: float, is_usual: Flags) -> Floats:
    """The exponentially weighted mean up to each quarter, over the usual ones."""
    counted, decay = ~np.isnan(values) & is_usual[:, None], [1, -(0.5 ** (1 / half_life))]
    weight = lfilter([1], decay, counted.astype(float), axis=0)
    return np.asarray(lfilter([1], decay, np.where(counted, values, 0), axis=0) / np.where(weight > 0, weight, np.nan))


def _term(term: Term, values: Floats, is_usual: Flags) -> Floats:
    if term in ("quarter", "trend"):
        growth = 4 * change(_by_quarter(_extended(values)))
        return growth if term == "quarter" else lagged(recent_mean(growth, _TREND_HALF_LIFE, is_usual), 1)
    # These need no seasonal adjustment, so it is the change over a year that is carried on.
    yearly = change(values, 12)
    if term == "acceleration":
        return change(_by_quarter(carried(yearly)))
    yearly = carried(yearly) * _DECAY ** _months_past(yearly)
    return yearly[2::3] if term == "year" else lagged(_by_quarter(yearly), 1)


def _extended(values: Floats) -> Floats:
    """Each column carried on at its growth of the last twelve months, which fades."""
    past = _months_past(values)
    drift = np.nan_to_num(carried(change(values, 12))[-1]) / 12
    return np.asarray(carried(values) + drift * np.where(past > 0, _DECAY**past, 0).cumsum(axis=0))


def _months_past(values: Floats) -> Floats:
    return np.asarray((np.arange(len(values))[:, None] - last_seen(values)).clip(0), float)


def _by_quarter(months: Floats) -> Floats:
    return np.asarray(months.reshape(-1, 3, months.shape[1]).mean(axis=1))
