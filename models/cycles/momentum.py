"""How fast a labor market is improving in each week, from changes over a month and not over a year."""

import numpy as np
import polars as pl

from cyclescope.catalog.calendars import Dates, last_day, period_of
from cyclescope.models.core.panel import Floats

CLAIMS = ("initial_claims", "continued_claims")
UNEMPLOYMENT, EMPLOYMENT = "unemployment_rate", "employment_growth"

_WINDOW = 4  # weeks in the claims' average, and between the two averages that are compared
_KNEE = 3.0  # robust standard deviations beyond which one signal is compressed
_DAYS_HELD = 35
_FEWEST_WEEKS = 104


def momentum(rows: pl.DataFrame, dates: Dates) -> Floats:
    """The mean of the signals that each week has, in robust standard deviations; NaN where it has none.

    `rows` are an entity's references. But for the scaling, a week uses nothing later than itself.
    """
    signals = [-_claims_change(rows.filter(variable=name, frequency="weekly"), dates) for name in CLAIMS]
    months, rate = _monthly(rows, UNEMPLOYMENT)
    signals.append(_held(months[1:], np.where(np.diff(months) == 1, -np.diff(rate), np.nan), dates))
    signals.append(_held(*_monthly(rows, EMPLOYMENT), dates))
    scores = np.arcsinh([_robust_score(signal) / _KNEE for signal in signals])
    count = np.isfinite(scores).sum(axis=0)
    return _robust_score(np.nansum(scores, axis=0) / np.where(count, count, np.nan))


def _robust_score(values: Floats) -> Floats:
    known = values[np.isfinite(values)]
    if len(known) < _FEWEST_WEEKS or np.ptp(known) < 1e-9:
        return np.full(len(values), np.nan)
    distance = np.abs(known - np.median(known))
    # A rate published to one decimal can be unchanged in most months, which makes the median distance zero.
    spread = 1.4826 * np.median(distance) if np.median(distance) > 1e-9 else 1.2533 * distance.mean()
    return (values - np.median(known)) / spread


def _claims_change(rows: pl.DataFrame, dates: Dates) -> Floats:
    logs = pl.when(pl.col("value") > 0).then(pl.col("value").log())
    weekly = pl.DataFrame({"date": dates}).join(rows, on="date", how="left", maintain_order="left")
    return weekly.select(logs.rolling_mean(_WINDOW, min_samples=2).diff(_WINDOW)).to_series().to_numpy()


def _monthly(rows: pl.DataFrame, variable: str) -> tuple[np.ndarray, Floats]:
    own = rows.filter(variable=variable, frequency="monthly")
    return period_of(own["date"].to_numpy(), "monthly"), own["value"].to_numpy()


def _held(months: np.ndarray, values: Floats, dates: Dates) -> Floats:
    """A month's value stands from its last day until the next month's, or for five weeks."""
    if not len(months):
        return np.full(len(dates), np.nan)
    ends = last_day(months, "monthly")
    latest = np.searchsorted(ends, dates, side="right") - 1
    fresh = (latest >= 0) & (dates - ends[latest] < np.timedelta64(_DAYS_HELD, "D"))
    return np.where(fresh, values[latest], np.nan)
