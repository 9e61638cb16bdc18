"""Layouts that are rewritten as plainer ones before the table is looked for. Line numbers stay as they are."""

import re
from dataclasses import replace
from itertools import pairwise, takewhile

from cyclescope.catalog.places import LEVELS
from cyclescope.sources.files.dates import is_date, part_of_year, serial_day
from cyclescope.sources.files.entities import place
from cyclescope.sources.files.grid import Findings, Grid, Row, filled
from cyclescope.sources.files.headings import PARTS, is_key_heading, role
from cyclescope.sources.files.numbers import is_missing, is_number

_TOP_ROWS = 60


def made_plain(grid: Grid, findings: Findings) -> Grid:
    for rewrite in (_with_key_split, _with_forms_as_notes, _with_parts_joined, _with_short_years_marked):
        grid = rewrite(grid)
    return _without_metadata(grid, findings)


def _with_key_split(grid: Grid) -> Grid:
    """Eurostat's first column holds several, as `M,THS,DE` under `freq,unit,geo\\TIME_PERIOD`."""
    header = next(row for row in grid.rows if any(row))
    key = re.fullmatch(r"(\w+(?:,\w+)*)\\\w+|(\w+(?:,\w+)+)", header[0])
    names = (key[1] or key[2]).split(",") if key else []
    if not names or any(row[0].count(",") != len(names) - 1 for row in grid.rows if filled(row) > 1):
        return grid
    keys = (names if row is header else row[0].split(",", len(names) - 1) for row in grid.rows)
    rows = [[*key, *[""] * (len(names) - len(key)), *row[1:]] for key, row in zip(keys, grid.rows, strict=True)]
    return replace(grid, rows=rows, lengths=[length + len(names) - 1 for length in grid.lengths])


def _with_forms_as_notes(grid: Grid) -> Grid:
    """`Area:, Ohio` above a table is no row of it. A place stays as the caption of what follows; the rest are notes."""
    rows = list(grid.rows)
    for n, (row, below) in enumerate(pairwise(grid.rows)):
        if row[0].endswith(":") and filled(row) == 2 and row[1] and not any(map(_is_figure, (*row[:2], *below[:1]))):
            is_place = role(row[0]) == "entity" and not re.search("(?i)industry|sector|statewide", row[0] + row[1])
            if not is_missing(row[1]) and not row[1].endswith(":"):
                rows[n] = [row[1] if is_place else f"# {row[0]} {row[1]}", "", *row[2:]]
    return replace(grid, rows=rows)


def _is_figure(cell: str) -> bool:
    return is_number(cell) or is_date(cell)


def _with_parts_joined(grid: Grid) -> Grid:
    """The word Quarter over `1, 2, 3, 4` or under `First, Second` becomes one row of headings, `Q1, Q2`."""
    for n, row in enumerate(grid.rows[:_TOP_ROWS]):
        start = next((column for column, cell in enumerate(row) if role(cell) in PARTS), 0)
        kinds = {role(cell) for cell in row[start:] if cell}
        for other in (n + 1, n - 1) if start and len(kinds) == 1 and n + 1 < len(grid.rows) else ():
            beside = grid.rows[other]
            parts = [f"{row[start][0].upper()}{cell}" if cell else "" for cell in beside[start:]]
            is_header = other >= 0 and all(is_key_heading(cell) for cell in beside[:start] if cell)
            if is_header and filled(parts) > 1 and all(part_of_year(part) for part in parts if part):
                joined = [mine or theirs for mine, theirs in zip(row[:start], beside, strict=False)] + parts
                return replace(grid, rows=[*grid.rows[:n], joined, *grid.rows[n + 1 :]]).without({other})
    return grid


def _with_short_years_marked(grid: Grid) -> Grid:
    """Under Year, or in a run of headings, 98 is written '98, which is a date anywhere. A spreadsheet saves 05 as 5."""
    for n, row in enumerate(grid.rows[:_TOP_ROWS]):
        dating = [column for column, cell in enumerate(row) if role(cell) in ("year", "date") or is_date(cell)]
        if len(dating) == 1 and role(row[dating[0]]) == "year":
            numbers = {below[dating[0]] for below in grid.rows[n:] if below[dating[0]].isdecimal()}
            if max(map(len, numbers), default=0) == 2:
                return grid.rewritten(dating[0], {number: f"'{number:0>2}" for number in numbers})
        if role(row[0]) == "entity" and len(row) > 3 and all(re.fullmatch("[0-9]{2}", cell) for cell in row[1:]):
            steps = {(int(later) - int(earlier)) % 100 for earlier, later in pairwise(row[1:])}
            if steps == {1} and max(row[1:]) > "12":
                marked = [row[0], *(f"'{cell}" for cell in row[1:])]
                grid = replace(grid, rows=[*grid.rows[:n], marked, *grid.rows[n + 1 :]])
    return grid


def _without_metadata(grid: Grid, findings: Findings) -> Grid:
    """Between the headings and the first date, labelled rows may describe each series: Unit, Frequency, Series ID.

    Those that name a place or tell the series apart stay, as further headings.
    """
    top = grid.rows[:_TOP_ROWS]
    first = next((n for n, row in enumerate(top) if is_date(row[0]) or serial_day(row[0])), 0)
    above = list(takewhile(lambda n: any(top[n]) and not _is_period(top[n][0]), reversed(range(first))))[::-1]
    heading = next((n for n in above if filled(top[n]) > 1 or (filled(top[n]) and not top[n][0])), first)
    described = range(heading + 1, first)
    labels = [top[n][0] for n in described]
    if len(labels) < 2 or not all(labels) or any(is_key_heading(label) or _is_place(label) for label in labels):
        return grid
    is_series = filled(top[first]) > 1 and not any(map(is_date, top[heading]))
    if not is_series or any(role(cell) in ("date", "year") for cell in top[first - 1]):
        return grid
    dropped = {n for n in described if not _is_heading(top[n], is_one_of_many=len(described) > 2)}
    findings.skip("rows that describe the series", count=len(dropped))
    return grid.without(dropped)


def _is_place(cell: str) -> bool:
    return any(place(cell, level) for level in LEVELS)


def _is_period(cell: str) -> bool:
    return is_number(cell) or part_of_year(cell) is not None


def _is_heading(row: Row, is_one_of_many: bool) -> bool:
    cells = set(row[1:]) - {""}
    if any(is_date(cell) or role(cell) in PARTS for cell in cells) or all(map(is_number, cells)):
        return False
    names_place = any(len(cell) > 2 and _is_place(cell) for cell in cells)
    return len(cells) > 1 or names_place or not is_one_of_many
