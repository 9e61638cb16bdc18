"""Small tables that are not time series: one row for each key, under named columns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Literal

import polars as pl

from cyclescope.catalog.places import Level
from cyclescope.sources.files.dates import stamp
from cyclescope.sources.files.entities import place, unknown_entity
from cyclescope.sources.files.files import open_grids, read_bytes
from cyclescope.sources.files.grid import Findings, Grid, Source, filled
from cyclescope.sources.files.headings import role
from cyclescope.sources.files.numbers import is_missing, is_number, number_style
from cyclescope.sources.files.periods import resolve_dates
from cyclescope.sources.files.settings import ReadSettings, without_settings
from cyclescope.sources.files.text import NOTE, listed, quoted, squeezed, words

Kind = Literal["state", "metro", "sector", "region", "date", "number", "text"]
_ENTITY_LEVELS: dict[str, Level] = {"state": "state", "metro": "metro", "sector": "sector", "region": "region"}


@dataclass(frozen=True)
class Records:
    """Rows of text by the snake-case name of their column."""

    source: Source
    lines: list[int]
    columns: dict[str, list[str]]


@without_settings()
def read_records(path: Path, required: Sequence[str], known: Sequence[str] = ()) -> Records:
    """The rows under the header that has the `required` names. Titles, notes and blank rows are passed over."""
    grids = open_grids(read_bytes(path, path.name), path.name, ReadSettings())
    candidates = [(grid, index) for grid in grids for index in range(min(60, len(grid.rows)))]

    spellings = {squeezed(name): name for name in (*required, *known)}

    def fit(candidate: tuple[Grid, int]) -> tuple[int, bool, bool]:
        row = candidate[0].rows[candidate[1]]
        names = {squeezed(cell) for cell in row if len(cell) < 40} & spellings.keys()
        return (
            len(names) if filled(row) >= min(2, len(required)) else 0,
            any(map(role, row)) and filled(row) > 1,
            filled(row) > 1,
        )

    grid, top = max(candidates, key=fit)
    names = [spellings.get(squeezed(cell), words(cell).replace(" ", "_")) for cell in grid.rows[top]]
    body = [index for index in range(top + 1, len(grid.rows)) if _is_record(grid.rows[index], grid.rows[top])]
    _check_shape(grid, top, names, body, spellings)
    columns = {name: [grid.rows[index][column] for index in body] for column, name in enumerate(names) if name}
    return Records(grid.source, [grid.lines[index] for index in body], columns)


def _is_record(row: list[str], header: list[str]) -> bool:
    first = next(filter(None, row), "")
    is_note = first.startswith(("#", "```")) or (NOTE.match(first) and filled(row) < max(2, filled(header) / 2))
    return bool(first) and not is_note and row != header


def _check_shape(grid: Grid, top: int, names: list[str], body: list[int], wanted: Mapping[str, str]) -> None:
    for name in wanted.values():
        if names.count(name) > 1:
            raise grid.source.error(f"two columns are headed {name}.", grid.lines[top])
    last = max((column for column, name in enumerate(names) if name), default=0)
    for index in body:
        if any(grid.rows[index][last + 1 :]):
            message = "the row has more cells than the header. Put quotes around text that holds a comma."
            raise grid.source.error(message, grid.lines[index])


@without_settings()
def read_keyed_table(path: Path, columns: Mapping[str, Kind], *, keys: int = 1) -> pl.DataFrame:
    """A small table, with the same tolerance for formats, separators and spellings as a series has.

    `columns` gives the name and kind of each column that must be there, and the first `keys` of them
    identify a row. One that is headed otherwise is still found if only one column can be it, so
    `{"state": "state", "value": "number"}` reads a file headed `Name, Treatment`. Entities become their
    codes; a month, quarter or year becomes its first day. Other columns follow under snake-case names,
    as floats if they hold only numbers. Unknown entities, text among numbers, two-digit years and rows
    that repeat a key with other values are an InputError.
    """
    records = read_records(path, list(columns))
    texts = _with_names(records, columns)
    kinds = {name: columns.get(name) or _shown_kind(cells) for name, cells in texts.items()}
    numbers = [cell for name, cells in texts.items() if kinds[name] == "number" for cell in cells[:100]]
    table = pl.DataFrame(_parsed(name, kinds[name], cells, numbers, records) for name, cells in texts.items())
    if table.is_empty():
        raise records.source.error("it has no rows under its header.")
    key = list(columns)[:keys]
    distinct = table.with_columns(pl.Series(" line", records.lines)).unique(
        table.columns, keep="first", maintain_order=True
    )
    repeated = distinct.filter(pl.len().over(key) > 1).sort(key, maintain_order=True)
    if repeated.height:
        label = ", ".join(str(cell) for cell in repeated.select(key).row(0))
        lines = " and ".join(records.source.spot(line) for line in repeated[" line"].head(2))
        raise records.source.error(f"conflicting rows for {label}: {lines}.")
    return distinct.drop(" line")


def _with_names(records: Records, wanted: Mapping[str, Kind]) -> dict[str, list[str]]:
    others = {name: cells for name, cells in records.columns.items() if name not in wanted}
    found = {}
    for name, kind in wanted.items():
        fitting = [other for other, cells in others.items() if _may_be(kind, other, cells)]
        if name not in records.columns and len(fitting) != 1:
            raise records.source.error(f"it needs a column headed {name}; it has {listed(records.columns)}.")
        found[name] = records.columns[name] if name in records.columns else others.pop(fitting[0])
    return found | others


def _may_be(kind: Kind, name: str, cells: list[str]) -> bool:
    if place(name, "state") or is_number(name.replace("_", ".")):
        return False  # The file has no header, and this is its first row.
    if kind in _ENTITY_LEVELS:
        named = sum(not is_number(cell) and bool(place(cell, _ENTITY_LEVELS[kind])) for cell in cells)
        return role(name) == "entity" or named > len(cells) / 2
    if kind == "date":
        return role(name) in ("date", "year", "quarter", "month")
    return kind == "number" and role(name) in (None, "value") and _is_numeric(cells, 0.5)


def _shown_kind(cells: list[str]) -> Kind:
    """One word among many numbers is a fault to report, not a column of text."""
    return "number" if _is_numeric(cells, 0.8) or not any(cells) else "text"


def _is_numeric(cells: list[str], share: float) -> bool:
    present = [cell for cell in cells if not is_missing(cell)]
    return sum(map(is_number, present)) > share * len(present)


def _parsed(name: str, kind: Kind, cells: list[str], numbers: list[str], records: Records) -> pl.Series:
    if kind == "text":
        return pl.Series(name, [cell or None for cell in cells], pl.String)
    if kind == "number":
        return pl.Series(name, read_numbers(name, cells, numbers, records), pl.Float64)
    if kind == "date":
        return pl.Series(name, _dates(cells, records), pl.Date)
    return pl.Series(name, _entities(_ENTITY_LEVELS[kind], cells, records), pl.String)


def read_numbers(name: str, cells: list[str], others: list[str], records: Records) -> list[float | None]:
    style = number_style(dict.fromkeys(cells), others, [], records.source, ReadSettings())
    values = [style.parse(cell) for cell in cells]
    for line, cell, value in zip(records.lines, cells, values, strict=True):
        if value in ("text", "mis-scanned"):
            raise records.source.error(f"{quoted(cell)} in the column {name} is not a number.", line)
    return [value if isinstance(value, float) else None for value in values]


def _dates(cells: list[str], records: Records) -> list[date]:
    spots = dict(zip(cells, records.lines, strict=True))
    for cell, line in spots.items():
        if (found := stamp(cell)) and found.year < 100:
            raise records.source.error(f"{quoted(cell)} does not give its century. Write the year in full.", line)
    days = resolve_dates(spots, [], records.source, ReadSettings(), Findings()).days
    for cell, line in spots.items():
        if cell not in days:
            raise records.source.error(f"{quoted(cell)} is not a date. Write it as 2024-01-31.", line)
    return [days[cell] for cell in cells]


def _entities(level: Level, cells: list[str], records: Records) -> list[str]:
    codes = [at.code if (at := place(cell, level)) and at.kind == "entity" else "" for cell in cells]
    unknown = [(line, cell) for line, cell, code in zip(records.lines, cells, codes, strict=True) if not code]
    if unknown:
        others = f" Also unknown: {listed((cell for _, cell in unknown[1:]), 20)}." if len(unknown) > 1 else ""
        raise records.source.error(unknown_entity(unknown[0][1], level) + others, unknown[0][0])
    return codes
