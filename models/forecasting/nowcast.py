"""Forecasts of a sector's year-over-year GDP growth. Quarters and months are the calendar's period numbers."""

from collections.abc import Sequence

import numpy as np
import polars as pl
from scipy.special import ndtri

from cyclescope.catalog.calendars import Periods, period_of
from cyclescope.catalog.errors import NotEnoughDataError
from cyclescope.models.core.inputs import EntityInputs
from cyclescope.models.core.panel import Floats, Panel
from cyclescope.models.estimators.monthly.results import FactorFit
from cyclescope.models.forecasting.bridge import bridge, from_months, margin
from cyclescope.models.forecasting.quarters import LEVELS, autoregression, forecast_rows

# The target is growth over a year. These references are growth from one period to the next.
_OWN_GDP, _NATIONAL_GDP = "gdp", "national_gdp"
_OWN, _NATIONAL = ("employment", "production", "sales"), ("national_employment", "national_production")


def published_growth(inputs: EntityInputs) -> pl.DataFrame:
    rows = inputs.indicators.filter(variable=inputs.definition.target)
    if rows.is_empty():
        raise NotEnoughDataError("Nowcasts need at least three years of quarterly real_gdp.")
    return rows.select(target_date="date", actual="value")


def last_published(inputs: EntityInputs) -> int:
    return int(period_of(published_growth(inputs)["target_date"].to_numpy(), "quarterly")[-1])


def nowcast(inputs: EntityInputs, targets: Periods, month: int, fit: FactorFit | None) -> pl.DataFrame:
    """Rows for unpublished quarters, seen from `month`: by the factor model if given, else by bridge equations."""
    if _OWN_GDP not in inputs.references["variable"]:
        raise NotEnoughDataError("Nowcasts need real_gdp in consecutive quarters.")
    growth = _Growth(Panel.from_long(inputs.references, "monthly"), int(targets.max()))
    values, margins = _by_factor(fit, str(inputs.definition.target), targets) if fit else _by_bridge(growth, targets)
    quarterly = growth.quarterly(_OWN_GDP)
    drifting = np.where(np.isnan(quarterly), np.nanmean(quarterly), quarterly)
    published = published_growth(inputs)
    quarters = period_of(published["target_date"].to_numpy(), "quarterly")
    benchmarks = {
        "benchmark": autoregression(quarters, published["actual"].to_numpy(), targets),
        "random_walk": np.array([drifting[year].sum() for year in growth.years(targets)]),
    }
    return forecast_rows(targets, month, values, margins, benchmarks)


def outdated(inputs: EntityInputs) -> dict[str, str]:
    """The sector's own predictors that end too early to be used, with their last month."""
    own = inputs.references.filter(pl.col("variable").is_in(_OWN))
    ends = own.group_by("variable", maintain_order=True).agg(pl.col("date").max())
    published = published_growth(inputs)["target_date"][-1]
    return {name: f"{end:%Y-%m}" for name, end in ends.iter_rows() if end < published}


class _Growth:
    """The references on a calendar of whole quarters that ends with the last target."""

    def __init__(self, panel: Panel, last: int) -> None:
        self._first = int(panel.periods[0]) // 3
        values = np.full((3 * (last + 1 - self._first), len(panel.names)), np.nan)
        rows = panel.periods - 3 * self._first
        values[rows[rows < len(values)]] = panel.values[rows < len(values)]
        self._series = dict(zip(panel.names, values.T, strict=True))
        self._published = int(np.flatnonzero(~np.isnan(self.quarterly(_OWN_GDP)))[-1])

    def quarterly(self, name: str) -> Floats:
        return self._series[name][2::3]

    def current(self, names: Sequence[str]) -> list[Floats]:
        """Those that reach the last quarter of GDP; one that stopped earlier says nothing about the next."""
        present = [self._series[name] for name in names if name in self._series]
        return [series for series in present if not np.isnan(series[3 * self._published :]).all()]

    def years(self, targets: Periods) -> list[slice]:
        """The four quarters whose growth adds up to each target's."""
        return [slice(target - self._first - 3, target - self._first + 1) for target in targets]


def _by_bridge(growth: _Growth, targets: Periods) -> tuple[Floats, Floats]:
    """The nation's GDP is out two months before the sectors', and is itself bridged until then."""
    own = [from_months(series) for series in growth.current(_OWN)]
    national = [from_months(series) for series in growth.current(_NATIONAL)]
    if growth.current([_NATIONAL_GDP]):
        national = [bridge(growth.quarterly(_NATIONAL_GDP), national)]
    outlook, years = bridge(growth.quarterly(_OWN_GDP), own + national), growth.years(targets)
    values = np.array([outlook.growth[year].sum() for year in years])
    return values, np.array([[margin(outlook, year, level) for year in years] for level in LEVELS.values()])


def _by_factor(fit: FactorFit, name: str, targets: Periods) -> tuple[Floats, Floats]:
    if name not in fit.names:
        raise NotEnoughDataError(f"The factor model cannot nowcast {name}, which it leaves out.")
    rows = 3 * targets + 2 - fit.panel.periods[0]
    means, variances = fit.smoothed_series(max(0, int(rows.max()) + 1 - len(fit.dates)))
    own = rows, fit.names.index(name)
    return means[own], np.outer([ndtri((1 + level) / 2) for level in LEVELS.values()], np.sqrt(variances[own]))
