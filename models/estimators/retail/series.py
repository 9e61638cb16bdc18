"""From a daily or weekly series as published to adjusted growth on the four-week calendar."""

from dataclasses import dataclass, replace

import numpy as np

from cyclescope.catalog.calendars import Dates, Periods
from cyclescope.catalog.errors import NotEnoughDataError
from cyclescope.models.core.panel import Floats
from cyclescope.models.estimators.retail import seasonal
from cyclescope.models.estimators.retail.calendar import WEEKS_A_YEAR, into_weeks, spread_over_days
from cyclescope.models.estimators.retail.moving_average import recover_days
from cyclescope.models.estimators.retail.settings import Treatment

_FEWEST_MONTHS_FOR_CENSUS_FACTORS = 12
_FEWEST_YEARS_FOR_OWN_FACTORS = 3


@dataclass(frozen=True)
class Published:
    name: str
    category: str
    dates: Dates
    """In order; a week carries its own last day."""
    values: Floats
    is_daily: np.ndarray
    """For each value, as a daily series may go on as a weekly one."""
    adjusted: bool
    treatment: Treatment

    def through(self, day: np.datetime64) -> "Published":
        known = self.dates <= day
        return replace(self, dates=self.dates[known], values=self.values[known], is_daily=self.is_daily[known])

    @property
    def is_signed(self) -> bool:
        form = self.treatment.form
        return form == "signed" or (form == "auto" and bool((self.values < 0).any()))


def weekly_growth(series: Published, weeks: Periods, census_factors: Floats) -> tuple[Floats, list[str]]:
    """Percent log growth, or a signed series' change, with what the user should know about it.

    `census_factors` has one value for each month of `weeks`. Raises NotEnoughDataError, with the reason alone, if
    the series cannot be adjusted.
    """
    days, values, notes = _daily_values(series)
    method = "none" if series.adjusted else series.treatment.seasonal
    if series.treatment.price and method == "census":  # a price does not share the seasons of sales
        method = "own"
    if series.is_signed:
        if method == "census":
            raise NotEnoughDataError(
                "it is not adjusted and Census factors cannot scale negative values; "
                'in the setting `series`, give it the form "change" or "level", or seasonal "own" or "none"'
            )
        levels = into_weeks(days, values, weeks, "mean")
    else:
        amounts = into_weeks(days, values, weeks, "sum" if method == "census" else "mean")
        if lost := int((amounts <= 0).sum()):
            notes.append(f"{series.name} loses {lost} weeks to a zero or negative level.")
        amounts = np.where(amounts > 0, amounts, np.nan)
        if series.treatment.moving_average == 1:
            own = np.isin(days, series.dates[series.is_daily])
            amounts /= seasonal.weekday_factors(days[own], values[own], weeks, within_month=method == "census")
        if method == "census":
            amounts = _with_census_factors(amounts, weeks, census_factors)
        levels = 100 * np.log(amounts)
    if method == "own":
        levels = _without_own_pattern(levels, weeks)
    growth = np.diff(levels, prepend=np.nan)
    return growth if series.is_signed else seasonal.without_holidays(growth, weeks), notes


def _daily_values(series: Published) -> tuple[Dates, Floats, list[str]]:
    levels, window, notes = (
        series.values + (series.treatment.form == "change"),
        series.treatment.moving_average,
        list[str](),
    )
    if series.treatment.price and len(levels):
        days = np.arange(series.dates[0], series.dates[-1] + 4)  # the last price holds for half a week
        return days, np.interp(days.astype(np.int64), series.dates.astype(np.int64), levels), notes
    days, daily = series.dates[series.is_daily], levels[series.is_daily]
    if window > 1 and len(days):
        days, daily, stable = recover_days(days, daily, window)
        if not stable:
            notes.append(f"The days behind the {window}-day average {series.name} cannot be recovered; it is centred.")
    spread_days, spread = spread_over_days(series.dates[~series.is_daily], levels[~series.is_daily])
    if len(days) and len(spread) and not series.is_signed and 4 < np.mean(spread[:28]) / np.mean(daily[-28:]) < 12:
        spread = spread / 7
        notes.append(f"The weeks of {series.name} are read as sums of seven of its days.")
    extra = ~np.isin(spread_days, days)
    return np.append(days, spread_days[extra]), np.append(daily, spread[extra]), notes


def _with_census_factors(sums: Floats, weeks: Periods, census_factors: Floats) -> Floats:
    complete = int((np.isfinite(sums) & seasonal.is_ordinary(weeks)).reshape(-1, 4).all(axis=1).sum())
    if complete < _FEWEST_MONTHS_FOR_CENSUS_FACTORS:
        raise NotEnoughDataError(
            f"too short to adjust seasonally: {complete} complete months outside the spring of 2020, "
            f"and {_FEWEST_MONTHS_FOR_CENSUS_FACTORS} are needed"
        )
    if np.isnan(census_factors).all():
        raise NotEnoughDataError("there is no monthly retail_sales_ex_autos_unadjusted to take seasonal factors from")
    return sums * seasonal.census_week_factors(sums, weeks, census_factors)


def _without_own_pattern(levels: Floats, weeks: Periods) -> Floats:
    usable, fewest = int(np.isfinite(levels).sum()), _FEWEST_YEARS_FOR_OWN_FACTORS * WEEKS_A_YEAR
    if usable < fewest:
        raise NotEnoughDataError(f"too short to adjust by its own pattern: {usable} weeks, and {fewest} are needed")
    return levels - seasonal.own_pattern(levels, weeks)
