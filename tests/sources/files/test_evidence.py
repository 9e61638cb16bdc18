"""What a file says about its own entities, periods and units outranks any guess."""

import io
from datetime import date

import openpyxl
import pandas as pd
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from cyclescope.catalog.errors import InputError
from cyclescope.sources.files.keyed import read_records
from tests.sources.files.reading import messages, values


def test_a_rectangle_is_split_at_its_own_separator(tmp_path):
    (tmp_path / "m.csv").write_text('file,source\na.csv,"Bureau of 2 Things, 64.0 and 65"\nb.csv,Survey 12 of 1990\n')
    assert read_records(tmp_path / "m.csv", ["file", "source"]).columns["file"] == ["a.csv", "b.csv"]


@pytest.mark.parametrize(
    "text",
    [
        "State,Unit of government,1990\n04,Arkansas state govt,7\n05,California state govt,8\n",
        "State,Name,1990\n04,GOVERNMENT OF AR,7\n05,GOVERNMENT OF CA,8\n",
        "State code,Name,1990\n3,Arkansas taxes,7\n5,California taxes,8\n",
        "Name,1990\nAR TREASURY,7\nCA TREASURY,8\n",
    ],
)
def test_names_outrank_the_codes_beside_them(read, text):
    assert values(read(text)) == {"AR 1990": 7, "CA 1990": 8}


def test_a_city_is_not_its_state(read):
    with pytest.raises(InputError):
        read('Name,1990\n"Akron, OH",7\n"Provo, UT",8\n')


def test_an_entity_inside_a_heading(read):
    assert values(read("year,jobs_OH,jobs_UT\n1990,1,2\n")) == {"OH 1990": 1, "UT 1990": 2}
    for heading in ("ind_prod", "West Texas Intermediate", "Sales (MA)"):
        with pytest.raises(InputError, match="table_entity"):
            read(f"year,{heading}\n1990,1\n1991,2\n")


@pytest.mark.parametrize(
    "text",
    [
        "state,quarter,v\nOH,1998-1,1\nOH,1998-2,2\n",
        "state,year_quarter,v\nOH,19981,1\nOH,19982,2\n",
        "state,year,quarter,v\nOH,1998,1st,1\nOH,1998,Second,2\n",
        "state,year,qtr,v\nOH,98,1,1\nOH,98,2,2\n",
        "state,date,v\nOH,98Q1,1\nOH,98Q2,2\n",
        "state,date,v\nOH,March quarter 1998,1\nOH,Jun Qtr 1998,2\n",
        "state,year,period,v\nOH,1998,1,1\nOH,1998,2,2\nOH,1998,3,\nOH,1998,4,\n",
        "state,date,v\nOH,Jan-Mar 1998,1\nOH,April to June 1998,2\n",
        "Quarter,1998-1,1998-2\nOhio,1,2\n",
        "State,Sales first quarter 1998,Sales second quarter 1998\nOhio,1,2\n",
        "State,1998,,\n,Quarter,,\n,1,2,3\nOhio,1,2,\n",
        "State,Year,First,Second\n,,Quarter,Quarter\nOhio,1998,1,2\n",
        "State,1996,1997,1998 Q1 p,1998 Q2 [note 4]\nOhio,8,9,1,2\n",
    ],
)
def test_ways_to_give_a_quarter(read, text):
    table = read(text)
    assert (table.frequency, values(table)) == ("quarterly", {"OH 1998-01-01": 1, "OH 1998-04-01": 2})


@pytest.mark.parametrize(
    ("text", "last_days"),
    [
        ("state,year,week,v\nOH,2020,53,1\nOH,2021,1,2\n", ["2021-01-03", "2021-01-10"]),
        ("state,yearweek,v\nOH,202101,1\nOH,202102,2\n", ["2021-01-10", "2021-01-17"]),
        ("state,year,month,week,v\nOH,2021,2,7,1\nOH,2021,2,8,2\n", ["2021-02-21", "2021-02-28"]),
        ("State,Week 1 2021,Week 2 2021\nOH,1,2\n", ["2021-01-10", "2021-01-17"]),
        ("state,year,week,v\nOH,2014,53,1\nOH,2015,1,2\n", ["2015-01-03", "2015-01-10"]),
        ("state,MMWR year,MMWR week,v\nOH,2015,1,1\nOH,2015,2,2\n", ["2015-01-10", "2015-01-17"]),
        (",Week beginning,\nState,2021-01-04,2021-01-11\nOH,1,2\n", ["2021-01-10", "2021-01-17"]),
    ],
)
def test_ways_to_give_a_week(read, text, last_days):
    table = read(text)
    assert (list(values(table)), table.findings.notices) == ([f"OH {day}" for day in last_days], [])


