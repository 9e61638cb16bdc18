"""Opens a user's file by what it holds, whatever its name ends in."""

import re
from dataclasses import replace
from pathlib import Path

from cyclescope.catalog.errors import InputError
from cyclescope.sources.files import limits
from cyclescope.sources.files.delimited import (
    SEPARATORS,
    SPACES,
    find_separator,
    split_rows,
    with_heading_for_row_names,
    without_padding_tabs,
)
from cyclescope.sources.files.fixed_width import split_columns
from cyclescope.sources.files.grid import Grid, Source, filled
from cyclescope.sources.files.settings import ReadSettings, advice
from cyclescope.sources.files.text import decode
from cyclescope.sources.files.workbooks import read_parquet, read_sheets

_NOT_TABLES = {
    b"%PDF": "a PDF",
    b"\x1f\x8b": "compressed with gzip",
    b"<stata_dta>": "a Stata file",
    b"\x89PNG": "an image",
    b"\xff\xd8\xff": "an image",
}


def read_bytes(path: Path, name: str) -> bytes:
    try:
        if not path.is_file():
            raise InputError(f"{name} is not a file." if path.exists() else f"{name} does not exist.")
        limits.refuse_above(limits.FILE_BYTES, path.stat().st_size, name, "bytes")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{name} cannot be opened: {error.strerror}.") from None


def open_grids(raw: bytes, name: str, settings: ReadSettings) -> list[Grid]:
    """The file's sheets that are not empty; any other file has one."""
    for signature, kind in _NOT_TABLES.items():
        if raw.startswith(signature):
            raise InputError(f"{name} is {kind}. Save its table as CSV, text, xlsx, xls or Parquet.")
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        grids = read_sheets(raw, name, settings.sheet)
        grids = [_within_lines(grid, settings.lines) for grid in grids]
    elif raw.startswith(b"PAR1"):
        grids = [_within_lines(read_parquet(raw, name), settings.lines)]
    else:
        grids = [_text_grid(decode(raw, name, settings.encoding), name, settings)]
    grids = [grid for grid in grids if any(map(filled, grid.rows))]
    if not grids:
        raise InputError(f"{name} is empty{' on the lines asked for' if settings.lines else ''}.")
    return grids


def _text_grid(text: str, name: str, settings: ReadSettings) -> Grid:
    limits.refuse_above(limits.ROWS, text.count("\n"), name, "rows")
    if re.match(r"\s*(?:<(?:!doctype|!--|html|head|meta|link|style|table|\?xml)|\{\s*\"|\[\s*\{)", text[:1000], re.I):
        raise InputError(f"{name} is a web page, XML or JSON. Save its table as CSV or xlsx.")
    separator = _separator(settings.separator, name)
    if declared := re.match(r'"?sep=([^\w\n"])"?[,;\t]*(?=\n)', text, re.I):
        separator, text = separator or declared[1], text[declared.end() :]
    if settings.lines:
        wanted = _line_ranges(settings.lines, name)
        numbered = enumerate(text.split("\n"), 1)
        text = "\n".join(line if any(number in span for span in wanted) else "" for number, line in numbered)
    # A spreadsheet that opened the file as one column saves each line in quotes.
    if re.fullmatch(r'(?:"(?:[^"\n]|"")*+"\n+)++', text.rstrip() + "\n"):
        text = "\n".join(line[1:-1].replace('""', '"') for line in text.split("\n"))
    source = Source(name, separator=separator or find_separator(text))
    text = with_heading_for_row_names(text, source.separator or SPACES)
    if source.separator == SPACES:
        longest = max(map(len, text.split("\n")))
        limits.refuse_above(limits.LINE_CHARACTERS, longest, name, "characters on one line")
        return Grid.of(source, split_columns(text, source))
    if source.separator == "\t" and "\t\t" in text:
        limits.refuse_above(limits.CELLS, text.count("\t"), name, "cells")
        return Grid.of(source, without_padding_tabs(list(split_rows(text, source))))
    return Grid.of(source, split_rows(text, source))


def _separator(typed: str | None, name: str) -> str | None:
    known = {**SEPARATORS, "spaces": SPACES}
    if typed is None or (len(typed) == 1 and not typed.isalnum() and typed not in '"\r\n'):
        return typed
    if typed.casefold() not in known:
        raise InputError(f"{name}: {advice('separator', 'one character or ' + ', '.join(known))}.")
    return known[typed.casefold()]


def _line_ranges(typed: str, name: str) -> list[range]:
    ranges = []
    for part in re.split("[,;]", typed.replace(" ", "")):
        bounds = re.fullmatch(r"(\d{1,9})(?:([-:])(\d{0,9}))?", part)
        if not bounds:
            raise InputError(f"{name}: {advice('lines', 'numbers and ranges, such as 4,70-120')}.")
        last = int(bounds[3] or limits.ROWS) if bounds[2] else int(bounds[1])
        ranges.append(range(int(bounds[1]), last + 1))
    return ranges


def _within_lines(grid: Grid, typed: str | None) -> Grid:
    if typed is None:
        return grid
    wanted, blank = _line_ranges(typed, grid.source.name), [""] * grid.width
    numbered = zip(grid.lines, grid.rows, strict=True)
    return replace(grid, rows=[row if any(line in span for span in wanted) else blank for line, row in numbered])
