"""Real tables, each against a reading made here by other means."""

import csv
import re

import openpyxl
import pytest

from cyclescope.catalog.places import states
from cyclescope.sources.files.reader import read_table
from cyclescope.sources.files.settings import ReadSettings
from tests.sources.files.reading import values

CODES = {state.name: code for code, state in states().items()} | {"United States": "US"}


@pytest.fixture
def tables(shared):
    return shared / "tables"


def published(path, **settings):
    table = read_table(path, ReadSettings(**settings))
    assert not table.findings.notices
    return values(table)


def by_state(rows, years):
    return {
        f"{CODES[name.strip(' *')]} {year}": float(cell)
        for name, cells in rows
        for year, cell in zip(years, cells, strict=True)
        if name.strip(" *") in CODES and cell != "(NA)"
    }


@pytest.mark.parametrize(("name", "first_year", "count"), [("st0009ts.txt", 1900, 500), ("st7080ts.txt", 1970, 572)])
def test_census_estimates(tables, name, first_year, count):
    series = {}
    for label, figures in re.findall(r"^[ \d]*([A-Z]\.?[A-Z])\.? +([\d, ]+)$", (tables / name).read_text(), re.M):
        series.setdefault(label.replace(".", ""), []).extend(figures.replace(",", "").split())
    expected = {f"{code} {first_year + n}": float(cell) for code in series for n, cell in enumerate(series[code])}
    assert len(expected) == count
    assert published(tables / name) == expected


@pytest.mark.parametrize(
    ("line_code", "settings"),
    [
        ("1", {"variable": "personal_income"}),
        ("2", {"row_filter": "LineCode=2"}),
        ("3", {"row_filter": "Description=per capita"}),
    ],
)
def test_personal_income(tables, line_code, settings):
    path = tables / "SAINC1__ALL_AREAS_1929_2024.csv"
    header, *rows = csv.reader(path.read_text().splitlines())
    expected = by_state([(row[1], row[8:]) for row in rows if row[4:5] == [line_code]], header[8:])
    assert published(path, **settings) == expected


def test_gdp_workbook(tables):
    path = tables / "bea_gdp_1963_1997.xlsx"
    header, *rows = openpyxl.load_workbook(path).active.values
    assert published(path) == by_state([(row[1], row[2:]) for row in rows], header[2:])


def test_years_inside_column_names(tables):
    path = tables / "pop_change.csv"
    _, *rows = csv.reader(path.read_text().splitlines())
    assert published(path, variable="population") == by_state(
        [(row[0], row[1:12]) for row in rows], range(1910, 2011, 10)
    )


def test_cotton(tables):
    path = tables / "nass.cotton.txt"
    rows = csv.DictReader(path.read_text().splitlines(), delimiter="\t")
    expected = {f"{CODES[row['state']]} {row['year']}": float(row["yield"]) for row in rows if row["state"] in CODES}
    assert published(path, value_column="yield") == expected


def test_bankruptcies_by_district(tables):
    path = tables / "f2_2001_12_31.xls"
    business = published(path, value_column="total business filings", districts="sum")
    assert business["NY 2001"] == 425 + 384 + 1236 + 387
    assert sum(business.values()) == 40099 - (333 + 12 + 27 + 8)  # The printed total, less four territories
    farms = published(path, value_column="E", districts="sum", dashes="zero")
    assert (len(farms), farms["DC 2001"], sum(farms.values())) == (51, 0, 383 - 1)
