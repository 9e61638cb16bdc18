"""Invented figures in the layouts that statistical offices use."""

from datetime import date

import pytest

from cyclescope.catalog.errors import InputError
from tests.sources.files.reading import values, workbook

EUROPE = {"AT": "Austria", "BE": "Belgium"}
TWO = {"AT 2021-11-01": 7.5, "AT 2021-12-01": 7.25, "BE 2021-11-01": 3.5}
MONTHS = [("AT", "Austria", "2021-11", 7.5), ("AT", "Austria", "2021-12", 7.25), ("BE", "Belgium", "2021-11", 3.5)]

EUROSTAT = {
    "bulk": (
        "freq,s_adj,geo\\TIME_PERIOD\t2021-11 \t2021-12 \n"
        "M,SA,AT\t7.5 bdu\t7.25 \nM,SA,BE\t3.5 e\t: @C\nM,SA,EU27_2020\t9.5 \t9.5 \n"
    ),
    "old bulk": "unit,geo\\time\t2021M12 \t2021M11 \nPC,AT\t7.25 p\t7.5 \nPC,BE\t: z\t3.5 \n",
    "countries across": "unit,time\\geo\tAT \tBE \nPC,2021M12\t7.25 p\t: \nPC,2021M11\t7.5 \t3.5 \n",
    "SDMX": "DATAFLOW,LAST UPDATE,freq,unit,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG,CONF_STATUS\n"
    + "".join(f"ESTAT:X(1.0),03/02/22 11:00:00,M,PC,{code},{month},{n},p,\n" for code, _, month, n in MONTHS),
    "SDMX with both": "DATAFLOW,FREQ: Frequency,REF_AREA: Area,TIME_PERIOD: Time Period,OBS_VALUE,UNIT_MULT: Scale\n"
    + "".join(f"X(1.0),M: Monthly,{code}: {name},{month},{n},3: Thousands\n" for code, name, month, n in MONTHS),
    "SDMX with labels": (
        "STRUCTURE,STRUCTURE_NAME,geo,Geopolitical entity (reporting),TIME_PERIOD,Time,OBS_VALUE,Observation value,"
        "UNIT_MULT,DECIMALS,BASE_PER\n"
    )
    + "".join(f"dataflow,Jobless,{code},{name},{month},,{n},,0,1,2015\n" for code, name, month, n in MONTHS),
    "data browser": workbook(
        Summary=[["Jobless [une_x]"], ["Last updated:", "03/02/2022 11:00"], ["Sheet 1", "Monthly"]],
        Data=[
            ["Data extracted on 04/02/2022 09:12:44 from [ESTAT]"],
            ["Dataset: ", "Jobless [une_x]"],
            ["Last updated: ", "03/02/2022 11:00"],
            [],
            ["Time frequency", None, "Monthly"],
            ["Unit of measure", None, "Percentage"],
            [],
            ["TIME", "2021-11", None, "2021-12", None],
            ["GEO (Labels)"],
            ["European Union - 27 countries (from 2020)", 9.5, None, 9.5],
            ["Austria", 7.5, "b", 7.25, "p"],
            ["Belgium", 3.5, None, ":"],
            [],
            ["Special value"],
            [":", "not available"],
            ["Available flags:"],
            ["p", "provisional"],
        ],
    ),
}


@pytest.mark.parametrize("layout", EUROSTAT)
def test_eurostat(read, layout):
    table = read(EUROSTAT[layout], regions=EUROPE)
    assert (values(table), table.findings.notices) == (TWO, [])


def test_eurostat_with_several_frequencies(read):
    text = "freq,geo\\TIME_PERIOD\t2021\t2021-11\t2021-12\nA,AT\t7.1\t:\t:\nM,AT\t:\t7.5\t7.25\nM,BE\t:\t3.5\t:\n"
    assert values(read(text, regions=EUROPE, frequency="monthly", row_filter="freq=M")) == TWO
    assert values(read(text, regions=EUROPE, row_filter="freq=A")) == {"AT 2021": 7.1}


def australian(*series):
    """A time-series workbook of (item, state, type, first value)."""
    about = {"Unit": "000", "Data Type": "STOCK", "Frequency": "Quarter", "Collection Month": 3, "No. Obs": 2}
    about |= {"Series Start": date(2021, 3, 1), "Series End": date(2021, 6, 1)}
    return workbook(
        Data1=[
            [None, *(f"{item} ;  Persons ;  > {state} ;" for item, state, _, _ in series)],
            ["Series Type", *(kind for _, _, kind, _ in series)],
            *([name, *[cell] * len(series)] for name, cell in about.items()),
            ["Series ID", *(f"A8400{n}X" for n in range(len(series)))],
            *([date(2021, month, 1), *(first + month for *_, first in series)] for month in (3, 6)),
        ]
    )


