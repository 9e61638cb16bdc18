"""Spreadsheets and Parquet files as grids of text."""

import io
import json
import re
import subprocess
import sys
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, timedelta
from typing import Any

import fastexcel
import polars as pl

from cyclescope.catalog.errors import InputError
from cyclescope.sources.files import limits
from cyclescope.sources.files.dates import DAY_ZERO
from cyclescope.sources.files.grid import Grid, Source
from cyclescope.sources.files.settings import advice
from cyclescope.sources.files.text import listed

_TRIAL = """
import sys, fastexcel
if sys.platform == "linux":
    import resource
    if resource.getrlimit(resource.RLIMIT_DATA)[0] == resource.RLIM_INFINITY:
        resource.setrlimit(resource.RLIMIT_DATA, (2 << 30, 2 << 30))
fastexcel.read_excel(sys.stdin.buffer.read())
"""
_XLS_FROM_1904 = bytes.fromhex("2200 0200 0100 0e00 0200")  # The record Date1904, set, and the start of the next
_EARLY_DAY = re.compile(r"1[6-8]\d\d-\d\d-\d\d ")
_CELL_ADDRESS = re.compile(rb"""<(?:\w+:)?c\s[^>]{0,200}?\br=["']([A-Za-z]{1,7})(\d{1,10})["'][^>]{0,200}(?<!/)>""")
_UNCOMPUTED = re.compile(rb'<c r="(\w{2,10})"(?: s="\d+")?><f[^<]*+(?:</f>)?(?:<v ?/>|<v></v>)?</c>')


@contextmanager
def _as_input_error(name: str, kind: str) -> Iterator[None]:
    """The libraries raise many types for a damaged file, and Rust's panic is not even an Exception."""
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:
        reason = str(error).strip().partition("\n")[0][:120]
        raise InputError(
            f"{name} cannot be opened as {kind} ({reason}). If it is damaged, locked with a password or an "
            "archive, save the table again as CSV."
        ) from None


def read_sheets(raw: bytes, name: str, sheet: str | None) -> list[Grid]:
    with _as_input_error(name, "a workbook"):
        if raw.startswith(b"PK"):
            _check_archive(raw, name)
            with zipfile.ZipFile(io.BytesIO(raw)) as archive:
                is_from_1904 = bool(re.search(rb"""date1904=["'](?:1|true)""", archive.read("xl/workbook.xml")))
        else:
            _try_opening(raw)
            is_from_1904 = _XLS_FROM_1904 in raw
        day_zero = date(1904, 1, 1) if is_from_1904 else DAY_ZERO
        book = fastexcel.read_excel(raw)
        limits.refuse_above(limits.SHEETS, len(book.sheet_names), name, "sheets")
        grids, cells = [], 0
        for title in _chosen_sheets(book.sheet_names, name, sheet):
            source = Source(f"{name}, sheet {title!r}" if len(book.sheet_names) > 1 else name, title, None, day_zero)
            grids.append(Grid.of(source, enumerate(_sheet_rows(book, title, name), 1)))
            cells += len(grids[-1].rows) * grids[-1].width
            limits.refuse_above(limits.CELLS, cells, name, "cells")
        return grids


def _sheet_rows(book: fastexcel.ExcelReader, title: str, name: str) -> list[list[str]]:
    """Read twice, as fastexcel rounds numbers when it writes them as text and drops text from numbers."""
    as_text = book.load_sheet(title, header_row=None, skip_rows=0, dtypes="string")
    limits.check_shape(name, as_text.height, as_text.width)
    if not as_text.width:
        return []
    texts, failures = as_text.to_arrow_with_errors()
    as_numbers = book.load_sheet(title, header_row=None, skip_rows=0, dtypes="float")
    pairs = zip(pl.DataFrame(texts).iter_rows(), as_numbers.to_polars().iter_rows(), strict=True)
    rows = [list(map(_in_full, *pair)) for pair in pairs]
    for failure in failures.errors if failures else ():
        row, column = failure.offset_position
        rows[row][column] = "#N/A" if "Error(NA)" in failure.detail else "#ERROR!"
    if any(_EARLY_DAY.match(cell) for row in rows for cell in row):
        _mend_early_days(rows, as_numbers)
    margin = [""] * as_text.selected_columns[0].absolute_index
    return [margin + row for row in rows]


