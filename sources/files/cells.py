"""Every value cell of a grid with the text of its entity and date, before any of them is parsed."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import NamedTuple

from cyclescope.catalog.calendars import Frequency
from cyclescope.catalog.places import NATION, Level, entity_names
from cyclescope.sources.files.columns import Column, Columns, Layout
from cyclescope.sources.files.dates import MONTH, is_date, is_year, part_of_year
from cyclescope.sources.files.entities import is_code, place, resemblance
from cyclescope.sources.files.grid import Findings, Grid, Row, filled
from cyclescope.sources.files.headings import MULTIPLIER, PARTS, heads_units, is_bookkeeping
from cyclescope.sources.files.keys import Keys, blocks
from cyclescope.sources.files.numbers import is_missing, is_number
from cyclescope.sources.files.panels import Panel, find_panels
from cyclescope.sources.files.rows import Rows
from cyclescope.sources.files.settings import ReadSettings, advice, names_in
from cyclescope.sources.files.text import NOTE, listed, quoted, unmarked, words

_YEAR_ENDING = re.compile(
    rf"(?:12[- ]months?|twelve months|year)(?: period)? end\w+ ((?:{MONTH})\.? \d\d?, \d{{4}})", re.I
)
_SAYS_WEEK = re.compile(r"\bweeks?\b(?: (?:begin|start|commenc|of\b|end))?")
_YEAR_AND_NUMBER = re.compile(r"(\d{4})[-./:_ ]?(\d\d?)")

Unit = tuple[tuple[str, str], ...]
"""What the table says of a value's unit or multiplier, by the heading that it stands under."""


class Cell(NamedTuple):
    line: int
    column: int
    entity: str
    date: str
    value: str
    vintage: str
    unit: Unit


@dataclass
class Cells:
    level: Level = "state"
    cells: list[Cell] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    """Titles and footnotes."""
    other_values: list[str] = field(default_factory=list)
    """From columns that are not read; they may show the decimal mark."""
    is_long: bool = False
    entities_are_across: bool = False
    date_heading: str = ""
    """In lower-case words; it may say that weeks are dated by their start, or that years are fiscal."""


def find_cells(grid: Grid, settings: ReadSettings, findings: Findings) -> Cells:
    """Empty if the grid holds no table."""
    found, in_panels, headers = Cells(), set(), set()
    for block, keys in blocks(grid, settings):
        found.level = keys.level
        panels = find_panels(block, keys)
        in_panels |= {index for panel in panels for index in panel.body}
        headers |= {index for panel in panels for index in panel.header}
        others = [row for index, row in enumerate(grid.rows) if index not in in_panels and any(row)]
        found.notes = [" ".join(filter(None, row))[:500] for row in others]
        for panel in panels:
            layout = Columns(block, keys, panel, settings, findings).layout()
            used = [*keys.entity_columns, *layout.dates.values(), *(column.index for column in layout.values)]
            if body := [index for index in panel.body if any(block.rows[index][column] for column in used)]:
                _PanelReader(block, keys, replace(panel, body=body), layout, settings, findings, found).read()
    for setting in ("skip_columns", "value_column") if in_panels else ():
        for name in names_in(getattr(settings, setting)):
            if f"{setting}={name}" not in findings.applied:
                fix = advice(setting, "a column's heading, number or letter")
                raise grid.source.error(f"no column of values is headed {quoted(name)}; {fix}.")
    first = min(in_panels | headers, default=0)
    for index, row in enumerate(grid.rows):
        if index not in in_panels and index not in headers and any(row):
            if index > first and _is_unsplit(row, found.level):
                message = f"{quoted(max(row))} looks like a row of values, but lacks the separator of the others."
                raise grid.source.error(message, grid.lines[index])
            findings.skip("rows of titles, notes or labels without values")
    return found


def _is_unsplit(row: Row, level: Level) -> bool:
    parts = re.split(r"[;,| ]+", max(row)[:500]) if filled(row) == 1 and not NOTE.match(max(row)) else []
    figures = sum(is_number(part) or is_date(part) for part in parts)
    return figures >= max(2, len(parts) - 2) and any(place(part, level) for part in parts[:2] if part[:1].isupper())