STATES = {"VIC": "Victoria", "SA": "South Australia"}


def test_the_abs(read):
    book = australian(
        ("Employed", "Victoria", "Trend", 10),
        ("Employed", "Victoria", "Original", 20),
        ("Employed", "South Australia", "Trend", 30),
        ("Employed", "South Australia", "Original", 40),
        ("Unemployed", "Victoria", "Original", 50),
    )
    with pytest.raises(InputError, match=r"value_column.*'Employed Persons Original'"):
        read(book, regions=STATES)
    table = read(book, regions=STATES, value_column="Employed Persons Original")
    assert values(table) == {"VIC 2021-01-01": 23, "VIC 2021-04-01": 26, "SA 2021-01-01": 43, "SA 2021-04-01": 46}
    assert values(read(book, regions=STATES, value_column="A84004X")) == {"VIC 2021-01-01": 53, "VIC 2021-04-01": 56}


def test_different_series_of_different_regions_are_not_merged(read):
    book = australian(("Employed", "Victoria", "Trend", 10), ("Unemployed", "South Australia", "Trend", 30))
    with pytest.raises(InputError, match="several series"):
        read(book, regions=STATES)


ONS = """"Title","LFS: Employment rate: Wales: Aged 16-64: %: SA"
"CDID","ZZ9A"
"Source dataset ID","LMS"
"PreUnit",""
"Unit","%"
"Release date","15-02-2022"
"Next release","15 March 2022"
"Important notes",
"2020","70.5"
"2021","71.5"
"2021 Q3","71.6"
"2021 Q4","71.8"
"2021 NOV","71.7"
"2021 DEC","71.9"
"""


@pytest.mark.parametrize(
    ("frequency", "expected"),
    [
        (None, {"W 2021-11-01": 71.7, "W 2021-12-01": 71.9}),
        ("quarterly", {"W 2021-07-01": 71.6, "W 2021-10-01": 71.8}),
        ("annual", {"W 2020": 70.5, "W 2021": 71.5}),
    ],
)
def test_the_ons(read, frequency, expected):
    table = read(ONS, regions={"W": "Wales", "SA": "Salford"}, frequency=frequency)
    assert values(table) == expected
    assert table.findings.skipped["periods of other frequencies"] == 4


def test_an_ons_dataset_is_read_by_a_series_code(read):
    text = "Title,Output,Prices\nCDID,ZZ9A,ZZ9B\nPreUnit,£,\nUnit,m,\nRelease Date,15-02-2022,15-02-2022\n"
    text += "Important Notes,,\n2021,8,\n2021 Q3,2,5.5\n2021 Q4,3,5.6\n"
    table = read(text, regions={"UK": "United Kingdom"}, table_entity="UK", value_column="ZZ9B")
    assert values(table) == {"UK 2021-07-01": 5.5, "UK 2021-10-01": 5.6}


PROVINCES = {"ON": "Ontario", "QC": "Quebec"}
CANADA = {"ON 2021-11-01": 7.5, "ON 2021-12-01": 7.25, "QC 2021-11-01": 3.5}


def test_statistics_canada_in_full(read):
    text = (
        "REF_DATE,GEO,DGUID,Sex,Data type,UOM,UOM_ID,SCALAR_FACTOR,SCALAR_ID,VECTOR,COORDINATE,VALUE,STATUS,DECIMALS\n"
    )
    for month, name, value in (("11", "Ontario", 7.5), ("12", "Ontario", 7.25), ("11", "Quebec", 3.5)):
        for n, (sex, kind) in enumerate((s, k) for s in ("Both sexes", "Males") for k in ("Adjusted", "Unadjusted")):
            text += f"2021-{month},{name},2016A0002,{sex},{kind},Persons,249,thousands,3,"
            text += f"v{len(name)}{n},1.{n},{value + n},,1\n"
    with pytest.raises(InputError, match=r"Sex= one of 'Both sexes', 'Males'; Data type= one of 'Adjusted'"):
        read(text, regions=PROVINCES)
    with pytest.raises(InputError, match=r"to Sex=Both sexes; Data type= one of"):
        read(text, regions=PROVINCES, row_filter="Sex=Both sexes")
    table = read(text, regions=PROVINCES, row_filter="Sex=Both sexes; Data type=Adjusted")
    assert (values(table), table.findings.notices) == (CANADA, [])


