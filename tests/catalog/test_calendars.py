from datetime import date, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cyclescope.catalog import calendars
from cyclescope.catalog.holidays import HOLIDAYS
from cyclescope.catalog.lags import publication_lag
from cyclescope.catalog.nber import in_recession

days = st.dates(date(1790, 1, 1), date(2100, 1, 1))
frequencies = st.sampled_from(calendars.FREQUENCIES)


def array(*dates):
    return np.array(dates, dtype="datetime64[D]")


@given(days, frequencies)
def test_a_day_lies_in_its_period_and_the_period_is_dated_within_itself(day, frequency):
    period = calendars.period_of(array(day), frequency)
    assert calendars.first_day(period, frequency).item() <= day <= calendars.last_day(period, frequency).item()
    assert calendars.period_reported(calendars.date_of(period, frequency), frequency) == period


@given(days, st.sampled_from(["monthly", "quarterly", "annual"]))
def test_a_period_holds_exactly_the_weeks_whose_saturday_it_holds(day, frequency):
    period = calendars.period_of(array(day), frequency)
    opens, closes = (edge(period, frequency).item() for edge in (calendars.first_day, calendars.last_day))
    every_day = (opens + timedelta(n) for n in range((closes - opens).days + 1))
    first, last = calendars.periods_within(period, frequency, "weekly")
    weeks = calendars.date_of(np.arange(first[0], last[0] + 1), "weekly")
    assert weeks.tolist() == [one for one in every_day if one.weekday() == 5]


@pytest.mark.parametrize("ending", ["2020-03-04", "2020-03-06", "2020-03-07", "2020-03-08", "2020-03-10"])
def test_a_providers_week_goes_to_the_week_that_it_overlaps_most(ending):
    assert calendars.date_of(calendars.period_reported(array(ending), "weekly"), "weekly").item() == date(2020, 3, 7)


def test_moving_holidays():
    found = {name: HOLIDAYS[name](2024) for name in ("easter", "memorial", "labor", "thanksgiving")}
    assert list(found.values()) == [date(2024, 3, 31), date(2024, 5, 27), date(2024, 9, 2), date(2024, 11, 28)]


def test_a_recession_runs_from_the_month_after_the_peak_through_the_trough():
    assert in_recession(array("2020-02-29", "2020-03-01", "2020-04-30", "2020-05-01")).tolist() == [0, 1, 1, 0]


def test_the_most_specific_publication_lag_wins():
    national, state = (publication_lag(level, "real_gdp", "quarterly") for level in ("national", "state"))
    assert national < state == publication_lag("state", "a_users_own", "quarterly")


def test_a_single_day_has_the_month_that_an_array_gives_it():
    ends = array("1871-01-01", "1969-12-31", "1970-01-01", "2020-02-29")
    assert [calendars.month_of(day) for day in ends.tolist()] == calendars.period_of(ends, "monthly").tolist()