def test_weeks_that_depend_on_how_they_are_counted(read):
    assert "ISO week" in messages(read("state,year,week,v\nOH,2015,1,1\nOH,2015,2,2\n"), "assumed_dates")[0]
    with pytest.raises(InputError, match="line 3: '2022 W53' is no ISO week"):
        read("state,year,week,v\nOH,2022,52,1\nOH,2022,53,2\n")


def test_quarters_under_the_year_of_a_setting(read):
    table = read("State,Quarter 1,Quarter 2\nOhio,1,2\n", table_date="1998")
    assert (values(table), table.findings.notices) == ({"OH 1998-01-01": 1, "OH 1998-04-01": 2}, [])


def test_two_digit_years_across(read):
    assert values(read("State,98,99,00\nOhio,1,2,3\n", first_year=1898)) == {"OH 1898": 1, "OH 1899": 2, "OH 1900": 3}


def test_one_stray_year_among_months_is_an_error(read):
    with pytest.raises(InputError, match="line 3: the date '2020' is annual"):
        read("state,date,v\nOH,2019-12,1\nOH,2020,2\nOH,2020-02,3\nOH,2021-01,4\n")


@pytest.mark.parametrize("cell", [42369, date(2020, 1, 1)])
def test_a_workbook_that_counts_from_1904(read, cell):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.epoch = CALENDAR_MAC_1904
    for row in (["state", "date", "value"], ["OH", cell, 1]):
        book.active.append(row)
    book.save(file)
    assert values(read(file.getvalue())) == {"OH 2020-01-01": 1}


@pytest.mark.parametrize(
    ("index", "expected"),
    [
        (pd.period_range("2020Q1", periods=2, freq="Q-JUN"), ["2019-07-01", "2019-10-01"]),
        (pd.period_range("2020", periods=2, freq="Y-JUN"), ["2020", "2021"]),
        (pd.period_range("2020-01-06", periods=2, freq="W-SUN"), ["2020-01-12", "2020-01-19"]),
        (pd.period_range("2020-01-06", periods=2, freq="D"), ["2020-01-06", "2020-01-07"]),
        (pd.date_range("2020-01", periods=2, freq="MS", tz="Asia/Tokyo"), ["2020-01-01", "2020-02-01"]),
    ],
)
def test_the_dates_of_pandas(read, index, expected):
    table = read(pd.DataFrame({"OH": [1.5, 2.5]}, index).to_parquet())
    assert (list(values(table)), table.findings.notices) == ([f"OH {day}" for day in expected], [])


@pytest.mark.parametrize(
    "text",
    [
        "state,year,unit,value\nOH,1990,Thousands of dollars,1500\nOH,1991,Millions of dollars,1.6\n",
        "state,year,UNIT_MULT,value\nOH,1990,3,1500\nOH,1991,6,1.6\n",
        "state,year,multiplier,value\nOH,1990,1,1500\nOH,1991,1000,1.6\n",
        "state,year,Unit of measure,value\nOH,1990,Number,1500\nOH,1991,000s,1.6\n",
        "State,1990,1991\n,millions,billions\nOhio,1500,1.6\n",
    ],
)
def test_a_multiplier_that_changes_is_undone(read, text):
    table = read(text)
    assert values(table) == {"OH 1990": 1500, "OH 1991": 1600}
    assert "changes from" in messages(table, "mixed_units")[0]


def test_other_changes_of_unit(read):
    header = "state,year,unit,value\n"
    for units in (("2002=100", "2012=100", "2012=100"), ("thousands", "", "millions")):
        with pytest.raises(InputError, match="line 3: unit changes from"):
            read(header + "".join(f"OH,199{n},{unit},5\n" for n, unit in enumerate(units)))
    table = read(header + "OH,1990,tons,5\nUT,1990,pounds,6\n")
    assert values(table) == {"OH 1990": 5, "UT 1990": 6}
    assert "read as printed" in messages(table, "mixed_units")[0]


@pytest.mark.parametrize(
    "text",
    [
        'State,"1990 1,2",1991 (note 3)\nOhio [note 1],1,2\n',
        "State,1990,1991\nREGIONS:,,\nSouth,5,6\nSTATES:,,\nOhio,1,2\n",
        "Region name,1990,1991\nOhio,1,2\n",
        "state,year,v,,\nOH,1990,1,,check\nOH,1991,2,,77\n,,,sum,3\n",
        ",Ohio\nFirst,1990-01-01\nCount,2\n1990,1\n1991,2\n",
        "Area,Ohio\n\nYear,Ohio\n1990,1\n1991,2\n",
    ],
)
def test_marks_labels_and_jottings(read, text):
    assert values(read(text)) == {"OH 1990": 1, "OH 1991": 2}
