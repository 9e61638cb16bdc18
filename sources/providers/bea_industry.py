"""BEA's quarterly GDP by industry. The workbook goes first even with a key: the API rounds to $100 million.

A via's id is the workbook's sheet and its codes are `API code:row title`; the option `table` is the API's.
"""

import re
from functools import partial
from typing import IO

import polars as pl

from cyclescope.sources.http.failures import BadReplyError
from cyclescope.sources.http.request import Request
from cyclescope.sources.providers import bea, tidy
from cyclescope.sources.providers.query import Frames, Query, Reader, combined

_QUARTERS = {"I": "Q1", "II": "Q2", "III": "Q3", "IV": "Q4", "1": "Q1", "2": "Q2", "3": "Q3", "4": "Q4"}


def _stated_power(text: str) -> int:
    unit = re.search(r"\[([^\]]*)\]", text)
    if not unit or not bea.power_of(unit[1]):
        raise BadReplyError("the table states no unit")
    return bea.power_of(unit[1])


def parse_workbook(file: IO[bytes], sheet: str) -> pl.DataFrame:
    """`id, date, value, power`, with the row titles as ids."""
    rows = tidy.read_sheet(file, sheet)
    top = [row[0] for row in rows].index("Line")
    quarters = {cell: column for column, cell in enumerate(rows[top]) if re.fullmatch(r"\d{4}Q\d", cell or "")}
    lines = [row for row in rows[top + 1 :] if (row[0] or "").isdecimal()]
    cells = ((row[1].strip(), quarter, row[column]) for row in lines for quarter, column in quarters.items())
    series = tidy.series_table(tidy.text_table(cells, ("id", "date", "value")))
    if series.is_empty():
        raise BadReplyError("no quarters")
    return series.with_columns(power=_stated_power(" ".join(row[0] or "" for row in rows[:top])))


def parse_reply(file: IO[bytes], table: str) -> pl.DataFrame:
    """As `parse_workbook`, with industry codes as ids. The unit is only in a note."""
    found = bea.results(file)
    cells = (
        (
            row["Industry"],
            row["Year"] + ("" if row["Frequency"] == "A" else _QUARTERS[row["Quarter"]]),
            row["DataValue"],
        )
        for row in found["Data"]
        if str(row["TableID"]) == table
    )
    note = " ".join(note["NoteText"] for note in found["Notes"] if note["NoteRef"] == table)
    series = tidy.series_table(tidy.text_table(cells, ("id", "date", "value")))
    return series.with_columns(power=_stated_power(note))


def _sectors(query: Query, rows: pl.DataFrame, part: int) -> pl.DataFrame:
    wanted = {entity: query.via.codes[entity].split(":")[part] for entity in query.entities}
    return combined(wanted, bea.in_route_unit(rows, query).drop("power"))


def _read_workbook(query: Query) -> Frames:
    request = Request(bea.FILES, f"industry/Release/XLS/GDPxInd/{query.via.file}")
    yield _sectors(query, query.client.read(request, partial(parse_workbook, sheet=query.via.id)), 1)


def _read_api(query: Query) -> Frames:
    table = query.via.options["table"]
    request = bea.api_request("GDPbyIndustry", TableID=table, Frequency="Q", Industry="ALL")
    yield _sectors(query, query.client.read(request, partial(parse_reply, table=table)), 0)


READERS = (Reader(_read_workbook), Reader(_read_api, keyed=True))
