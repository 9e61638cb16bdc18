"""Every value cell of a grid with the text of its entity and date, before any of them is parsed."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from cyclescope.catalog.places import NATION, Level, entity_names
from cyclescope.sources.files.columns import Column, Columns, Layout, is_variable
from cyclescope.sources.files.dates import MONTH, is_date, is_year, part_of_year
from cyclescope.sources.files.entities import is_code, place, resemblance
from cyclescope.sources.files.grid import Findings, Grid, Row, filled
from cyclescope.sources.files.headings import Role, role
from cyclescope.sources.files.keys import Keys, blocks
from cyclescope.sources.files.numbers import is_number
from cyclescope.sources.files.panels import Panel, find_panels
from cyclescope.sources.files.settings import ReadSettings, advice
from cyclescope.sources.files.text import NOTE, listed, quoted, squeezed, unmarked, words

_YEAR_ENDING = re.compile(
    rf"(?:12[- ]months?|twelve months|year)(?: period)? end\w+ ((?:{MONTH})\.? \d\d?, \d{{4}})", re.I
)


class Cell(NamedTuple):
    line: int
    column: int
    entity: str
    date: str
    value: str
    vintage: str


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
            _PanelReader(block, keys, panel, layout, settings, findings, found).read()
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
        wanted = self._wanted_rows()
        for index, entity, date in zip(self.panel.body, self._entities(), self._dates(), strict=True):
            if index not in wanted:
                continue
            row, line = self.grid.rows[index], self.grid.lines[index]
            vintage = row[dates["vintage"]] if "vintage" in dates else ""
            for column in values:
                dated = date
                if column.date:
                    dated = (f"{date} {column.date}" if "year" in dates else f"{column.date} {date}").strip()
                found.cells.append(Cell(line, column.index, column.entity or entity, dated, row[column.index], vintage))
            if not is_long and self.grid.lengths[index] <= values[-1].index and place(entity, self.keys.level):
                message = "the row is shorter than its header; its last values count as missing."
                self.findings.notice("short_row", f"{self.grid.source.at(line)}: {message}")
        unread = [column.index for column in self.layout.columns if column.has_numbers and not column.role]
        unread = [index for index in unread[:100] if index not in dates.values()]
        found.other_values += [self.grid.rows[index][column] for index in self.panel.body[:500] for column in unread]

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
            raise self.grid.source.error(f"{listed(known)} name different entities.", self.grid.lines[index])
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
            if "month" in dates or "quarter" in dates:
                return [self._joined(year, row) for year, row in zip(_filled_down(texts), rows, strict=True)]
            if self.keys.entity_columns:
                texts = _filled_down(texts)
            return list(_years_carried(texts, map(self._caption, body)))
        if self.layout.values[0].date:
            return [row[dates["month"]] if "month" in dates else "" for row in rows]
        if self.settings.table_date:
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
        part: Role = "month" if "month" in dates else "quarter"
        year, within = (re.sub(r"\.0$", "", unmarked(cell[:60])) for cell in (year, row[dates[part]]))
        day = f" {row[dates['day']]}" if "day" in dates else ""
        prefix = "Q" if part == "quarter" and within.isdigit() else ""
        return f"{year} {prefix}{within}{day}"

    def _wanted_rows(self) -> set[int]:
        body = self.panel.body
        conditions = [part for part in (self.settings.row_filter or "").split(";") if part.strip()]
        for condition in conditions:
            body = self._matching(body, condition)
        if not conditions:
            body = self._one_series(body)
        self.findings.skip("rows of other series", count=len(self.panel.body) - len(body))
        return set(body)

    def _matching(self, body: list[int], condition: str) -> list[int]:
        name, _, typed = (part.strip() for part in condition.partition("="))
        column = next((column for column in self.layout.columns if column.is_called(name)), None)
        if column is None or not typed:
            names = listed(column.name for column in self.layout.columns if column not in self.layout.values)
            raise self.grid.source.error(f"{advice('row_filter', 'HEADING=TEXT')}, with one of the headings {names}.")
        texts = list(dict.fromkeys(self.grid.rows[index][column.index] for index in body))
        same = [text for text in texts if squeezed(text) == squeezed(typed) or text == f"{typed}.0"]
        if not same and not typed.isdigit():
            starting = [text for text in texts if f"{words(text)} ".startswith(f"{words(typed)} ")]
            same = starting if len(starting) == 1 else []
        if not same:
            fix = advice("row_filter", f"{column.name}= one of {listed(texts)}")
            raise self.grid.source.error(f"{quoted(typed)} does not pick one series; {fix}.")
        return [index for index in body if self.grid.rows[index][column.index] in same]

    def _one_series(self, body: list[int]) -> list[int]:
        """Where rows repeat an entity and date and a column tells them apart, they are several series."""
        rows, values = self.grid.rows, {column.index for column in self.layout.values}
        keyed = [*self.keys.entity_columns, *self.layout.dates.values()]
        labels = [
            column
            for column in self.layout.columns
            if column.headings and column.index not in values and column.index not in keyed
            if not column.has_numbers or role(column.name) or "code" in words(column.name)
        ]
        named = [index for index in body if all(rows[index][column] for column in keyed)] if labels else []
        distinct = len({tuple(rows[index][column] for column in keyed) for index in named})
        if distinct > 0.75 * len(named) or not named:
            return body
        telling = [column for column in labels if self._tells_apart(column, keyed, named)]
        for column in telling:
            texts = {rows[index][column.index] for index in named}
            fitting = [text for text in texts if is_variable(text, self.settings.variable)]
            if len(fitting) == 1:
                return [index for index in body if rows[index][column.index] == fitting[0]]
        if not telling:
            return body
        column = min(telling, key=lambda column: column.has_numbers)
        texts_in_order = listed(rows[index][column.index] for index in named)
        fix = advice("row_filter", f"{column.name}= one of {texts_in_order}")
        raise self.grid.source.error(f"its rows hold several series; {fix}.")

    def _tells_apart(self, column: Column, keyed: list[int], body: list[int]) -> bool:
        rows = [self.grid.rows[index] for index in body]
        distinct = len({tuple(row[key] for key in (*keyed, column.index)) for row in rows})
        return distinct > 0.9 * len(rows) and len({row[column.index] for row in rows}) < max(3, len(rows))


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