TITLES = '"Job vacancies 1 2"\n"Frequency: Monthly"\n"Table: 14-10-0000-01"\n"Release date: 2022-02-04"\n""\n\n'
FOOTNOTES = '\nSymbol legend:\nF,too unreliable to be published\n\nFootnotes:\n1,"Revised in 2021."\n2,"Rounded."\n'


@pytest.mark.parametrize(
    "table",
    [
        "Geography 3,November 2021,December 2021\n,Persons,\nOntario 4 5,7.5A,7.25B\nQuebec,3.5E,F\n",
        "Geography,Ontario 4,Quebec\nReference period,Persons,\nNovember 2021,7.5,3.5\nDecember 2021,7.25,..\n",
    ],
)
def test_statistics_canada_as_displayed(read, table):
    assert values(read(TITLES + table + FOOTNOTES, regions=PROVINCES)) == CANADA


def test_statistics_canada_with_series_down_and_provinces_across(read):
    text = '"Geography","Ontario",,"Quebec",\n"Kind","November 2021","December 2021","November 2021","December 2021"\n'
    text += ',"Persons",,,\n"Vacancies",7.5,7.25,3.5,..\n"Payroll",70.5,71.5,30.5,31.5\n'
    with pytest.raises(InputError, match="row_filter"):
        read(TITLES + text + FOOTNOTES, regions=PROVINCES)
    assert values(read(TITLES + text + FOOTNOTES, regions=PROVINCES, row_filter="Kind=Vacancies")) == CANADA


def form(area):
    years = "".join(f"{year},{year - 1990}.5,{year - 1990}.75(P),9,9\n" for year in range(1998, 2003))
    about = f"Series Id:,SMU0\nState:,Utah\nArea:,{area}\nIndustry:,Total Nonfarm\nYears:,1998 to 2002\n"
    return f"State and Area Employment\n\n{about}\nYear,Jan,Feb,Annual,HALF1\n{years}"


def test_a_bls_form_names_its_state(read):
    found = values(read(form("Statewide")))
    assert (len(found), found["UT 2000-01-01"], found["UT 2002-02-01"]) == (10, 10.5, 12.75)
    with pytest.raises(InputError, match="table_entity"):
        read(form("Logan area"))


@pytest.mark.parametrize(
    "text",
    [
        (
            "Series ID,Year,Period,Label,Value\nSMU49,2021,M11,2021 Nov,7.5\nSMU49,2021,M12,2021 Dec,7.25\n"
            "SMU5,2021,M12,2021 Dec,1\nSMU5,2021,M11,2021 Nov,2\n"
        ),
        (
            "series_id    \tyear\tperiod\t   value\tfootnote_codes\nSMU49    \t2021\tM11\t     7.5\t\n"
            "SMU49    \t2021\tM12\t    7.25\tP\nSMU49    \t2021\tM13\t     7.4\t\n"
            "SMU5     \t2021\tM11\t       2\t\nSMU5     \t2021\tM12\t       1\t\n"
        ),
        'Series ID,"Nov\n2021","Dec\n2021","Annual\n2021"\nSMU49,7.5,7.25,7.4\nSMU5,2,1,1.5\n',
    ],
)
def test_bls_series(read, text):
    with pytest.raises(InputError, match="table_entity"):
        read(text)
    with pytest.raises(InputError, match=r"(?i)row_filter.*series.id= one of 'SMU49', 'SMU5'"):
        read(text, table_entity="UT")
    table = read(text, table_entity="UT", row_filter="series id=SMU49")
    assert values(table) == {"UT 2021-11-01": 7.5, "UT 2021-12-01": 7.25}


def test_bls_annual_averages(read):
    text = "year,period,value\n" + "".join(f"{y},M01,1\n{y},S01,2\n{y},M13,{y - 2000}\n" for y in (2020, 2021))
    assert values(read(text, level="national", frequency="annual")) == {"US 2020": 20, "US 2021": 21}


def test_rows_of_values_above_a_code_are_no_description(read):
    table = read("CBSA,Jobs\nUnited States,9\nMetro portion,8\n10180,1\n", level="metro", table_date="2020")
    assert values(table) == {"US 2020": 9, "10180 2020": 1}
