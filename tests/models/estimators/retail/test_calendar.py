import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cyclescope.catalog.holidays import HOLIDAYS
from cyclescope.models.estimators.retail import calendar, seasonal
from cyclescope.models.estimators.retail.moving_average import recover_days
from cyclescope.models.estimators.retail.series import Published, weekly_growth
from cyclescope.models.estimators.retail.settings import Treatment

DAYS = np.arange(np.datetime64("2010-01-01"), np.datetime64("2019-01-01"))
WEEKS = np.unique(calendar.week_of(DAYS))
NO_FACTORS = np.full(len(WEEKS) // 4, np.nan)


def published(dates, values, is_daily=True, adjusted=False, **treatment):
    return Published("x", "x", dates, values, np.broadcast_to(is_daily, len(dates)), adjusted, Treatment(**treatment))


@given(st.dates())
def test_every_day_lies_in_one_of_its_months_four_weeks(day):
    week = calendar.week_of(np.array([day], "datetime64[D]"))
    start, end = calendar.week_start(week)[0].item(), calendar.week_end(week)[0].item()
    assert start <= day <= end
    assert (start.month, end.month, start.day) == (day.month, day.month, 1 + 7 * (week[0] % 4))
    assert calendar.days_in(week)[0] in ((7, 8, 9, 10) if start.day == 22 else (7,))


def test_days_are_summed_or_averaged_and_a_week_needs_most_of_them():
    days, values = np.delete(DAYS[:31], [0, 7, 8, 9, 10]), np.full(26, 2.0)
    np.testing.assert_equal(calendar.into_weeks(days, values, WEEKS[:4], "sum"), [14, np.nan, 14, 20])
    np.testing.assert_equal(calendar.into_weeks(days, values, WEEKS[:4], "mean"), [2, np.nan, 2, 2])


def test_calendar_weeks_are_spread_over_their_own_days():
    days, values = calendar.spread_over_days(np.array(["2010-01-03", "2010-01-10"], "datetime64[D]"), np.array([7, 14]))
    assert calendar.into_weeks(days, values, WEEKS[:1], "mean")[0] == (3 * 7 + 4 * 14) / 7


@pytest.mark.parametrize("window", [2, 5, 7])
def test_days_are_recovered_from_a_rounded_average_with_a_hole(window):
    truth = 1 + np.cumsum(np.random.default_rng(window).normal(0, 0.02, 1000))
    averages = np.convolve(truth, np.ones(window) / window, "valid").round(3)
    kept = np.delete(np.arange(len(averages)), np.arange(300, 330))
    days, values, stable = recover_days(DAYS[window - 1 :][kept], averages[kept], window)
    assert stable
    assert len(days) == 1000 - 30 + window - 1
    centred_error = np.std(averages - truth[(window - 1) // 2 :][: len(averages)])
    assert np.std(values - truth[(days - DAYS[0]).astype(int)]) < 0.5 * centred_error


def test_a_series_that_is_no_moving_average_is_centred_and_named():
    noise = 100 + 3 * (np.arange(500) % 7 == 0) + np.random.default_rng(0).normal(size=500)
    days, values, stable = recover_days(DAYS[:500], noise, 7)
    assert not stable
    np.testing.assert_equal((days, values), (DAYS[:500] - 3, noise))
    _, notes = weekly_growth(published(DAYS[:500], noise, adjusted=True, moving_average=7), WEEKS, NO_FACTORS)
    assert "cannot be recovered" in notes[0]


def test_census_factors_remove_the_season_the_pay_week_and_the_length_of_weeks_and_months():
    weeks = calendar.week_of(DAYS)
    sales = (1 + 0.3 * (weeks % 48 >= 44)) * (1 + 0.1 * (weeks % 4 == 1))
    sums = calendar.into_weeks(DAYS, sales, WEEKS, "sum")
    factors = 500 / sums.reshape(-1, 4).sum(axis=1)
    np.testing.assert_allclose(sums * seasonal.census_week_factors(sums, WEEKS, factors), 125, rtol=1e-3)


def test_the_weekdays_of_a_long_week_are_removed_once():
    sales = np.array([1, 1.3, 1.6, 0, 1, 1, 1])[DAYS.astype(int) % 7]
    factors = 1 / calendar.into_weeks(DAYS, sales, WEEKS, "sum").reshape(-1, 4).sum(axis=1)
    for adjusted in (True, False):
        assert np.nanmax(np.abs(weekly_growth(published(DAYS, sales, adjusted=adjusted), WEEKS, factors)[0])) < 0.01


def test_the_next_factor_is_forecast_from_the_months_weekdays():
    saturdays = calendar.into_weeks(DAYS, 1.0 * (DAYS.astype(int) % 7 == 2), WEEKS, "sum").reshape(-1, 4).sum(axis=1)
    months = WEEKS[::4] // 4
    truth = np.exp(0.1 * np.sin(months * np.pi / 6) - 0.02 * saturdays)
    known = np.append(truth[:-6], np.full(6, np.nan))
    assert np.abs(truth[-6:] / truth[-18:-12] - 1).max() > 0.015
    np.testing.assert_allclose(seasonal.extend_factors(months, known), truth, rtol=1e-6)
    np.testing.assert_allclose(seasonal.extend_factors(months[-30:], known[-30:])[-6:], truth[-18:-12])


def test_moving_holidays_and_a_week_that_always_stands_out_are_removed():
    easters = np.array([HOLIDAYS["easter"](year) for year in range(2010, 2019)], "datetime64[D]")
    plain = 100 * np.exp(np.cumsum(np.random.default_rng(1).normal(1e-4, 1e-3, len(DAYS))))
    festive = plain * (1 + 0.1 * np.isin(DAYS, easters[:, None] - np.arange(1, 8)))
    festive *= 1 - 0.1 * (calendar.week_of(DAYS) % 48 == 1)
    truth, raw = (100 * np.diff(np.log(calendar.into_weeks(DAYS, x, WEEKS, "mean"))) for x in (plain, festive))
    growth = weekly_growth(published(DAYS, festive, adjusted=True), WEEKS, NO_FACTORS)[0][1:]
    assert np.std(growth - truth) < 0.2 * np.std(raw - truth)
    assert growth.mean() == pytest.approx(raw.mean(), abs=1e-4)


def test_a_long_weekly_series_loses_its_own_pattern():
    wave = 100 * np.exp(0.2 * np.sin(2 * np.pi * DAYS[::7].astype(int) / 365.25))
    raw, own = (
        weekly_growth(published(DAYS[::7], wave, False, seasonal=s), WEEKS, NO_FACTORS) for s in ("none", "own")
    )
    assert np.nanstd(own[0]) < 0.15 * np.nanstd(raw[0])


@pytest.mark.parametrize("weekly_level", [50, 350])
def test_days_continued_as_weekly_means_or_sums_do_not_jump(weekly_level):
    dates, is_daily = np.append(DAYS[:100], DAYS[106:200:7]), np.arange(114) < 100
    series = published(dates, np.where(is_daily, 50.0, weekly_level), is_daily, adjusted=True)
    np.testing.assert_allclose(weekly_growth(series, WEEKS, NO_FACTORS)[0][1:26], 0, atol=1e-9)
