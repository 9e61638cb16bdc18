"""Turns the text of each cell's entity, date and value into a reading, or accounts for why not."""

import re
from datetime import date

import polars as pl

from cyclescope.catalog.calendars import Frequency
from cyclescope.sources.files import limits
from cyclescope.sources.files.cells import Cell, Cells
from cyclescope.sources.files.entities import Place, may_be_misspelt, place, unknown_entity
from cyclescope.sources.files.grid import Findings, Source
from cyclescope.sources.files.numbers import Problem, is_missing, number_style
from cyclescope.sources.files.periods import resolve_dates
from cyclescope.sources.files.settings import ReadSettings, advice
from cyclescope.sources.files.text import quoted
from cyclescope.sources.files.units import rescaled, unit_shifts

READING_SCHEMA = pl.Schema(
    {
        "kind": pl.String,
        "entity": pl.String,
        "date": pl.Date,
        "value": pl.Float64,
        "vintage": pl.Date,
        "line": pl.Int64,
        "column": pl.Int64,
    }
)
"""One row for each cell; `kind` is that of its Place, and a missing value is null."""

_SUMMARY_PERIOD = re.compile(
    r"(?i).*\b(?:total|sum|average|avg|mean|annual|change|m13|q05?|s0[1-3])\b.*|\d{4} ?(?:-|to) ?\d{4}|\d{4} year"
    r"|\d{4}[- ]?[hs][12]"
)
_NOT_ENTITIES = {"total": "totals", "region": "regions and subtotals", "outside": "areas outside the states"}


