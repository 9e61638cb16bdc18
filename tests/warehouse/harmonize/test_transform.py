from datetime import date

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cyclescope.warehouse.harmonize.convert import aggregate
from cyclescope.warehouse.harmonize.transform import bridge_single_gaps, deflate, transform
from tests.warehouse.support import series


@given(st.integers(0, 2**32 - 1), st.sampled_from([("weekly", 52), ("monthly", 12), ("quarterly", 4), ("daily", 364)]))
def test_holes_and_53_week_years_never_shift_the_year_ago_value(seed, case):
    frequency, lag = case
    values = 1.05 ** (np.arange(8 * lag) / lag)
    values[np.random.default_rng(seed).random(len(values)) < 0.2] = np.nan
    growth, undefined = transform(series("2014-01-04", values, frequency), "yoy_growth")
    assert len(growth) == np.isfinite(values[lag:] / values[:-lag]).sum() and undefined == 0
    assert growth.values == pytest.approx(5)


@pytest.mark.parametrize(
    ("transformation", "expected", "undefined"),
    [
        ("difference", [2, -4, 3, -4], 0),
        ("growth", [100, -100], 2),
        ("log_growth", [100 * np.log(2)], 3),
        ("log", np.log([2, 4, 3]), 2),
    ],
)
def test_zeros_and_negatives_leave_counted_gaps(transformation, expected, undefined):
    result, lost = transform(series("2000-01", [2, 4, 0, 3, -1]), transformation)
    assert result.values == pytest.approx(expected) and lost == undefined


def test_a_week_is_deflated_by_the_month_of_its_saturday_and_dropped_without_a_price():
    real = deflate(series("2020-02-29", [10] * 6, "weekly"), series("2020-02", [100, 200]))
    assert real.values.tolist() == [10, 5, 5, 5, 5] and set(real.methods) == {"deflated"}


def test_only_holes_of_one_period_are_bridged():
    bridged = bridge_single_gaps(series("2025-09", [1, None, 3, None, None, 9]))
    assert bridged.values.tolist() == [1, 2, 3, 9] and bridged.methods[1] == "interpolated"


def test_a_quarter_with_a_missing_month_has_no_value():
    months = series("2025-06", [9, 1, 2, 3, None, 5, 6, 7, 8, 9, 1])
    assert aggregate(months, "quarterly", "sum").values.tolist() == [6, 24]
    assert aggregate(months, "quarterly", "mean").dates.tolist() == [date(2025, 7, 1), date(2026, 1, 1)]


def test_a_sum_of_weeks_follows_the_days_of_the_month_not_its_saturdays():
    assert aggregate(series("2021-01-02", [7.0] * 9, "weekly"), "monthly", "sum").values == pytest.approx([31, 28])


def test_business_days_make_a_weekly_mean_but_a_week_just_begun_does_not():
    days = series("2021-01-04", [1, 2, 3, 4, 5, None, None, 9, 9], "daily")
    weeks = aggregate(days, "weekly", "mean")
    assert (weeks.dates.tolist(), weeks.values.tolist(), weeks.methods.tolist()) == (
        [date(2021, 1, 9)],
        [3],
        ["aggregated"],
    )


@given(st.lists(st.floats(0, 1e9), min_size=24, max_size=24))
def test_sums_agree_whichever_way_they_are_reached(values):
    months = series("1999-01", values)
    by_quarters = aggregate(aggregate(months, "quarterly", "sum"), "annual", "sum")
    assert by_quarters.values == pytest.approx(np.reshape(values, (2, 12)).sum(axis=1))


def test_symmetric_growth_is_bounded_however_small_the_base():
    growth, _ = transform(series("2000-01", [0.001, 100, 0, 50, 150], "annual"), "yoy_symmetric_growth")
    assert growth.values == pytest.approx([200, -200, 200, 100], abs=0.01)


def test_the_ratio_to_the_median_sees_no_later_value_and_takes_no_norm_from_the_pandemic():
    values = np.r_[np.full(62, 100.0), np.full(22, 3000.0), np.full(12, 110.0)]  # thirtyfold from March 2020
    whole, _ = transform(series("2015-01", values), "log_ratio_to_median")
    early, _ = transform(series("2015-01", values[:70]), "log_ratio_to_median")
    assert whole.values[:70] == pytest.approx(early.values)
    assert whole.values[[61, 83, 95]] == pytest.approx(100 * np.log([1, 30, 1.1]))
