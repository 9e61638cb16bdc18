"""Headings and labels that could put a value under the wrong date, entity or series."""

import pytest

from cyclescope.catalog.errors import InputError
from tests.sources.files.reading import messages, values, workbook

OHIO = {"OH 1920": 1, "OH 1921": 4}


@pytest.mark.parametrize(
    "text",
    [
        ",,1920,,,1921,\nState,Men,Women,Both,Men,Women,Both\nOhio,1,2,3,4,5,9\n",
        ",,1920,,1921\nState,Men,Women,Men,Women\nOhio,1,2,4,5\n",
        ",,Men,,Women\nState,1920,1921,1920,1921\nOhio,1,4,2,5\n",
        "State,men_1920,men_1921,women_1922\nOhio,1,4,2\n",
        "State,All men 1920,All men 1921,All women 1922\nOhio,1,4,2\n",
        (
            "                1920                1921\nState   Men   Women  Both   Men   Women  Both\n"
            "Ohio      1       2     3     4       5     9\n"
        ),
    ],
)
def test_a_heading_covers_its_own_columns(read, text):
    assert values(read(text, value_column="men")) == OHIO


def test_states_centred_over_their_series(read):
    text = ",,Ohio,,,Iowa,\nYear,Acres,Yield,Price,Acres,Yield,Price\n1920,1,2,3,4,5,6\n"
    assert values(read(text, value_column="Acres")) == {"OH 1920": 1, "IA 1920": 4}


def test_years_centred_over_their_quarters(read):
    table = read(",,2019,,2020,,\nState,Q3,Q4,Q1,Q2,Q3,Q4\nOhio,1,2,3,4,5,6\n")
    assert list(values(table).values()) == [1, 2, 3, 4, 5, 6]


@pytest.mark.parametrize(
    "text",
    [
        "State,1920 ($000),1921 ($000)\nOhio,1,4\n",
        "State,1920 (1913=100),1921 (1913=100)\nOhio,1,4\n",
        "State,1920 [YR1920],1921 [YR1921]\nOhio,1,4\n",
        "State,1920,1921 (prelim.)\nOhio,1,4\n",
        'State,"July 1, 1920","July 1, 1921","Change since July 1, 1910"\nOhio,1,4,9\n',
        "State,1920,1921,Rank\n1,2,3,4\nOhio,1,4,1\n",
        "State,1920,1921\n7. Ohio a/,1,4 b/\n",
        '"state" "X1920" "X1921"\n"1" "Ohio" 1 4\n',
        "ID,Year,OH\n1,1920,1\n2,1921,4\n",
        "Year,Ohio,Year,Ohio\n1920,1,1921,4\n",
        '"1920"\t"1921"\n"Ohio"\t1\t4\n',
        '"state" "year" "value"\n"1" "OH" 1920 1\n"2" "OH" 1921 4\n',
    ],
)
def test_ordinary_headings(read, text):
    table = read(text)
    assert (values(table), table.findings.notices) == (OHIO, [])


@pytest.mark.parametrize(
    "text",
    [
        "Month,2019,2020\nJan,,2\nFeb,,\nDec,1,\nTotal,1,2\n",
        "Month,Sales\n2019,\nDecember,1\n2020,\nJanuary,2\n",
        "Year,1,2,3,4,5,6,7,8,9,10,11,12\n2019,,,,,,,,,,,,1\n2020,2,,,,,,,,,,,\n",
        "Area:,Ohio\nYears:,2019 to 2020\n\nYear,Jan,Dec\n2019,,1\n2020,2,\n",
        "FIPS Code,State and area,Period,,Rate\n,,Year,Month,\n39,Ohio,2019,12,1\n39,Ohio,2020,01,2\n",
    ],
)
def test_months_apart_from_their_years(read, text):
    assert values(read(text, table_entity="OH")) == {"OH 2019-12-01": 1, "OH 2020-01-01": 2}


def test_numbered_quarters_without_a_header(read):
    table = read("".join(f"AK,1975,{quarter},6{quarter}.5\n" for quarter in "1234"))
    assert (table.frequency, values(table)["AK 1975-10-01"]) == ("quarterly", 64.5)


def test_an_unlabelled_subtotal_is_not_a_row_of_years(read):
    table = read("State,1920,1921\nIowa,1890,1903\n,1890,1903\nOhio,1,4\n,1922,1923\nOhio,5,6\n")
    assert values(table) == {"IA 1920": 1890, "IA 1921": 1903, **OHIO, "OH 1922": 5, "OH 1923": 6}


def test_a_column_of_changes_is_not_a_further_period(read):
    table = read("State,Jan 2020,Feb 2020,Mar 2020 % change\nOhio,100,110,5\n")
    assert values(table) == {"OH 2020-01-01": 100, "OH 2020-02-01": 110}
    assert "'Mar 2020 % change'" in messages(table, "assumed_column")[0]


def test_a_crops_value_is_not_taken_for_its_production(read):
    text = "State,Year,Production,Value\nOhio,1920,2,3\n"
    with pytest.raises(InputError, match="value_column"):
        read(text, variable="corn_production")
    assert "'Value' was read and not 'Production'" in messages(read(text), "assumed_column")[0]


@pytest.mark.parametrize("text", ["Year,Sales,MA\n1920,1,2\n1921,4,2\n", "Year,Sales,\n1920,1,OK\n1921,4,OK\n"])
def test_table_entity_outranks_a_word_that_looks_like_a_state(read, text):
    assert values(read(text, table_entity="OH", value_column="Sales")) == OHIO


def test_table_date_outranks_a_release_date(read):
    assert values(read(",November 2021\nState,Cars\nOhio,1\n", table_date="2020")) == {"OH 2020": 1}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Year,Sales,Status\n1920,1,OK\n1921,4,OK\n", "table_entity"),
        ("stateicp,year,value\n1,1920,5\n2,1920,6\n4,1920,7\n", "gives the entity"),
        ("FIPS,Area,1920\n06,California,9\n037,Los Angeles County,4\n39,Ohio,1\n", "'Los Angeles County'"),
        ("State,1920\nOhio,1\nlnd.,2\n", r"unknown entity 'lnd\.'"),
        ('State,1920\nOhio,1\n"Carolina, South",2\n', "unknown entity 'Carolina, South'"),
        ("State,Year,Population (percent change),Persons\nOhio,1920,1,2\n", "value_column"),
    ],
)
def test_lookalikes_are_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text, variable="population", unknown_entities="stop" if "FIPS" in text else None)


def test_a_formula_without_its_result_is_not_a_missing_value(read):
    with pytest.raises(InputError, match="formula without a stored result, in cell C2"):
        read(workbook(Data=[["State", 1920, 1921], ["Ohio", 1, "=B2+3"]]))


def test_a_code_for_missing_is_reported(read):
    assert "column 3: -999 looks like" in messages(read("State,1920,1921\nOhio,1,-999\n"), "scanning_error")[0]
    assert not read("State,1920,1921\nOhio,-5,-999\n").findings.notices


def test_a_footnote_number_is_not_thousands(read):
    table = read("State,1920,1921\nOhio,2 345,350\nIowa,120,130\nUtah,220,230\n2 Includes mines.\n")
    assert "OH 1920" not in values(table)
    assert "'2 345'" in messages(table, "scanning_error")[0]