def _mend_early_days(rows: list[list[str]], as_numbers: fastexcel.ExcelSheet) -> None:
    """Days before 1900 have negative numbers, which fastexcel reads one day late."""
    _, failures = as_numbers.to_arrow_with_errors()
    for failure in failures.errors if failures else ():
        if serial := re.search(r"ExcelDateTime \{ value: (-\d+).*is_1904: false", failure.detail):
            row, column = failure.offset_position
            rows[row][column] = str(DAY_ZERO + timedelta(days=int(serial[1])))


def _in_full(text: str | None, number: float | None) -> str:
    if text is None or number is None or not re.fullmatch(r"-?\d+(?:\.\d*)?", text) or float(text) == number:
        return text or ""
    return repr(number)


def _chosen_sheets(titles: list[str], name: str, sheet: str | None) -> list[str]:
    if sheet is None:
        return titles
    for title in titles:
        if title.strip().casefold() == sheet.casefold():
            return [title]
    if sheet.isdecimal() and 1 <= int(sheet[:9]) <= len(titles):
        return [titles[int(sheet) - 1]]
    raise InputError(f"{name} has no sheet {sheet!r}; {advice('sheet', f'one of {listed(titles)}')}.")


def _try_opening(raw: bytes) -> None:
    """A damaged xls file can make the library abort the whole process, so another process opens it first."""
    trial = subprocess.run([sys.executable, "-P", "-c", _TRIAL], input=raw, capture_output=True, timeout=120)
    if trial.returncode:
        raise ValueError("not a sound xls file")


def _check_archive(raw: bytes, name: str) -> None:
    """A sheet is loaded as a full rectangle, so one far-off cell costs as much as millions."""
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        members = archive.infolist()
        unpacked = sum(member.file_size for member in members)
        limits.refuse_above(limits.UNPACKED_BYTES, unpacked, name, "bytes when unpacked")
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError(f"{name} is an archive but not an xlsx workbook. Unpack it, or save it as xlsx or CSV.")
        for member in members:
            content, rows, columns = archive.read(member), 0, 0
            if formula := _UNCOMPUTED.search(content):
                raise InputError(
                    f"{name} has a formula without a stored result, in cell {formula[1].decode()}. "
                    "Open the workbook in a spreadsheet program and save it again."
                )
            for address in _CELL_ADDRESS.finditer(content):
                column = 0
                for letter in address[1].upper():
                    column = 26 * column + letter - ord("A") + 1
                if int(address[2]) > rows or column > columns:
                    rows, columns = max(rows, int(address[2])), max(columns, column)
                    limits.check_shape(name, rows, columns)


def _with_periods_spelled(table: Any) -> Any:
    """pandas stores a Period as a count from 1970, with its frequency in the file's metadata."""
    for about in json.loads((table.schema.metadata or {}).get(b"pandas", "{}")).get("columns", []):
        name, kind = about["field_name"], str(about["numpy_type"])
        if kind.startswith("period[") and name in table.column_names:
            import pandas as pd
            import pyarrow

            counts = [chunk.storage if hasattr(chunk, "storage") else chunk for chunk in table[name].chunks]
            ordinals = pyarrow.chunked_array(counts, pyarrow.int64()).fill_null(pd.NaT.value).to_numpy()
            periods = pd.PeriodIndex.from_ordinals(ordinals, freq=kind[7:-1])
            if kind[7] in "QM":  # A fiscal quarter is dated by its first month.
                periods = periods.asfreq("M", "start")
            spelled = periods.strftime({"W": "week ending %Y-%m-%d", "A": "%Y", "Y": "%Y"}.get(kind[7]))
            table = table.set_column(table.column_names.index(name), name, pyarrow.array(spelled, from_pandas=True))
    return table


def read_parquet(raw: bytes, name: str) -> Grid:
    import pyarrow.parquet

    with _as_input_error(name, "a Parquet file"):
        file = pyarrow.parquet.ParquetFile(io.BytesIO(raw))
        about = file.metadata
        limits.check_shape(name, about.num_rows, about.num_columns)
        unpacked = sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups))
        limits.refuse_above(limits.UNPACKED_BYTES, unpacked, name, "bytes when unpacked")
        table = pl.DataFrame(_with_periods_spelled(file.read()))
        flat = [column for column, kind in table.schema.items() if not kind.is_nested() and kind != pl.Binary]
        text = table.select(table[column].cast(pl.String).fill_null("") for column in flat)
        return Grid.of(Source(name), enumerate([flat, *text.iter_rows()], 1))
