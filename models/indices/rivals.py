"""An index beside what a user could compute by hand: growth in employment, and the mean of the indicators."""

from dataclasses import replace

import numpy as np
import polars as pl

from cyclescope.catalog.calendars import FREQUENCIES, period_reported
from cyclescope.catalog.definitions import IndexDefinition
from cyclescope.models.core.panel import Floats
from cyclescope.models.core.result import IndexFit
from cyclescope.models.core.scaling import MINIMUM_OVERLAP, ScaleSeries

_EMPLOYMENT = ("nonfarm_employment", "employment")
_PANDEMIC = [2020, 2021]  # a change over a year meets 2020 twice


def rival_rows(
    definition: IndexDefinition, fit: IndexFit, values: Floats, indicators: pl.DataFrame, yardstick: ScaleSeries | None
) -> pl.DataFrame:
    """The rows of marts.rivals. `values` are the index's, with NaN where it is thin.

    Everything is brought to the periods of the yardstick or, without one, left in those of the index.
    """
    periods = period_reported(fit.dates, definition.frequency)
    own = pl.DataFrame({"frequency": definition.frequency, "date": fit.dates, "value": np.nan})
    common = yardstick or ScaleSeries("", own, definition.frequency, periods)
    series = {name: _aggregated(rows, common) for (name,), rows in indicators.group_by("variable", maintain_order=True)}
    is_usual, index = ~common.rows["date"].dt.year().is_in(_PANDEMIC).to_numpy(), common.aggregate(values)
    known = {indicator.name: indicator.cyclicality for indicator in definition.indicators} | definition.sign
    signed = [
        (known.get(name) or np.sign(loading)) * series[name]
        for name, loading in fit.loadings.select("variable", "value").iter_rows()
    ]
    rivals = {"equal_weights": _mean_of_standardized(signed, is_usual)}
    if jobs := [i.name for i in definition.indicators if i.variable in _EMPLOYMENT and i.name in series]:
        rivals["employment"] = series[jobs[0]]
    rows = [
        {
            "rival": name,
            "sample": sample,
            "yardstick": common.name or None,
            "periods": int(both.sum()),
            "index_correlation": _correlation(index[both], common.values[both]),
            "rival_correlation": _correlation(rival[both], common.values[both]),
            "agreement": _correlation(index[both], rival[both]),
        }
        for name, rival in rivals.items()
        for sample, within in {"all": True, "without 2020-21": is_usual}.items()
        if (both := np.isfinite(index + rival) & within).sum() >= MINIMUM_OVERLAP
    ]
    return pl.DataFrame(rows)


def _aggregated(rows: pl.DataFrame, common: ScaleSeries) -> Floats:
    """NaN throughout for a series that is slower than the common periods."""
    own, wanted = rows["frequency"][0], common.rows["frequency"][0]
    if FREQUENCIES.index(own) > FREQUENCIES.index(wanted):
        return np.full(common.rows.height, np.nan)
    periods = period_reported(rows["date"].to_numpy(), own)
    every = np.arange(periods.min(), periods.max() + 1)
    values = np.full(len(every), np.nan)
    values[periods - every[0]] = rows["value"].to_numpy()
    return replace(common, index_frequency=own, index_periods=every).aggregate(values)


def _mean_of_standardized(series: list[Floats], is_usual: np.ndarray) -> Floats:
    """Of those that have a value in each period."""
    table, value = pl.DataFrame(np.array(series).T, nan_to_null=True), pl.all()
    usual = value.filter(pl.Series(is_usual))
    scores = table.select(pl.when(usual.std() > 0).then((value - usual.mean()) / usual.std()))
    # Not `mean_horizontal`, whose threads add in any order, so that the last digit differs between runs.
    return np.asarray(np.ma.masked_invalid(scores.to_numpy()).mean(axis=1).filled(np.nan))


def _correlation(a: Floats, b: Floats) -> float:
    return float(np.corrcoef(a, b)[0, 1]) if np.ptp(a) > 0 and np.ptp(b) > 0 else np.nan