@dataclass
class _PanelReader:
    grid: Grid
    keys: Keys
    panel: Panel
    layout: Layout
    settings: ReadSettings
    findings: Findings
    found: Cells

    def read(self) -> None:
        values, dates, found = self.layout.values, self.layout.dates, self.found
        is_long = not values[0].entity and not values[0].date
        found.is_long |= is_long and bool(dates)
        found.entities_are_across = bool(values[0].entity)
        dating = [self.layout.columns[index] for kind, index in dates.items() if kind != "vintage"]
        found.date_heading = " ".join(words(column.headings[-1]) for column in dating if column.headings)
        stubs = [column.name for column in self.layout.columns if column.index in self.keys.entity_columns]
        over = words(" ".join([*stubs, values[0].series])) if values[0].date else ""
        found.date_heading += "".join(f" {said}" for said in _SAYS_WEEK.findall(over))
        named = _with_parts_named([column.date for column in values], over, self.settings.frequency)
        values = [replace(column, date=date) for column, date in zip(values, named, strict=True)]
        keys = list(zip(self._entities(), self._dates(), strict=True))
        wanted = Rows(self.grid, self.layout, self.settings, dict(zip(self.panel.body, keys, strict=True))).wanted()
        self.findings.skip("rows of other series", count=len(self.panel.body) - len(wanted))
        units = [column for column in self.layout.others if self._holds_units(column)]
        scales = {c.index: (("the heading", scale[0]),) for c in values if (scale := MULTIPLIER.search(c.series))}
        scales = scales if len(scales) == len(values) else {}
        for index, (entity, date) in zip(self.panel.body, keys, strict=True):
            if index not in wanted:
                continue
            row, line = self.grid.rows[index], self.grid.lines[index]
            vintage = row[dates["vintage"]] if "vintage" in dates else ""
            unit = tuple((column.name, row[column.index]) for column in units)
            for column in values:
                dated = date
                if column.date:
                    dated = (f"{date} {column.date}" if "year" in dates else f"{column.date} {date}").strip()
                label, scaled = column.entity or entity, unit + scales.get(column.index, ())
                found.cells.append(Cell(line, column.index, label, dated, row[column.index], vintage, scaled))
            if not is_long and self.grid.lengths[index] <= values[-1].index and place(entity, self.keys.level):
                message = "the row is shorter than its header; its last values count as missing."
                self.findings.notice("short_row", f"{self.grid.source.at(line)}: {message}")
        unread = [column.index for column in self.layout.columns if column.has_numbers and not column.role]
        unread = [index for index in unread[:100] if index not in dates.values()]
        found.other_values += [self.grid.rows[index][column] for index in self.panel.body[:500] for column in unread]

    def _holds_units(self, column: Column) -> bool:
        """Numbers under Units are more likely houses or cars."""
        if not heads_units(column.name):
            return False
        cells = {self.grid.rows[index][column.index] for index in self.panel.body}
        has_words = not all(is_number(cell) or is_missing(cell) for cell in cells)
        return has_words or (is_bookkeeping(column.name) and words(column.name) != "unit" and len(cells) < 20)

    def _caption(self, index: int) -> str:
        return max(self.grid.rows[self.panel.captions[index]]) if index in self.panel.captions else ""

    def _lacks(self, what: str, setting: str, value: str) -> Exception:
        line = self.grid.lines[self.panel.body[0]]
        fix = f"{advice(f'{what}_column', 'the column that does')}, or {advice(setting, value)}"
        return self.grid.source.error(f"no column or heading gives the {what} of these values; {fix}.", line)

    def _entities(self) -> list[str]:
        body, level = self.panel.body, self.keys.level
        if self.keys.entity_columns:
            labels = list(_without_dittos(self._entity(index) for index in body))
            return _filled_down(labels) if self.layout.dates else labels
        if self.layout.values[0].entity:
            return [""] * len(body)
        if self.settings.table_entity:
            return [self.settings.table_entity] * len(body)
        if level != "national" and place(self._caption(body[0]), level):
            return [self._caption(index) for index in body]
        if level == "national":
            return [NATION] * len(body)
        raise self._lacks("entity", "table_entity", "the one entity they belong to")

    def _entity(self, index: int) -> str:
        row, level = self.grid.rows[index], self.keys.level
        labels = [row[column] for column in self.keys.entity_columns]
        if self.panel.captions.get(index) == index - 1:
            wrapped = f"{self._caption(index)} {labels[0]}"
            if (at := place(wrapped, level)) and at.kind == "entity":
                return wrapped
        if len(labels) == 1:
            return labels[0]
        known = {label: at for label in labels if (at := place(label, level))}
        if len({at.code for at in known.values() if at.kind == "entity"}) > 1:
            columns = " or ".join(str(column + 1) for column in self.keys.entity_columns)
            fix = advice("entity_column", f"the one that is right, {columns}")
            raise self.grid.source.error(f"{listed(known)} name different entities; {fix}.", self.grid.lines[index])
        if level == "state" and known and all(map(is_code, known)):
            # BLS lists Los Angeles County as 037 among the states, where 37 is North Carolina.
            state = entity_names(level).get(next(iter(known.values())).code)
            others = [label for label in labels if label and not is_number(label)]
            if state and others and not any(resemblance(label, level) == state for label in others):
                return others[0]
        return next(iter(known), labels[0])

    def _dates(self) -> list[str]:
        body, dates = self.panel.body, self.layout.dates
        rows = [self.grid.rows[index] for index in body]
        if "date" in dates or "year" in dates:
            texts = [row[dates.get("date", dates.get("year", 0))] for row in rows]
            if any(part in dates for part in PARTS):
                return [self._joined(year, row) for year, row in zip(_filled_down(texts), rows, strict=True)]
            if self.keys.entity_columns:
                texts = _filled_down(texts)
            heading = self.layout.columns[dates.get("date", dates.get("year", 0))].name
            texts = _with_parts_named(texts, words(heading), self.settings.frequency)
            return list(_years_carried(texts, map(self._caption, body)))
        if self.layout.values[0].date:
            return [row[dates["month"]] if "month" in dates else "" for row in rows]
        if self.settings.table_date:
            self.findings.applied.add("table_date")
            return [self.settings.table_date] * len(body)
        if is_date(self._caption(body[0])):
            return list(self._dated_by_captions())
        endings = {ending[-4:] for note in self.found.notes for ending in _YEAR_ENDING.findall(note)}
        if len(endings) == 1:
            return [endings.pop()] * len(body)
        raise self._lacks("date", "table_date", "the one period they belong to")

    def _dated_by_captions(self) -> Iterator[str]:
        """A year stands alone above its rows; so may a region, which leaves the year as it is."""
        date = ""
        for index in self.panel.body:
            caption = self._caption(index)
            date = date if place(caption, self.keys.level) and not is_date(caption) else caption
            yield date

    def _joined(self, year: str, row: Row) -> str:
        dates = self.layout.dates
        part = next(part for part in PARTS if part in dates)
        year, within = (re.sub(r"\.0$", "", unmarked(cell[:60])) for cell in (year, row[dates[part]]))
        day = f" {row[dates['day']]}" if "day" in dates else ""
        if within in ("M13", "Q05") and self.settings.frequency == "annual":
            return year
        prefix = {"quarter": "Q", "week": "W"}.get(part, "") if within.isdigit() else ""
        if part == "quarter" and not is_date(f"{year} {within}") and is_date(f"{year} Q{within}"):
            prefix = "Q"
        return f"{year} {prefix}{within}{day}"


