"""Text whose cells are set apart by commas, semicolons, tabs or bars."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

from cyclescope.catalog.errors import InputError
from cyclescope.sources.files.dates import is_date
from cyclescope.sources.files.grid import Source
from cyclescope.sources.files.numbers import is_number
from cyclescope.sources.files.text import plain, tidy

SEPARATORS = {"tab": "\t", "semicolon": ";", "bar": "|", "comma": ","}
SPACES = " "
_SAMPLE_LINES = 120
_NUMBER_WITH_COMMAS = re.compile(r"(?:.*\.\.)?[^\w,]*\w{1,3}(?:,\w{3})+(?:\.\d+)?[^\w,]*|\W*[\d.]+,\d+\W*")


def find_separator(text: str) -> str:
    """The separator of a rectangular table, else the one that leaves figures alone in their cells on most lines."""
    lines = [plain(line[:600]) for line in text[:2_000_000].split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES]]
    strict = [separator for separator in SEPARATORS.values() if _is_rectangle(text[:2_000_000], separator)]
    if len(strict) == 1:
        return strict[0]
    scores = {separator: sum(_splits(line, separator) for line in lines) for separator in SEPARATORS.values()}
    spaced = sum(len(parts := line.split()) > 1 and any(map(is_number, parts[1:])) for line in lines)
    best = max(scores.values())
    if best > spaced / 3:
        return next(separator for separator, score in scores.items() if score >= 0.6 * best)
    counts = {separator: sum(separator in line for line in lines) for separator in SEPARATORS.values()}
    commonest = max(counts, key=counts.__getitem__)
    return commonest if counts[commonest] > 1.5 * spaced else SPACES


def _is_rectangle(text: str, separator: str) -> bool:
    """Whether every row has as many cells as the first, whose commas are not those of a number or a date."""
    try:
        rows = list(islice(filter(None, csv.reader(io.StringIO(text), delimiter=separator)), _SAMPLE_LINES))
    except csv.Error:
        return False
    if len(rows) < 2 or (separator == "," and re.search(r"\d,(?:\d{1,3}\b| )|\S  ", text.lstrip().partition("\n")[0])):
        return False
    return len(rows[0]) > 1 and all(len(row) == len(rows[0]) for row in rows)


def _splits(line: str, separator: str) -> bool:
    if separator not in line:
        return False
    cells = [tidy(cell) if "  " not in cell.strip() else cell for cell in _cells(line, separator)]
    if len(cells) < 2 or any(re.search(r"\S {2,}\d[\d,.]*(?: {2}| *$)", cell) for cell in cells):
        return False
    if separator == "," and len(parts := line.split()) > 1 and not is_date(cells[0]):
        with_commas = [part for part in parts if "," in part]
        if all(_NUMBER_WITH_COMMAS.fullmatch(part) for part in with_commas) and "," not in parts[0]:
            return False
    return any(is_number(cell) or is_date(cell) for cell in cells)


def _cells(line: str, separator: str) -> list[str]:
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])


def with_heading_for_row_names(text: str, separator: str) -> str:
    """R's write.table puts a quoted name before each row, and nothing above it."""
    header, *rows = [line for line in text[:100_000].split("\n", _SAMPLE_LINES)[:-1] if line] or [""]
    if not rows or not re.fullmatch(rf'(?:"[^"]*"{re.escape(separator)})+"[^"]*"', header):
        return text
    width = len(_cells(header, separator)) + 1
    is_short = all(row.startswith('"') and len(_cells(row, separator)) == width for row in rows)
    return f'""{separator}{text}' if is_short and text.startswith(header) else text


def split_rows(text: str, source: Source) -> Iterator[tuple[int, list[str]]]:
    """Each row with the number of the line it starts on."""
    separator = source.separator or ","
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line, width = 1, 2
    try:
        for cells in reader:
            if reader.line_num > line and any(_holds_rows(cell, separator, width) for cell in cells):
                raise _open_quote(source, line)
            is_rule = separator == "|" and not "".join(cells).strip("-=:+ ")
            yield line, [] if is_rule else cells
            line, width = reader.line_num + 1, max(width, len(cells))
    except csv.Error:
        raise source.error("a cell is too long, or a quotation mark is never closed.", line) from None


def _holds_rows(cell: str, separator: str, width: int) -> bool:
    """Whether a cell of several lines has swallowed rows of the table."""
    later_lines = cell.split("\n")[1:]
    return any(
        line.count(separator) >= width - 1 and any(is_number(part.strip(' "')) for part in line.split(separator))
        for line in later_lines
    )


def _open_quote(source: Source, line: int) -> InputError:
    return source.error("a quotation mark opens here and is not closed on this line.", line)


def without_padding_tabs(rows: list[tuple[int, list[str]]]) -> list[tuple[int, list[str]]]:
    """People press Tab twice after a short name. Empty cells go only if every row then has all its values."""
    packed = [(line, [cell for cell in cells if cell.strip()]) for line, cells in rows]
    wide = [(len(cells), len(kept)) for (_, cells), (_, kept) in zip(rows, packed, strict=True) if len(kept) > 1]
    if len({length for length, _ in wide}) > 1 and len({kept for _, kept in wide}) == 1:
        return packed
    return rows
