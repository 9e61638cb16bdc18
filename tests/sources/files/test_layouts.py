"""One small table, laid out and saved in many ways."""

import pytest

from cyclescope.catalog.errors import InputError
from tests.sources.files.reading import messages, values

EXPECTED = {"AL 1900": 1830, "AL 1901": 1907, "NY 1900": 7283, "NY 1901": 7449, "ND 1900": 321, "ND 1901": 346}
WIDE = "State,1900,1901\nAlabama,1830,1907\nNew York,7283,7449\nNorth Dakota,321,346\n"
LONG = "entity,date,value\n" + "".join(f"{key.replace(' ', ',')},{value}\n" for key, value in EXPECTED.items())

LAYOUTS = {
    "wide": WIDE,
    "numbered rows": "#,State,1900,1901\n1,AL,1830,1907\n2,NY,7283,7449\n3,ND,321,346\n",
    "a row commented out": LONG + "#TX,1900,3055\n",
    "dittos": LONG.replace("AL,1901", "do.,1901").replace("NY,1901", "Ditto,1901"),
    "census and estimate": "Population, 1900 to 1901\n" + WIDE.replace("1900,1901", "6/00cen,7/01"),
    "long": LONG,
    "long without a header": LONG.partition("\n")[2],
    "long with foreign headings": LONG.replace("entity,date,value", "Staat,Jahr,Wert"),
    "long with row numbers": ",state,year,pop\n" + "".join(f"{n},{row}\n" for n, row in enumerate(LONG.split()[1:])),
    "long with a status": "".join(f"{row},{'OK' if n else 'status'}\n" for n, row in enumerate(LONG.split())),
    "long set apart by single spaces": LONG.replace(",", " ").replace("NY", "New York"),
    "long with quoted names": LONG.replace(",", " ").replace("NY", '"New York"'),
    "long in one quoted column": "".join(f'"{row}"\n' for row in LONG.split()),
    "long under export details": "Report,Population\nRows,6\nExported,2024-01-31\n\n" + LONG + "Source: Census, 1996\n",
    "long with a repeated header": LONG.replace("NY,1900", "\nentity,date,value\nNY,1900"),
    "merged entity cells": (
        "State,Year,Pop\nAla.,1900,1830\n,1901,1907\nN.Y.,1900,7283\n,1901,7449\nN.D.,1900,321\n,1901,346\n"
    ),
    "merged year cells": "Year,State,Pop\n1900,AL,1830\n,NY,7283\n,ND,321\n1901,AL,1907\n,NY,7449\n,ND,346\n",
    "states as captions": (
        "Year,Pop\nAlabama,\n1900,1830\n1901,1907\nNew York,\n1900,7283\n1901,7449\nN. Dak.,\n1900,321\n1901,346\n"
    ),
    "years as captions": "State,Pop\n1900,\nAL,1830\nNY,7283\nND,321\n1901,\nAL,1907\nNY,7449\nND,346\n",
    "states across": (
        "Year,Ala.,N.Y.,N. Dak.,Total\n1900,1830,7283,321,9434\n1901,1907,7449,346,9702\nAverage,1868,7366,333,9568\n"
    ),
    "states across without a stub": ",AL,NY,ND\n1900,1830,7283,321\n1901,1907,7449,346\n",
    "states across in two panels": "Year,AL,NY\n1900,1830,7283\n1901,1907,7449\n\nYear,ND\n1900,321\n1901,346\n",
    "FIPS codes across": "year,01,36,38\n1900,1830,7283,321\n1901,1907,7449,346\n",
    "FIPS codes down": "fips,1900,1901\n1,1830,1907\n36.0,7283,7449\n38000,321,346\n",
    "FIPS codes without a heading": ",1900,1901\n01,1830,1907\n36,7283,7449\n38,321,346\n",
    "own numbering beside names": (
        "State id,Name,1900,1901\n1,Alabama,1830,1907\n2,New York,7283,7449\n4,N. Dak.,321,346\n"
    ),
    "stacked years": (
        "State,1900\nAL,1830\nNY,7283\nND,321\n\nTable 1, continued\nState,1901\nAL,1907\nNY,7449\nND,346\n"
    ),
    "blocks side by side": "State,1900,1901,State,1900,1901\nAL,1830,1907,NY,7283,7449\nAK,NA,NA,ND,321,346\n",
    "a heading over the years": "State,Year,\n,1900,1901\nAL,1830,1907\nNY,7283,7449\nND,321,346\n",
    "years in names": WIDE.replace("1900,1901", "pop1900,pop1901"),
    "years as R writes them": WIDE.replace("1900,1901", "X1900,X1901"),
    "years with marks": WIDE.replace("1900,1901", "1900 1/,1901 (est.)"),
    "years with their day": WIDE.replace("1900,1901", '"June 1, 1900","July 1, 1901"'),
    "a change column": "State,1900,1901,Change 1900-1901\nAL,1830,1907,77\nNY,7283,7449,166\nND,321,346,25\n",
    "a margin": "".join(f",{row}\n" for row in ["", *WIDE.splitlines()]),
    "tabs pressed twice": "State\t\t1900\t1901\nAlabama\t\t1830\t1907\nNew York\t7283\t7449\nNorth Dakota\t321\t346\n",
    "markdown": (
        "| State | 1900 | 1901 |\n|---|--:|--:|\n| AL | 1,830 | 1,907 |\n| NY | 7,283 | 7,449 |\n| ND | 321 | 346 |\n"
    ),
    "European": "sep=;\nState;1900;1901\nAL;1.830,0;1.907,0\nNY;7 283,0;7 449,0\nND;321;346\n".replace("7 ", "7."),
    "single spaces": "State 1900 1901\nAlabama 1,830 1,907\nNew York 7,283 7,449\nNorth Dakota 321 346\n",
    "single spaces, states across": "Year Alabama New York North Dakota\n1900 1830 7283 321\n1901 1907 7449 346\n",
    "lined up, states across": """
Year     Alabama   New York   N. Dak.
1900....   1,830      7,283       321
1901....   1,907      7,449       346
""",
    "lined up, long": """
State          Year   Population
Alabama        1900        1,830
Alabama        1901        1,907
New York       1900        7,283
New York       1901        7,449
North Dakota   1900          321
North Dakota   1901          346
""",
    "lined up, spaced thousands": """
State           1900     1901
Alabama        1 830    1 907
New York       7 283    7 449
North Dakota     321      346
""",
    "yearbook": """
No. 12.--POPULATION, BY STATES: 1900 AND 1901
[In thousands. See also table 11, p. 14]
==========================================
Division and State        1900       1901
------------------------------------------
Middle Atlantic:
  New York 1/.......     7,283     *7,449
South..............      1,830      1,907
  Alabama . . . . .      1,830   1/ 1,907
  North
    Dakota²..........      321        346p
Alaska..............      (NA)     ......
Corn Belt...........     1,914      1,936
------------------------------------------
1/ Includes 3 counties added in 1899
* Preliminary.
Source: Bureau of the Census, 1902
""",
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts_give_the_same_values(read, layout):
    table = read(LAYOUTS[layout])
    assert values(table) == EXPECTED
    assert not table.findings.notices


@pytest.mark.parametrize("layout", ["wide", "long", "yearbook"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r", "\r\r\n"])
def test_encodings_and_line_ends(read, layout, encoding, line_end):
    assert values(read(LAYOUTS[layout].replace("\n", line_end).encode(encoding))) == EXPECTED


@pytest.mark.parametrize("layout", LAYOUTS)
def test_letter_case_does_not_matter(read, layout):
    assert values(read(LAYOUTS[layout].upper())) == EXPECTED
    assert values(read(LAYOUTS[layout].lower())) == EXPECTED


def test_a_blank_in_lined_up_text_does_not_shift_its_neighbours(read):
    text = "        1900   1901   1902   1903\n"
    text += "Ohio             12     13\nIowa      21            23\nUtah      31     32\n"
    assert values(read(text)) == {
        "OH 1901": 12,
        "OH 1902": 13,
        "IA 1900": 21,
        "IA 1902": 23,
        "UT 1900": 31,
        "UT 1901": 32,
    }


def test_a_short_line_that_does_not_line_up_is_refused(read):
    with pytest.raises(InputError, match=r"line 3: this line has 2 cells"):
        read("State 1900 1901\nNorth Carolina 11 12\nOhio 22\nUtah 31 32\nIowa 41 42\n")


def test_months_across_and_years_down(read):
    table = read("Year,Jan,Feb,Annual\n2019,1.5,2.5,2\n2020,3.5,,\n", table_entity="Ohio")
    assert values(table) == {"OH 2019-01-01": 1.5, "OH 2019-02-01": 2.5, "OH 2020-01-01": 3.5}
    assert table.findings.tally() == ["columns without a date: 1 ('Annual')"]


def test_quarters_under_merged_years(read):
    table = read("State,2019,,2020,\n,Q3,Q4,Q1,Q2\nOhio,1,2,3,4\n")
    assert values(table) == {"OH 2019-07-01": 1, "OH 2019-10-01": 2, "OH 2020-01-01": 3, "OH 2020-04-01": 4}


@pytest.mark.parametrize(
    "text",
    [
        "state,year,month,value\nOH,2019,12,1\nOH,2020,1,2\n",
        "state,year,period,value\nOH,2019,M12,1\nOH,2019,M13,9\nOH,2020,M01,2\n",
        "state,year,month,value\nOH,2019,December,1\nOH,2020,Jan.,2\n",
        "state,year,date,value\nOH,2019,2019-12-31,1\nOH,2020,2020-01-31,2\n",
        "Month,Ohio\n2019 Dec.,1\n2020 Jan.,2\n",
        "State,Dec 2019,Jan 2020\nOhio,1,2\n",
        "State   Dec 2019   Jan 2020\nOhio           1          2\n",
        "State,43800,43831\nOhio,1,2\n",
    ],
)
def test_ways_to_give_a_month(read, text):
    assert values(read(text)) == {"OH 2019-12-01": 1, "OH 2020-01-01": 2}


def test_a_national_series_needs_no_entity(read):
    assert values(read("observation_date,CPIAUCSL\n1990-01-01,127.5\n1991-01-01,.\n", level="national")) == {
        "US 1990": 127.5
    }


SEVERAL = {
    "in columns": ("State,Year,Number,Liabilities\nOH,1900,5,60\nOH,1901,7,80\n", "value_column", "liabilities"),
    "under years": (
        "State,1900,,1901,\n,Number,Liabilities,Number,Liabilities\nOH,5,60,7,80\n",
        "value_column",
        "Liabilities",
    ),
    "over years": (",Number,,Liabilities,\nState,1900,1901,1900,1901\nOH,5,7,60,80\n", "value_column", "Liabilities"),
    "in rows": ("State,Item,1900,1901\nOH,Number,5,7\nOH,Liabilities 1/,60,80\n", "row_filter", "item=liabilities"),
    "lined up": (
        (
            "              1900                  1901\nState   Number  Liabilities   Number  Liabilities\n"
            "Ohio         5           60        7           80\n"
        ),
        "value_column",
        "Liabilities",
    ),
}


@pytest.mark.parametrize("layout", SEVERAL)
def test_several_series_need_a_choice(read, layout):
    text, setting, choice = SEVERAL[layout]
    with pytest.raises(InputError, match=f"several series; set {setting}.*Liabilities"):
        read(text)
    assert values(read(text, **{setting: choice})) == {"OH 1900": 60, "OH 1901": 80}
    assert values(read(text, variable="failure_liabilities")) == {"OH 1900": 60, "OH 1901": 80}


def test_panels_of_different_series_conflict_until_one_is_chosen(read):
    text = "Number\nState,1900\nOH,5\n\nLiabilities\nState,1900\nOH,60\n"
    with pytest.raises(InputError, match=r"5 \(line 3\) and 60 \(line 7\).*lines"):
        read(text)
    assert values(read(text, lines="5-")) == {"OH 1900": 60}


def test_a_table_of_one_period_needs_its_date(read):
    with pytest.raises(InputError, match="table_date"):
        read("State,Failures\nOH,5\nIA,7\n")
    assert values(read("State,Failures\nOH,5\nIA,7\n", table_date="1920")) == {"OH 1920": 5, "IA 1920": 7}


def test_values_that_look_like_years_are_not_a_header(read):
    table = read("State,1900,1901\nCorn Belt,1914,1936\nOhio,1950,1951\nCotton Belt,1920,1921\nIowa,5,6\n")
    assert values(table) == {"OH 1900": 1950, "OH 1901": 1951, "IA 1900": 5, "IA 1901": 6}
    assert table.findings.tally() == ["rows of unknown entities: 2 ('Corn Belt', 'Cotton Belt')"]


def test_a_region_number_is_not_a_fips_code(read):
    with pytest.raises(InputError):
        read("Region,1900,1901\n5,10,11\n6,20,21\n")


def test_districts_add_up_only_on_request_and_only_if_whole(read):
    text = 'District,1900,1901\n"NY,N....",1,2\n"NY,S....",10,(D)\nVT......,5,6\n'
    with pytest.raises(InputError, match="districts"):
        read(text)
    assert values(read(text, districts="sum")) == {"NY 1900": 11, "VT 1900": 5, "VT 1901": 6}


def test_a_short_row_is_reported(read):
    assert "line 3" in messages(read("State,1900,1901\nOH,1,2\nIA,3\n"), "short_row")[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("entity,date,value\nCA,2020,1,234\nCA,2021,987\n", r"line 2, column 4: '234' has no heading"),
        ("State,1900,1901\nOH,1,234,987\n", r"line 2, column 4: '987' has no heading"),
        ("State,1900,19O1,1902\nOH,1,2,3\n", r"line 1, column 3: the heading '19O1' is not a date"),
        ('entity,date,value\nCA,2020,"1\nCA,2021,2\nCA,2022,3\n', r"line 2: a quotation mark"),
        ("entity,date,value\nCA,2020,1\nCA,2021,2\nCA,2020,3\n", r"CA on 2020-01-01: 1 \(line 2\) and 3 \(line 4\)"),
        ("entity,date,value\nCA,2020,abc\nCA,2021,2\n", r"line 2, column 3: 'abc'.*not a number.*bad_cells"),
        ("entity,date,value\nCA,2020,abc\n", r"line 2, column 3: 'abc'"),
        ("entity,date,value\nZZ,2020,1\nCA,2021,2\n", r"line 2: unknown entity 'ZZ'"),
        ("entity,date,value\nZZ,2020,1\n", r"line 2: unknown entity 'ZZ'"),
        ("entity,date,value\nCA,2020,1\nZZ,2021,abc\n", r"line 3: unknown entity 'ZZ'"),
        ("entity,date,value\n,2020-01-01,1950\nCA,2021-01-01,2\n", r"line 2: the entity is blank"),
        ("entity,date,value\nCA,2020,1\nCA,2021,1\n,2022,2\n", r"line 4: the entity is blank"),
        ("entity,date,value\nCA,2020,1\nCA,,2\n", r"line 3: the date is blank"),
        ("entity,date,value\nCA,2020-02-30,1\nCA,2020-03-01,1\n", r"line 2: '2020-02-30' is not a date"),
        ("entity,date,value\nCA,0020-01-01,1\n", r"line 2: .* from 1600 to 2200"),
        ("State,1900\nOhio,1\nPennsylvanla,2\n", r"line 3: .*Did you mean Pennsylvania"),
        ("Year,Ohio,Iowa,Pennsylvanla\n1900,1,2,3\n", r"column 4: .*Did you mean Pennsylvania"),
        ("Year,Ohio,Iowa\n1900,1,2\n19O1,3,4\n", r"line 3: '19O1' is not a date"),
        ("fips,state,1900\n01,AL,1\n02,AK,1\n04,AZ,1\n05,CA,1\n", r"line 5: .* name different entities"),
        ("entity,date,value\n21,2020,1\n22,2020,1\n", r"set level"),
        ("entity,date,value\nCA,2020,5\nCA;2021;6\nCA,2022,7\n", r"line 3: .*lacks the separator"),
        ("entity,date,value\n", r"no rows of values"),
        ("", r"is empty"),
        ("<html><table>", r"web page"),
    ],
)
def test_refusals_name_the_cause(read, text, message):
    with pytest.raises(InputError, match=rf"^table\.csv.*{message}"):
        read(text)


def test_rows_that_were_left_out_are_counted_and_named(read):
    text = "Title\nentity,date,value\nCA,2020,1\nCA,2020,1.0\nZZ,2020,2\nPR,2020,3\nTX,2020,abc\n"
    table = read(text, unknown_entities="skip", bad_cells="skip")
    assert values(table) == {"CA 2020": 1}
    assert sorted(table.findings.tally()) == [
        "cells that are not numbers: 1",
        "repeats of a value: 1",
        "rows of areas outside the states: 1 ('PR')",
        "rows of titles, notes or labels without values: 1",
        "rows of unknown entities: 1 ('ZZ')",
    ]
    assert "line 7, column 3: 'abc'" in messages(table, "not_a_number")[0]


def test_id_is_idaho_only_among_postal_codes(read):
    assert values(read("year,id,oh\n1900,1,2\n")) == {"ID 1900": 1, "OH 1900": 2}
    assert values(read("id,year,IA,OH\n7,1900,1,2\n")) == {"IA 1900": 1, "OH 1900": 2}