class Parser:
    def __init__(self, found: Cells, source: Source, settings: ReadSettings, findings: Findings) -> None:
        self.found, self.source, self.settings, self.findings = found, source, settings, findings
        self._counted: set[tuple[str, str, int]] = set()
        self._dashes = 0

    def readings(self) -> tuple[pl.DataFrame, Frequency]:
        found, source, settings = self.found, self.source, self.settings
        placed = [(cell, at) for cell in found.cells if (at := self._place(cell))]
        spots = {cell.date: cell.line for cell, at in reversed(placed) if cell.date}
        spots = {cell.date: spots[cell.date] for cell, _ in placed if cell.date}
        blank = spots.keys() - {date for date, value in {(c.date, c.value) for c, _ in placed} if not is_missing(value)}
        days, frequency, others = resolve_dates(
            spots, found.notes, source, settings, self.findings, found.date_heading, blank
        )
        for text in filter(others.__contains__, spots):
            self.findings.skip("periods of other frequencies", text)
        dated = [(c, at) for c, at in placed if c.date in days or (c.date not in others and self._undated(c, at))]
        shifts = unit_shifts((cell for cell, at in dated if at.kind not in _NOT_ENTITIES), source, self.findings)
        texts = dict.fromkeys(cell.value for cell, _ in dated)
        style = number_style(texts, found.other_values, found.notes, source, settings)
        numbers = {text: style.parse(text) for text in texts}
        vintages = self._vintages([cell for cell, _ in dated])
        rows = []
        for cell, at in dated:
            number = numbers[cell.value]
            value = rescaled(number, shifts.get(cell.unit, 0)) if isinstance(number, float) else None
            vintage = vintages.get(cell.vintage)
            if value is None and not self._is_missing(cell, at, number):
                vintage = None  # An unreadable value is not one that its publisher withdrew.
            rows.append((at.kind, at.code, days[cell.date], value, vintage, cell.line, cell.column))
        if self._dashes and settings.dashes is None:
            fix = advice("dashes", "zero")
            message = f"{source.name}: {self._dashes} dashes were read as missing values; if they mean none, {fix}."
            self.findings.notice("dashes_as_missing", message)
        return pl.DataFrame(dict(zip(READING_SCHEMA, zip(*rows, strict=True), strict=False)), READING_SCHEMA), frequency

    def _skip(self, what: str, label: str, cell: Cell) -> None:
        """Counts a row or column once, however many cells it has."""
        is_column = self.found.entities_are_across and label == cell.entity
        key = (what, label, cell.column if is_column else cell.line)
        if key not in self._counted:
            self._counted.add(key)
            self.findings.skip(f"{'columns' if is_column else 'rows'} of {what}", label or "(blank)")

    def _place(self, cell: Cell) -> Place | None:
        level, setting = self.found.level, self.settings.unknown_entities
        at = place(cell.entity, level)
        if not cell.entity and _SUMMARY_PERIOD.fullmatch(cell.date[:100]):
            self._skip("sums or averages over periods", cell.date, cell)
        elif at is None:
            is_doubtful = self.found.is_long or self.settings.table_entity or may_be_misspelt(cell.entity, level)
            if setting == "stop" or (setting is None and is_doubtful):
                fix = advice("unknown_entities", "skip")
                raise self.source.error(
                    f"{unknown_entity(cell.entity, level)} To leave such rows out, {fix}.", cell.line
                )
            self._skip("unknown entities", cell.entity, cell)
        elif at.kind == "district" and not self.settings.districts:
            fix = advice("districts", "sum")
            message = f"{quoted(cell.entity)} is part of a state. If the values are totals, {fix} to add the parts up."
            raise self.source.error(message, cell.line)
        elif at.kind in _NOT_ENTITIES:
            self._skip(_NOT_ENTITIES[at.kind], cell.entity, cell)
        return at

    def _undated(self, cell: Cell, at: Place) -> bool:
        """Accounts for a cell whose date cannot be read, and is always false: the cell is left out."""
        if at.kind in _NOT_ENTITIES:
            return False
        if _SUMMARY_PERIOD.fullmatch(cell.date[:100]):
            self._skip("sums or averages over periods", cell.date, cell)
        elif self.settings.bad_cells == "skip":
            self._skip("unreadable dates", cell.date, cell)
        else:
            problem = f"{quoted(cell.date)} is not a date" if cell.date else "the date is blank; it must be one"
            raise self.source.error(
                f"{problem} from {limits.FIRST_YEAR} to {limits.LAST_YEAR}. Write it as 2024-01-31, 2024-01, "
                f"2024Q1 or 2024, or {advice('bad_cells', 'skip')} to leave such rows out.",
                cell.line,
            )
        return False

    def _is_missing(self, cell: Cell, at: Place, problem: Problem | float) -> bool:
        if at.kind in _NOT_ENTITIES and problem != "mis-scanned":
            return True
        if problem in ("missing", "dash"):
            self.findings.missing_cells += 1
            self._dashes += problem == "dash"
            return True
        where = self.source.at(cell.line, cell.column)
        what = f"{quoted(cell.value)} ({cell.entity[:40]}, {cell.date})"
        if problem == "mis-scanned":
            self.findings.notice("scanning_error", f"{where}: {what} looks like a mis-scanned number and was left out.")
        elif self.settings.bad_cells == "skip":
            self.findings.notice("not_a_number", f"{where}: {what} is not a number and was left out.")
        else:
            fix = advice("bad_cells", "skip")
            message = f"{what} is not a number. Correct it, or {fix} to leave such cells out."
            raise self.source.error(message, cell.line, cell.column)
        self.findings.skip("cells that are not numbers")
        return False

    def _vintages(self, cells: list[Cell]) -> dict[str, date]:
        spots = {cell.vintage: cell.line for cell in reversed(cells) if cell.vintage}
        if not spots:
            return {}
        # The dates beside them help to show whether the day or the month comes first.
        beside = {cell.date: cell.line for cell in cells if cell.date.count("/") == 2}
        settings = self.settings.model_copy(update={"frequency": None, "year_starts": 1, "week_dates": "last"})
        days = resolve_dates(beside | spots, self.found.notes, self.source, settings, self.findings).days
        for text, line in spots.items():
            if text not in days:
                raise self.source.error(f"the vintage {quoted(text)} is not a date. Write it as 2024-01-31.", line)
        return days
