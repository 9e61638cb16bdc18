"""Months and quarters under fiscal years, and what else a date's heading says about it."""

import pytest

from cyclescope.catalog.errors import InputError
from tests.sources.files.reading import messages, values

WINTER = {"OH 2019-11-01": 1, "OH 2019-12-01": 2, "OH 2020-01-01": 3}
FISCAL = {
    "long": "Fiscal Year,Month,Receipts\n2020,Nov,1\n2020,Dec,2\n2020,Jan,3\n",
    "long and sorted": "FY,Month,Receipts\n2020,1,3\n2020,11,1\n2020,12,2\n",
    "shown only by the order": "Year,Nov,Dec,Jan\n2020,1,2,3\n",
    "split years down": "Year,Nov,Dec,Jan\n2019-20,1,2,3\n",
    "months down": "Month,FY2020,FY2021\nNov,1,\nDec,2,\nJan,3,\n",
    "split years across": "Month,2019-20,2020-21\nNov,1,\nDec,2,\nJan,3,\n",
    "merged over the months": ",FY 2020,,\nState,Nov,Dec,Jan\nOhio,1,2,3\n",
}


@pytest.mark.parametrize("layout", FISCAL)
def test_months_of_a_fiscal_year_need_its_start(read, layout):
    with pytest.raises(InputError, match="fiscal or crop year; set year_starts"):
        read(FISCAL[layout], table_entity="OH")
    assert values(read(FISCAL[layout], table_entity="OH", year_starts="July")) == WINTER


def test_a_crop_year_may_be_named_by_its_start(read):
    assert values(read("Month,Ohio\n2019 Nov.,1\nDec.,2\nJan.,3\n", year_starts="8", split_years="first")) == WINTER


def test_full_dates_stay_where_they_are(read):
    text = "state,fiscal_year,date,value\nOH,2020,2019-11-01,1\nOH,2020,Dec 2019,2\nOH,2020,2020-01,3\n"
    assert values(read(text)) == values(read(text, year_starts=7)) == WINTER


@pytest.mark.parametrize(
    "text",
    [
        "state,fiscal_year,quarter,value\nOH,2020,1,1\nOH,2020,2,2\n",
        "state,date,value\nOH,FY2020 Q1,1\nOH,FY2020 Q2,2\n",
        "state,Fiscal quarter,value\nOH,2020Q1,1\nOH,2020Q2,2\n",
        "Receipts by fiscal year\nState,Year,Q1,Q2\nOH,2020,1,2\n",
    ],
)
def test_fiscal_quarters(read, text):
    with pytest.raises(InputError, match="year_starts"):
        read(text)
    assert values(read(text, year_starts="oct")) == {"OH 2019-10-01": 1, "OH 2020-01-01": 2}
    assert values(read(text, year_starts="January")) == {"OH 2020-01-01": 1, "OH 2020-04-01": 2}
    with pytest.raises(InputError, match="not calendar quarters"):
        read(text, year_starts=9)


def test_fiscal_years_of_two_digits(read):
    assert values(read("State,FY20,FY21\nOH,1,2\n", first_year=2000)) == {"OH 2020": 1, "OH 2021": 2}


@pytest.mark.parametrize(("heading", "day"), [("Week of", 5), ("Week of", 11), ("start_date", 5), ("w/c", 5)])
def test_weeks_dated_by_either_end(read, heading, day):
    text = f"State,{heading},Claims\nOH,2020-01-{day:02},1\nOH,2020-01-{day + 7},2\n"
    assert values(read(text, frequency="weekly")) == {"OH 2020-01-11": 1, "OH 2020-01-18": 2}


@pytest.mark.parametrize(
    ("text", "check", "message"),
    [
        ("state,date,v\nOH,21915,1\nOH,21946,2\n", "assumed_dates", "Stata and R"),
        ("state,date,v\nOH,2019-12-30T23:00:00Z,1\n", "assumed_dates", "midnight of the next day"),
        ("Source: Act of 1921\nstate,date,v\nOH,1/31/21,1\n", "assumed_century", "read as 1921"),
        ("State,1920,1821,1922\nOH,1,2,3\n", "scanning_error", "'1821' stands where 1921 is expected"),
    ],
)
def test_doubtful_dates_are_reported(read, text, check, message):
    assert message in messages(read(text), check)[0]


def test_years_with_a_fraction_are_not_day_numbers(read):
    with pytest.raises(InputError, match=r"'1920\.5' is not a date"):
        read("state,date,v\nOH,1920.5,1\nOH,1921.5,2\n")
