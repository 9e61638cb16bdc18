"""Giving the factor the units of annual GDP growth, with a slope of its own for each shock."""

import numpy as np
import polars as pl
from scipy.special import stdtrit

from cyclescope.catalog.calendars import Dates, period_of
from cyclescope.catalog.errors import NotEnoughDataError
from cyclescope.models.core.aggregation import aggregation_weights
from cyclescope.models.core.panel import Flags, Floats
from cyclescope.models.core.result import Scale
from cyclescope.models.core.scaling import MINIMUM_OVERLAP, TRACKS, match_moments

_OUTLIER_LEVEL = 0.01
_ORDINARY = 2  # standard deviations
_LARGEST_SWING = 50  # log percent; more comes from indicators that barely load on the factor
_SHOCK_RATIOS = (0.05, 2.0)  # the least and most by which a shock's slope may differ from the usual one


def calibrate(factor: Floats, dates: Dates, shocked: Flags, gdp: pl.DataFrame) -> tuple[Scale, list[str]]:
    """Match the mean and standard deviation of annual GDP growth over the whole years that no shock touches.

    That slope, carried a hundred standard deviations out, can double a shock's true size. So each shock gets
    the slope that best matches GDP growth in its own years.
    """
    known = dict(zip(period_of(gdp["date"].to_numpy(), "annual").tolist(), gdp["value"], strict=True))
    years = period_of(dates, "annual")
    growth = np.array([known.get(year, np.nan) for year in years])
    whole = np.bincount(years - years[0])[years - years[0]] == 12
    # A year's growth also depends on the year before.
    usual = whole & np.isfinite(growth) & ~np.isin(years, [*years[shocked], *(years[shocked] + 1)])
    if usual.sum() < 12 * MINIMUM_OVERLAP:
        raise NotEnoughDataError(
            f"Calibrating the index needs {MINIMUM_OVERLAP} years of growth in annual real_gdp, "
            f"within the indicators' dates and outside a shock; there are {usual.sum() // 12}."
        )
    decembers = (np.diff(years, append=years[-1] + whole[-1]) > 0) & np.isfinite(growth)
    yearly, typical, notes = _annual_growth(factor), usual, []
    if (jump := _unseen_jump(yearly[decembers & usual], growth[decembers & usual])) is not None:
        month = np.flatnonzero(decembers & usual)[jump]
        typical = usual & (years != years[month])
        notes.append(
            f"GDP growth of {growth[month]:.1f} log percent in {dates[month]!s:.4} does not show in the index, "
            "so it takes no part in the standard deviation, and counts in the mean as the nearest other year."
        )
    slope = match_moments(factor[typical], growth[typical]).slope
    winsorized = growth[usual].clip(growth[typical].min(), growth[typical].max())
    scale = Scale(float(winsorized.mean() - slope * factor[usual].mean()), slope)
    slopes = np.full(len(factor), slope)
    tracking = np.corrcoef(yearly[decembers & typical], growth[decembers & typical])[0, 1]
    if tracking < TRACKS:
        notes.append(f"The index's annual growth correlates {tracking:.2f} with GDP's, so its scale is doubtful.")
    runs = np.cumsum(np.diff(shocked.astype(np.int64), prepend=0) > 0) * shocked
    for run in range(1, runs.max() + 1):
        months = runs == run
        onset, covered = f"{dates[months][0]!s:.7}", decembers & (_annual_growth(months.astype(np.float64)) > 0)
        shock = _annual_growth(slopes * factor * months)[covered]
        unexplained = (growth - scale.intercept - _annual_growth(slopes * factor * ~months))[covered]
        variance = growth[typical].var()  # keeps the ratio near one where little happened
        slopes[months] *= np.clip((shock @ unexplained + variance) / (shock @ shock + variance), *_SHOCK_RATIOS)
        swing = np.abs(np.cumsum(slopes[months] * factor[months])).max() / 12
        if swing > _LARGEST_SWING:
            slopes[months] *= _LARGEST_SWING / swing
            notes.append(f"The data do not measure the shock of {onset}; it is capped at {_LARGEST_SWING} log percent.")
        elif not covered.any():
            notes.append(f"No GDP covers the shock of {onset}, so its size may be far overstated.")
    ratios = dict(zip(dates[shocked].tolist(), slopes[shocked] / slope, strict=True))
    return Scale(scale.intercept, slope, ratios), notes


def _unseen_jump(index: Floats, gdp: Floats) -> int | None:
    """The year whose GDP growth is an outlier by Grubbs's test, unless the index moved half as far the same way.

    One such year can double the whole index. The test alone would also reject 2009 in many metros.
    """
    count, year = len(gdp), int(np.abs(gdp - gdp.mean()).argmax())
    if count <= MINIMUM_OVERLAP:
        return None
    direction = np.sign(gdp[year] - gdp.mean())

    def distance(values: Floats) -> float:
        others = np.delete(values, year)
        return float(direction * (values[year] - others.mean()) / max(others.std(ddof=1), 1e-12))

    critical = -stdtrit(count - 2, _OUTLIER_LEVEL / (2 * count)) * np.sqrt(count / (count - 1))
    return year if distance(gdp) > critical and distance(index) <= max(_ORDINARY, distance(gdp) / 2) else None


def _annual_growth(monthly: Floats) -> Floats:
    """The growth of the twelve months to each month over the twelve before, from annualized monthly rates."""
    return np.convolve(monthly, aggregation_weights(12, "growth")[0])[: len(monthly)]
