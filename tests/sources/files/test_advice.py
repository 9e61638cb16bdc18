"""Each refusal that names a setting is followed, and no setting is ignored without a word."""

import re
from pathlib import Path

import pytest

from cyclescope.catalog.errors import InputError
from cyclescope.sources.files import reader
from cyclescope.sources.files.settings import ReadSettings
from tests.sources.files.reading import messages, values, workbook

YEARS = {"OH 2020": 1, "OH 2021": 2}
MONTHS = {"OH 2020-01-01": 1, "OH 2020-02-01": 2}
QUARTERS = {"OH 2020-01-01": 1, "OH 2020-10-01": 2}
WIDE = "State,2020,2021\nOhio,1,2\n"
ROWS = [["State", 2020, 2021], ["Ohio", 1, 2]]
ITEMS = "State,Item,2020,2021\nOhio,Jobs; all,1,2\nOhio,Pay,3,4\n"


def long(*rows, header="state,date,value"):
    return "\n".join([header, *(f"OH,{row}" for row in rows)]) + "\n"


# The table, the settings it is refused with, the setting that the message names, its value, and the result.
REFUSALS = [
    (workbook(Old=[ROWS[0], ["Ohio", 5, 6]], New=ROWS), {}, "sheet", "New", YEARS),
    (workbook(New=ROWS), {"sheet": "Old"}, "sheet", "New", YEARS),
    (WIDE + "\nState,2020,2021\nOhio,5,6\n", {}, "lines", "1-2", YEARS),
    (WIDE + "\nState,Name\nOhio,2019\n", {"lines": "all"}, "lines", "1-2", YEARS),
    (WIDE, {"encoding": "klingon"}, "encoding", "cp1252", YEARS),
    (WIDE, {"separator": "commas"}, "separator", "comma", YEARS),
    ("Region,2020,2021\n39,1,2\n", {"level": "state"}, "entity_column", "Region", YEARS),
    (WIDE, {"entity_column": "Place"}, "entity_column", "A", YEARS),
    ("fips,state,2020,2021\n39,OH,1,2\n01,AL,,\n02,AK,,\n05,CA,,\n", {}, "entity_column", "2", YEARS),
    ("code,name,2020,2021\n39,Buckeye,1,2\n19,Hawkeye,,\n", {}, "entity_column", "1", YEARS),
    ("Year,Jobs\n2020,1\n2021,2\n", {}, "table_entity", "OH", YEARS),
    ("State,Jobs\nOhio,1\n", {}, "table_date", "2020", {"OH 2020": 1}),
    (long("2020,2022,1", "2021,2023,2", header="state,from,to,value"), {}, "date_column", "from", YEARS),
    (long("2020,1,5", "2021,2,6", header="state,year,jobs,pay"), {}, "value_column", "jobs", YEARS),
    (long("2020,1,5", "2021,2,6", header="state,year,jobs,jobs"), {}, "value_column", "3", YEARS),
    ("State,jobs 2020,jobs 2021,pay 2020\nOhio,1,2,3\n", {"value_column": "wage"}, "value_column", "jobs", YEARS),
    (WIDE, {"value_column": "jobs"}, "value_column", "3", {"OH 2021": 2}),
    ("State,2020,2O20,2021\nOhio,1,9,2\n", {}, "skip_columns", "3", YEARS),
    ("State,2020,2020,2021\nOhio,9,1,2\n", {"value_column": "2020|2021"}, "skip_columns", "2", YEARS),
    ('State,"April 1, 2020","July 1, 2020","July 1, 2021"\nOhio,9,1,2\n', {}, "skip_columns", "2", YEARS),
    (long("2020,1,7", "2021,2,8"), {}, "skip_columns", "4", YEARS),
    (WIDE, {"skip_columns": "2019"}, "skip_columns", "B", {"OH 2021": 2}),
    (long("2020,tons,1", "2021,t,2", header="state,year,unit,value"), {}, "skip_columns", "unit", YEARS),
    (long("2020,t,1", "2021,lb,2", header="state,year,unit,value"), {}, "row_filter", "unit=t", {"OH 2020": 1}),
    (ITEMS, {}, "row_filter", "Item=Jobs; all", YEARS),
    (ITEMS, {"row_filter": "Kind=Jobs"}, "row_filter", "Item=Jobs", YEARS),
    (ITEMS, {"row_filter": "Item=Hours"}, "row_filter", "Item=Jobs", YEARS),
    ("entity,date,value\n21,2020,1\n22,2020,2\n", {}, "level", "sector", {"21 2020": 1, "22 2020": 2}),
    ("Area,2020\n10180,1\n10420,2\n", {"level": "state"}, "level", "metro", {"10180 2020": 1, "10420 2020": 2}),
    (long("2020,1", "2021,2"), {"frequency": "monthly"}, "frequency", "annual", YEARS),
    (long("2020-01-31,1", "2020-02-29,2", "2020-03-31,"), {"frequency": "annual"}, "frequency", "monthly", MONTHS),
    (long("2020-01-01,1", "2020-02-01,2", "2020-03-01,"), {"frequency": "weekly"}, "frequency", "monthly", MONTHS),
    (long("2020:01,1", "2020:02,", "2020:03,", "2020:04,2", "2021:01,"), {}, "frequency", "quarterly", QUARTERS),
    ("state;date;value\nOH;2020;1,000\nOH;2021;2,000\n", {}, "decimal_mark", "comma", YEARS),
    (long("01/01/2020,1", "01/02/2020,2"), {}, "date_order", "dmy", MONTHS),
    (long("01/01/2020,1", "02/01/2020,2"), {"date_order": "ymd"}, "date_order", "mdy", MONTHS),
    (long("2019-20,1", "2020-21,2"), {}, "split_years", "last", YEARS),
    (long("FY2020 Q3,1"), {}, "year_starts", "July", {"OH 2020-01-01": 1}),
    (long("2019-12-31T15:00:00Z,1", "2020-01-31T15:00:00Z,2"), {}, "time_zone", "Asia/Tokyo", MONTHS),
    (long("2020-01-31T16:00:00Z,1", "2020-02-29T16:00:00Z,2"), {}, "time_zone", "UTC", MONTHS),
    (long("2019,(1)", "2020,100", "2021,200"), {}, "brackets", "footnote", {"OH 2020": 100, "OH 2021": 200}),
    ('District,2020,2021\n"OH,N",1,1\n"OH,S",0,1\n', {}, "districts", "sum", YEARS),
    (long("2019,soon", "2020,1", "2021,2"), {}, "bad_cells", "skip", YEARS),
    (long("2020,1", "soon,9", "2021,2"), {}, "bad_cells", "skip", YEARS),
    (long("2020,1", "2021,2") + "ZZ,2020,3\n", {}, "unknown_entities", "skip", YEARS),
    ("Year,Ohio,Iowa,Texsa\n2020,1,,5\n2021,2,,6\n", {}, "unknown_entities", "skip", YEARS),
]  # fmt: skip
WARNINGS = [
    (long("1/20,1", "2/20,2"), "first_year", "1920", {"OH 1920-01-01": 1, "OH 1920-02-01": 2}),
    (long("2020,1", "2021,-"), "dashes", "zero", {"OH 2020": 1, "OH 2021": 0}),
    ("Week,Ohio\n2024-01-01,1\n2024-01-08,2\n", "week_dates", "first", {"OH 2024-01-07": 1, "OH 2024-01-14": 2}),
    ("Week,Ohio\n2024-01-07,1\n2024-01-14,2\n", "week_dates", "last", {"OH 2024-01-07": 1, "OH 2024-01-14": 2}),
    (long("2019-12-31 23:00,1", "2020-01-31 23:00,2"), "time_zone", "Europe/Paris", MONTHS),
    (long("2020,1,5", "2021,2,6", header="state,year,jobs,value"), "value_column", "jobs", YEARS),
]


