"""Choosing a metro's indicators and finding the months of a shock."""

from datetime import date

import numpy as np
import polars as pl
from scipy.interpolate import CubicSpline

from cyclescope.catalog.calendars import date_of, period_of
from cyclescope.models.core.panel import Panel
from cyclescope.models.estimators.monthly.fit import Window

TOTAL_EMPLOYMENT = "nonfarm_employment"
PRIVATE_EMPLOYMENT = ("private_service_employment", "goods_producing_employment")
EMPLOYMENT = (TOTAL_EMPLOYMENT, *PRIVATE_EMPLOYMENT)
UNEMPLOYMENT = "unemployment_rate"
INCOME = "real_income_per_capita"

# Interquartile ranges from the median. Hurricane Katrina moved New Orleans by 62; strikes and storms, by under 10.
_SHOCK_DISTANCE = 20


def spline_income(rows: pl.DataFrame) -> pl.DataFrame:
    """Replace annual income growth by quarterly growth along a cubic spline through the mid-year log levels."""
    is_income = (pl.col("variable") == INCOME) & (pl.col("frequency") == "annual")
    annual = rows.filter(is_income)
    years, growth = period_of(annual["date"].to_numpy(), "annual"), annual["value"].to_numpy()
    parts = [rows.filter(~is_income)]
    for run in np.split(np.arange(len(years)), np.flatnonzero(np.diff(years) > 1) + 1) if len(years) else ():
        knots = np.arange(years[run[0]] - 1, years[run[-1]] + 1)
        level = CubicSpline(knots + 0.5, np.append(0, np.cumsum(growth[run])), bc_type="natural")
        quarters = np.arange(4 * knots[1] - 1, 4 * knots[-1] + 4)
        values = {"date": date_of(quarters[1:], "quarterly"), "value": np.diff(level((quarters + 0.5) / 4))}
        labels = annual.select("variable", "category", frequency=pl.lit("quarterly")).head(1)
        parts.append(labels.join(pl.DataFrame(values), how="cross").select(rows.columns))
    return pl.concat(parts).sort("variable", "date")


def redundant_total(panel: Panel) -> dict[str, str]:
    """Total employment only stands in for monthly parts. Beside them it would count the same jobs twice."""
    monthly = {
        name: ~np.isnan(column)
        for name, frequency, column in zip(panel.names, panel.frequencies, panel.values.T, strict=True)
        if frequency == "monthly"
    }
    if TOTAL_EMPLOYMENT not in panel.names or not all(name in monthly for name in PRIVATE_EMPLOYMENT):
        return {}
    total = monthly.get(TOTAL_EMPLOYMENT)
    if total is not None and any(monthly[name][total].mean() < 0.9 for name in PRIVATE_EMPLOYMENT):
        return {}
    return {TOTAL_EMPLOYMENT: "its monthly parts are used instead"}


def shock_windows(panel: Panel, start: date, months: int) -> tuple[Window, ...]:
    """`months` months from `start`, and as many from each month in which employment collapses."""
    if not months:
        return ()
    onsets = [int(period_of(np.array([start], dtype="datetime64[D]"), "monthly")[0])]
    collapses: set[int] = set()
    for name, frequency, column in zip(panel.names, panel.frequencies, panel.values.T, strict=True):
        if name in (TOTAL_EMPLOYMENT, PRIVATE_EMPLOYMENT[0]) and frequency == "monthly":
            low, middle, high = np.nanpercentile(column, [25, 50, 75])
            if high > low:
                collapses.update(panel.periods[column < middle - _SHOCK_DISTANCE * (high - low)].tolist())
    for month in sorted(collapses):
        if not any(onset <= month < onset + months for onset in onsets):
            onsets.append(month)
    edges = (date_of(np.array([onset, onset + months - 1]), "monthly").tolist() for onset in sorted(onsets))
    return tuple((first, last) for first, last in edges if np.datetime64(first) <= panel.dates[-1])


def observed_counts(panel: Panel) -> np.ndarray:
    """How many indicators have a value for the month, quarter or year that holds each month."""
    counts = np.zeros(len(panel.periods), dtype=np.int64)
    for frequency, column in zip(panel.frequencies, panel.values.T, strict=True):
        own = period_of(panel.dates, frequency)
        counts += np.isin(own, own[~np.isnan(column)])
    return counts
