from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from cyclescope.catalog.holidays import HOLIDAYS
from cyclescope.warehouse.harmonize import seasonal, x13
from cyclescope.warehouse.harmonize.series import Series
from tests.warehouse.support import dates_from, series

needs_x13 = pytest.mark.skipif(x13.program() is None, reason="no X-13 binary for this platform")


def simulated_months(years=15, per_year=12, offset=0.0):
    random = np.random.default_rng(1)
    time = np.arange(years * per_year)
    truth = 100 * np.exp(0.02 * time / per_year + random.normal(0, 0.002, len(time)))
    return truth + offset, truth * (1 + 0.15 * np.cos(2 * np.pi * time / per_year)) + offset


def simulated_claims():
    dates = dates_from("2005-01-01", 20 * 52, "weekly")
    years = dates.astype(int) / 365.2425
    truth = 1000 * np.exp(0.2 * np.sin(years) + np.random.default_rng(2).normal(0, 0.01, len(dates)))
    holidays = [np.datetime64(HOLIDAYS["thanksgiving"](year)) for year in range(2004, 2026)]
    thanksgiving = np.array([any(0 <= (week - day).astype(int) < 7 for day in holidays) for week in dates])
    return dates, truth, truth * np.exp(0.3 * np.cos(2 * np.pi * years) - 0.25 * thanksgiving), thanksgiving


@needs_x13
@pytest.mark.parametrize(
    ("frequency", "per_year", "years"), [("monthly", 12, 15), ("quarterly", 4, 15), ("monthly", 12, 75)]
)
def test_x13_recovers_a_simulated_series(frequency, per_year, years):
    truth, observed = simulated_months(years, per_year)
    adjusted = seasonal.adjust(series("1950-01", observed, frequency))
    assert set(adjusted.methods) == {"x13"} and adjusted.seasonally_adjusted
    assert adjusted.values == pytest.approx(truth, rel=0.01)


@needs_x13
def test_x13_takes_negative_values_and_leaves_a_hole_a_hole():
    truth, observed = simulated_months(offset=-110)
    observed[100] = np.nan
    adjusted = seasonal.adjust(series("2000-01", observed))
    assert set(adjusted.methods) == {"x13"}
    assert adjusted.values == pytest.approx(np.delete(truth, 100), abs=1.5)


@needs_x13
def test_x13_refusing_its_input_is_noticed_though_it_exits_with_zero():
    assert x13.adjust(np.arange(1.0, 14.0), 360, 12) is None


@needs_x13
def test_x13_runs_once_for_a_series_and_again_if_its_cache_is_damaged(tmp_path, monkeypatch):
    calls, real = [], x13.adjust
    monkeypatch.setattr(x13, "adjust", lambda *arguments: calls.append(1) or real(*arguments))
    months = series("2000-01", simulated_months()[1])
    first = seasonal.adjust(months, tmp_path).values
    assert (seasonal.adjust(months, tmp_path).values == first).all() and len(calls) == 1
    (entry,) = tmp_path.iterdir()
    entry.write_text(entry.read_text().replace("[", "[9", 1))
    assert (seasonal.adjust(months, tmp_path).values == first).all() and len(calls) == 2


def test_without_the_binary_stl_stands_in_and_says_so(monkeypatch):
    monkeypatch.setattr(x13, "program", lambda: None)
    truth, observed = simulated_months()
    adjusted = seasonal.adjust(series("2000-01", observed))
    assert set(adjusted.methods) == {"stl"} and adjusted.values == pytest.approx(truth, rel=0.015)


def test_a_short_series_is_dropped_and_an_adjusted_one_untouched():
    short = series("2000-01", simulated_months(2)[1])
    assert not seasonal.adjust(short)
    assert (seasonal.adjust(replace(short, seasonally_adjusted=True)).values == short.values).all()


def test_weekly_adjustment_removes_the_season_and_a_moving_holiday():
    dates, truth, observed, thanksgiving = simulated_claims()
    error = np.log(seasonal.adjust(Series.of("weekly", dates, observed, "simulated")).values / truth)
    before_2020 = dates < np.datetime64("2020-01-01")
    assert error[before_2020].std() < 0.012 and np.abs(error[thanksgiving & before_2020]).max() < 0.03


def test_2020_distorts_neither_other_years_nor_its_own_excess():
    dates, _, observed, _ = simulated_claims()
    weeks_on = (dates - np.datetime64("2020-03-21")).astype(int) / 7
    surge = np.where((weeks_on >= 0) & (weeks_on < 80), 30_000 * np.exp(-np.abs(weeks_on) / 12), 0)
    calm, hit = (
        seasonal.adjust(Series.of("weekly", dates, v, "simulated")).values for v in (observed, observed + surge)
    )
    assert hit[surge == 0] == pytest.approx(calm[surge == 0], rel=1e-9)
    assert hit[surge > 5000] == pytest.approx((calm + surge)[surge > 5000], rel=0.02)


def test_weekly_adjustment_comes_close_to_the_labor_departments_own(shared):
    raw, official = (
        pl.read_csv(shared / f"data/national/{name}_weekly.csv", try_parse_dates=True).sort("date")
        for name in ("initial_claims_unadjusted", "initial_claims")
    )
    ours = seasonal.adjust(Series.of("weekly", raw["date"].to_numpy(), raw["value"].to_numpy() * 1.0, "DOL"))
    assert np.median(np.abs(np.log(ours.values / official["value"].to_numpy()))) < 0.03


@pytest.mark.parametrize("has_x13", [pytest.param(True, marks=needs_x13), False])
@pytest.mark.parametrize("slip", [0.0, -1.0])
def test_one_zero_is_adjusted_like_a_hole(monkeypatch, has_x13, slip):
    if not has_x13:
        monkeypatch.setattr(x13, "program", lambda: None)
    observed = simulated_months()[1]
    slipped, blank = (
        seasonal.adjust(series("2000-01", np.r_[observed[:70], value, observed[71:]])) for value in (slip, np.nan)
    )
    assert np.delete(slipped.values, 70).tolist() == blank.values.tolist() and slipped.values[70] == slip
