"""Reads one table of a user's into observations."""

from dataclasses import dataclass
from pathlib import Path

import polars as pl

from cyclescope.catalog.calendars import Frequency
from cyclescope.catalog.errors import InputError
from cyclescope.catalog.feeds import OBSERVATION_SCHEMA
from cyclescope.catalog.places import Level
from cyclescope.sources.files.cells import Cells, find_cells
from cyclescope.sources.files.clean import clean_readings
from cyclescope.sources.files.dates import is_date
from cyclescope.sources.files.entities import place
from cyclescope.sources.files.files import open_grids, read_bytes
from cyclescope.sources.files.grid import Findings, Grid, Source, filled
from cyclescope.sources.files.numbers import is_number
from cyclescope.sources.files.observations import in_periods, with_districts_summed, without_repeats
from cyclescope.sources.files.parsing import Parser
from cyclescope.sources.files.regions import Regions, knowing
from cyclescope.sources.files.rewrites import made_plain
from cyclescope.sources.files.scanning import report_missing_codes, report_slipped_decimals, report_totals
from cyclescope.sources.files.settings import ReadSettings, advice
from cyclescope.sources.files.text import listed

_IDLE_BECAUSE = {
    "sheet": "the file is not a workbook",
    "encoding": "the file is not text",
    "separator": "the file is not text",
    "table_entity": "the table names its own entities; row_filter or value_column picks one",
    "table_date": "the table gives its own dates; row_filter or value_column picks one",
    "first_year": "no year has two digits",
    "split_years": "no year is written like 1919-20",
    "year_starts": "no month or quarter stands under a year",
    "week_dates": "the table has no weeks that are dated by a day",
    "time_zone": "no date is written like 2024-01-31T15:00",
}


@dataclass(frozen=True)
class Table:
    observations: pl.DataFrame
    """As in a Feed, ordered by entity, date and vintage."""
    frequency: Frequency
    findings: Findings


def read_table(
    path: Path, settings: ReadSettings | None = None, name: str | None = None, regions: Regions | None = None
) -> Table:
    """The series in a file, or an InputError that says what to change. Messages call the file `name`."""
    name, settings = name or path.name, settings or ReadSettings()
    if settings.level == "region" and regions is None:
        raise InputError(f"{name} is a table of regions, which an index's file declares. Add --index FILE.toml.")
    with knowing(regions if settings.level == "region" else None):
        return _read(read_bytes(path, name), settings, name)


def _read(raw: bytes, settings: ReadSettings, name: str) -> Table:
    if clean := clean_readings(raw, settings):
        return _table(*clean, Source(name), Findings())
    source, cells, findings = _only_table(open_grids(raw, name, settings), name, settings)
    table = _table(*Parser(cells, source, settings, findings).readings(), source, findings)
    _report_idle_settings(table, cells.level, source, settings)
    return table


def _report_idle_settings(table: Table, level: Level, source: Source, settings: ReadSettings) -> None:
    applied = table.findings.applied | ({"sheet"} if source.sheet else set())
    applied |= {"encoding", "separator"} if source.separator else set()
    if (at := place(settings.table_entity or "", level)) and (table.observations["entity"] == at.code).all():
        applied.add("table_entity")
    if settings.year_starts == 1:
        applied.add("year_starts")
    for name, reason in _IDLE_BECAUSE.items():
        if getattr(settings, name) is not None and name not in applied:
            table.findings.notice("unused_setting", f"{source.name}: {name} had no effect, because {reason}.")


def _only_table(grids: list[Grid], name: str, settings: ReadSettings) -> tuple[Source, Cells, Findings]:
    """Of several sheets, the one that holds a table; the others are notes."""
    tables, failures, faulty = [], [], []
    for grid in sorted(grids, key=lambda grid: -sum(map(filled, grid.rows))):
        findings = Findings()
        try:
            cells = find_cells(made_plain(grid, findings), settings, findings)
        except InputError as failure:
            failures.append(failure)
            faulty += [grid.source] * _has_rows_of_values(grid)
            continue
        if cells.cells:
            tables.append((grid.source, cells, findings))
    if len(rivals := [source for source, _, _ in tables] + faulty) > 1:
        titles = listed((grid.source.sheet or "" for grid in grids if grid.source in rivals), 30)
        raise InputError(f"{name} has tables on several sheets; {advice('sheet', f'one of {titles}')}.")
    if tables:
        tables[0][2].skip("other sheets", count=len(grids) - 1)
        return tables[0]
    if failures:
        raise failures[0]
    raise InputError(f"{name} has no rows of values. A clean file has the columns entity, date and value.")


def _has_rows_of_values(grid: Grid) -> bool:
    """Notes may hold a figure or two, but not beside places or dates."""
    rows = [[cell for cell in row if cell] for row in grid.rows[:200]]
    keyed = [row for row in rows if len(row) > 1 and any(map(_is_key, row[:-1]))]
    return sum(any(map(is_number, row[1:])) for row in keyed) > 1


def _is_key(cell: str) -> bool:
    return bool(place(cell, "state") or place(cell, "region") or is_date(cell))


def _table(readings: pl.DataFrame, frequency: Frequency, source: Source, findings: Findings) -> Table:
    is_entity = pl.col("kind") == "entity"
    if readings.filter(pl.col("kind").is_in(["entity", "district"]))["value"].count() == 0:
        fix = f" If those are of another level, {advice('level', 'metro, sector or region')}."
        left_out = "".join(f" Left out {phrase}." for phrase in findings.tally())
        raise source.error(f"it holds no value of a known entity.{left_out}{fix * ('unknown' in left_out)}")
    readings = with_districts_summed(in_periods(readings, frequency, source), source, findings)
    is_reported = pl.col("value").is_not_null() | pl.col("vintage").is_not_null()
    series = without_repeats(readings.filter(is_entity & is_reported), source, findings)
    report_slipped_decimals(series, frequency, source, findings)
    report_missing_codes(series, source, findings)
    report_totals(readings, source, findings)
    return Table(series.select(OBSERVATION_SCHEMA.names()), frequency, findings)
