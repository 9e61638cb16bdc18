"""Marts as the sheets of an xlsx workbook. Text is always written as text, so no cell is a formula."""

import math
from collections.abc import Sequence
from datetime import date, datetime
from pathlib import Path
from typing import Any

import polars as pl
from duckdb import DuckDBPyRelation
from xlsxwriter import Workbook
from xlsxwriter.exceptions import FileCreateError

from cyclescope.warehouse.tables import Table

MOST_ROWS = 1_048_575
"""Below the header."""

_Rows = DuckDBPyRelation | pl.DataFrame
_LONGEST_SHEET_NAME = 31
_FIRST_DATE = date(1900, 3, 1)  # Excel has no dates before 1900, and a February 29 in that year


def write(path: Path, marts: Sequence[tuple[Table, _Rows]], caveats: Sequence[str]) -> None:
    """The first sheet holds the caveats and says what each table and column means."""
    book = Workbook(path, {"constant_memory": True, "tmpdir": str(path.parent), "use_zip64": True})
    styles = {
        "heading": book.add_format({"bold": True}),
        "date": book.add_format({"num_format": "yyyy-mm-dd"}),
        "time": book.add_format({"num_format": "yyyy-mm-dd hh:mm:ss"}),
    }
    _describe(book.add_worksheet("About"), marts, caveats, styles)
    for number, (table, rows) in enumerate(marts, 1):
        name = table.name.removeprefix("marts.")
        if len(name) > _LONGEST_SHEET_NAME:
            name = f"{name[: _LONGEST_SHEET_NAME - 4]}_{number}"
        _fill(book.add_worksheet(name), rows, styles)
    try:
        book.close()
    except FileCreateError as error:
        raise OSError(str(error)) from None


def _describe(sheet: Any, marts: Sequence[tuple[Table, _Rows]], caveats: Sequence[str], styles: dict[str, Any]) -> None:
    lines = [("Exported from Cyclescope.", "", True), *((caveat, "", True) for caveat in caveats)]
    for table, rows in marts:
        lines += [
            ("", "", False),
            (table.name, f"{table.description} One row for each {', '.join(table.grain)}.", True),
        ]
        meanings = table.column_descriptions
        lines += [(column, meanings[column], False) for column in rows.columns if column in meanings]
    sheet.set_column(0, 0, 28)
    for row, (name, meaning, is_heading) in enumerate(lines):
        for column, cell in enumerate((name, meaning)):
            if cell:
                _write_text(sheet, row, column, cell, styles["heading"] if is_heading else None)


def _fill(sheet: Any, rows: _Rows, styles: dict[str, Any]) -> None:
    sheet.freeze_panes(1, 0)
    for column, name in enumerate(rows.columns):
        sheet.set_column(column, column, max(len(name) + 2, 19 if name.endswith("_at") else 14))
        _write_text(sheet, 0, column, name, styles["heading"])
    for row, values in enumerate(rows.iter_rows(), 1):
        for column, value in enumerate(values):
            if value is not None:
                _write_cell(sheet, row, column, value, styles)


def _write_cell(sheet: Any, row: int, column: int, value: object, styles: dict[str, Any]) -> None:
    if isinstance(value, bool):
        sheet.write_boolean(row, column, value)
    elif isinstance(value, int | float) and math.isfinite(value):
        sheet.write_number(row, column, value)
    elif isinstance(value, datetime):
        sheet.write_datetime(row, column, value, styles["time"])
    elif isinstance(value, date) and value >= _FIRST_DATE:
        sheet.write_datetime(row, column, value, styles["date"])
    else:
        _write_text(sheet, row, column, ", ".join(map(str, value)) if isinstance(value, list) else str(value))


def _write_text(sheet: Any, row: int, column: int, text: str, style: Any = None) -> None:
    # XlsxWriter takes text between these tags for markup of its own, and would write it unescaped.
    sheet.write_string(row, column, f" {text}" if text.startswith("<r>") else text, style)