def _with_parts_named(texts: list[str], heading: str, frequency: Frequency | None) -> list[str]:
    """2020-2 is February, unless the heading or the declared frequency says that quarters or weeks are numbered."""
    says_weeks = frequency == "weekly" or "week" in heading
    if not says_weeks and frequency != "quarterly" and not re.search(r"quarter|qtr|^y+ ?q+$", heading):
        return texts
    numbered = {text: found for text in set(texts) if (found := _YEAR_AND_NUMBER.fullmatch(text))}
    numbers = {int(found[2]) for found in numbered.values()}
    if says_weeks:  # Five digits are a spreadsheet's day.
        is_sure = all(len(text) > 5 for text in numbered) and ("week" in heading or max(numbers, default=0) > 12)
    else:
        is_sure = numbers <= {1, 2, 3, 4} and (2 in numbers or all(len(found[2]) == 1 for found in numbered.values()))
        is_sure &= all(is_year(found[1]) for found in numbered.values())
    named = {text: f"{found[1]} {'W' if says_weeks else 'Q'}{found[2]}" for text, found in numbered.items()}
    return [named.get(text, text) for text in texts] if is_sure else texts


def _filled_down(labels: list[str]) -> list[str]:
    """Merged cells leave a label only on the first row of its run. A stray blank among repeats stays blank."""
    repeats = any(label and label == following for label, following in pairwise(labels))
    if repeats or not labels[0] or labels.count("") < max(2, len(labels) / 3):
        return labels
    last = ""
    return [(last := label or last) for label in labels]


def _without_dittos(labels: Iterable[str]) -> Iterator[str]:
    last = ""
    for label in labels:
        last = last if label.strip(". ").casefold() in ("do", "ditto", '"') else label
        yield last


def _years_carried(texts: list[str], captions: Iterable[str]) -> Iterator[str]:
    """Yearbooks print `1920 Jan.`, or the year on a line of its own, then `Feb.` and so on."""
    year = above = ""
    for text, caption in zip(texts, captions, strict=True):
        if caption != above and is_year(caption):
            year = unmarked(caption)
        above = caption
        if year and not is_date(text) and part_of_year(text):
            yield f"{year} {text}"
        else:
            printed = re.search(r"\d{4}", text)
            year = printed[0] if printed and is_date(text) else year
            yield text