@pytest.mark.parametrize(("content", "given", "setting", "value", "expected"), REFUSALS, ids=[r[2] for r in REFUSALS])
def test_following_a_refusal_gives_the_right_table(read, content, given, setting, value, expected):
    with pytest.raises(InputError, match=f"set {setting} "):
        read(content, **given)
    table = read(content, **given | {setting: value})
    assert values(table) == expected
    assert not messages(table, "unused_setting")


@pytest.mark.parametrize(("content", "setting", "value", "expected"), WARNINGS)
def test_following_a_warning_ends_it(read, content, setting, value, expected):
    assert f"set {setting} " in read(content).findings.notices[0].message
    table = read(content, **{setting: value})
    assert (values(table), table.findings.notices) == (expected, [])


def test_every_setting_that_a_message_names_is_followed_here():
    source = "".join(path.read_text(encoding="utf-8") for path in Path(reader.__file__).parent.glob("*.py"))
    named = set(re.findall(r"""advice\(\s*["'](\w+)""", source))
    assert named <= {case[2] for case in REFUSALS} | {case[1] for case in WARNINGS}
    assert named <= ReadSettings.model_fields.keys()


@pytest.mark.parametrize(
    ("content", "setting", "value"),
    [
        *((workbook(Data=ROWS), *pair) for pair in {"encoding": "cp1252", "separator": ";"}.items()),
        *((WIDE, *pair) for pair in {"sheet": "Data", "table_entity": "TX", "table_date": "2019"}.items()),
        *((WIDE, *pair) for pair in {"first_year": 2021, "split_years": "last", "year_starts": 7}.items()),
        *((WIDE, *pair) for pair in {"week_dates": "first", "time_zone": "Asia/Tokyo"}.items()),
    ],
    ids=lambda given: str(given)[:12],
)
def test_a_setting_without_effect_is_named(read, content, setting, value):
    table = read(content, **{setting: value})
    assert values(table) == YEARS
    assert f"{setting} had no effect" in messages(table, "unused_setting")[0]


@pytest.mark.parametrize("settings", [{"skip_columns": "2020|1999"}, {"value_column": "2020|1999"}])
def test_each_column_that_a_setting_names_must_exist(read, settings):
    with pytest.raises(InputError, match="is headed '1999'"):
        read(WIDE, **settings)
