"""The Census Bureau's monthly retail sales.

The advance report has a text file for each adjusted series, whose code is the via's id. The workbook of the full
survey is a month behind it; there a via's id is `block:row title`, where the block is `ADJUSTED` or `NOT ADJUSTED`.
"""

import re
from datetime import date
from itertools import dropwhile, takewhile
from typing import IO

import fastexcel
import polars as pl

from cyclescope.catalog.places import NATION
from cyclescope.sources.http.failures import BadReplyError
from cyclescope.sources.http.request import Request
from cyclescope.sources.providers import tidy
from cyclescope.sources.providers.census import WEBSITE
from cyclescope.sources.providers.query import Frames, Query, combined

_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


def parse_advance(file: IO[bytes]) -> pl.DataFrame:
    """`date, value` from the first table, which has a row a year. A second holds the seasonal factors."""

    def is_year(row: list[str]) -> bool:
        return re.fullmatch(r"\d{4}", row[0]) is not None

    lines = filter(None, map(str.split, file.read().decode("latin-1").splitlines()))
    years = list(takewhile(is_year, dropwhile(lambda row: not is_year(row), lines)))
    if not years or any(len(row) != 13 for row in years[:-1]):
        raise BadReplyError("not a table with twelve months in a row")
    cells = (("", f"{year}-{month:02}", cell) for year, *values in years for month, cell in enumerate(values, 1))
    return tidy.series_table(tidy.text_table(cells, ("id", "date", "value"))).drop("id")


def parse_workbook(file: IO[bytes]) -> pl.DataFrame:
    """`id, date, value` of the totals, which have no NAICS code, from a sheet a year."""
    book = fastexcel.read_excel(file.read())
    cells: list[tuple[str, date, str]] = []
    for year in filter(str.isdecimal, book.sheet_names):
        rows = tidy.sheet_rows(book, year)
        top = [row[1] for row in rows].index("NOT ADJUSTED")
        months = {
            column: date(int(year), _MONTHS.index(cell[:3]) + 1, 1)
            for column, cell in enumerate(rows[top - 1])
            if year in (cell or "") and cell[:3] in _MONTHS
        }
        block = ""
        for row in (row for row in rows[top:] if row[1] and not row[0]):
            if heading := re.match("(NOT )?ADJUSTED", row[1]):
                block = heading[0]
            else:
                cells += [(f"{block}:{row[1].strip()}", month, row[column]) for column, month in months.items()]
    if not cells:
        raise BadReplyError("no sheet of a year's months")
    return tidy.series_table(tidy.text_table(cells, ("id", "date", "value")))


def read_advance(query: Query) -> Frames:
    request = Request(WEBSITE, f"retail/marts/www/adv{query.via.id}.txt")
    yield query.client.read(request, parse_advance).with_columns(entity=pl.lit(NATION))


def read_workbook(query: Query) -> Frames:
    rows = query.client.read(Request(WEBSITE, f"retail/mrts/www/{query.via.file}"), parse_workbook)
    yield combined({NATION: query.via.id}, rows)
