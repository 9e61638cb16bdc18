"""How much of an index's information stands behind each of its values, by one rule for every estimator."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from cyclescope.catalog.calendars import (
    PERIODS_PER_YEAR,
    Dates,
    Frequency,
    first_day,
    last_day,
    period_of,
    period_reported,
)
from cyclescope.models.core.panel import Flags, Floats

THIN_BELOW = 0.08
"""A value with less support is thin: it is published, but not counted, ranked or dated."""

_NEAR = np.timedelta64(62, "D")  # an ordinary delay in publication


def support_of(dates: Dates, frequency: Frequency, used: pl.DataFrame, loadings: Mapping[str, float]) -> Floats:
    """For each date, the weight of the indicators observed around it, as a share of the most that any date has.

    An observation weighs its squared loading, shared out over the periods of the index that it covers. A series
    without a loading is a benchmark that the index is held to, and gives full support.
    """
    periods = period_of(dates, frequency)
    first, last = first_day(periods, frequency), last_day(periods, frequency)
    weight, is_benchmarked = np.zeros(len(dates)), np.zeros(len(dates), np.bool_)
    for rows in used.partition_by("variable"):
        name, own = rows["variable"][0], rows["frequency"][0]
        observed = _is_observed(first + (last - first) // 2, rows["date"].to_numpy(), own)
        if name in loadings:
            weight += observed * loadings[name] ** 2 * min(PERIODS_PER_YEAR[own] / PERIODS_PER_YEAR[frequency], 1)
        else:
            is_benchmarked |= observed
    return np.maximum(weight / (weight.max() or 1), is_benchmarked)


def thin_note(dates: Dates, thin: Flags, frequency: Frequency) -> list[str]:
    if not thin.any():
        return []
    unit = {"annual": "Y", "monthly": "M"}.get(frequency, "D")
    labels, edges = dates.astype(f"datetime64[{unit}]"), np.flatnonzero(np.diff(thin, prepend=False, append=False))
    spans = [f"{labels[a]}" + f" to {labels[b - 1]}" * (b - a > 1) for a, b in edges.reshape(-1, 2).tolist()]
    listed = " and ".join(spans) if len(spans) <= 2 else f"{thin.sum()} periods up to {labels[thin][-1]}"
    return [f"The values for {listed} rest on almost no data, so they are not counted, ranked or dated."]


def _is_observed(days: Dates, observed: Dates, frequency: Frequency) -> Flags:
    """Whether each day lies in a period that has a value, or within two months of one."""
    periods = np.unique(period_reported(observed, frequency))
    latest = np.searchsorted(first_day(periods, frequency) - _NEAR, days, side="right") - 1
    return np.asarray((latest >= 0) & (days <= last_day(periods, frequency)[latest] + _NEAR))
