"""Cuts a grid into stacked panels, each a header over rows of values."""

from dataclasses import dataclass, field
from itertools import pairwise, takewhile

from cyclescope.sources.files.dates import date_in_name, is_date, is_year, part_of_year, serial_day
from cyclescope.sources.files.entities import place
from cyclescope.sources.files.grid import Grid, Row, filled
from cyclescope.sources.files.headings import is_key_heading, role
from cyclescope.sources.files.keys import Keys, entities_in_heading
from cyclescope.sources.files.numbers import is_number
from cyclescope.sources.files.text import NOTE

_HEADER_ROWS = 5


@dataclass
class Panel:
    """Rows are given by their index in the grid."""

    header: list[int]
    body: list[int] = field(default_factory=list)
    captions: dict[int, int] = field(default_factory=dict)
    """For a row of the body, the last row above it that holds one cell only, such as a state or a year."""


def find_panels(grid: Grid, keys: Keys) -> list[Panel]:
    cutter = _Cutter(grid, keys)
    for index, row in enumerate(grid.rows):
        cutter.take(index, row)
    return cutter.panels


def heads_with_dates(row: Row, keys: Keys) -> bool:
    """Whether the figures in a row are, for the most part, dates."""
    cells = [cell for column, cell in enumerate(row) if cell and column not in keys.entity_columns]
    dates = sum(date_in_name(cell) is not None for cell in cells)
    return dates > sum(is_number(cell) and not is_date(cell) for cell in cells)


def _numbers_columns(row: Row) -> bool:
    """A row `1, 2, 3, 4` under the headings is not Alabama's, whose FIPS code is 1."""
    cells = [cell for cell in row if cell]
    return len(cells) > 3 and cells == [str(number + 1) for number in range(len(cells))] and row[0] == "1"


def _years(row: Row) -> list[int]:
    return [int(cell) for cell in row if cell.isdecimal() and is_year(cell)]


class _Cutter:
    def __init__(self, grid: Grid, keys: Keys) -> None:
        self.grid, self.keys = grid, keys
        self.stub = keys.entity_columns[0] if keys.entity_columns else keys.date_column
        self.panels: list[Panel] = []
        self.waiting: list[int] = []  # Rows without values since the last row with them
        self.caption: int | None = None
        self.keyed_rows = 0
        self.dates_are_across = False

    def take(self, index: int, row: Row) -> None:
        count = filled(row)
        if self.waiting and not self.keyed_rows and _numbers_columns(row):
            return
        is_keyed = count > 1 and self._is_keyed(row)
        if not is_keyed and not (count > 1 and self._holds_values(row)):
            self.waiting.append(index)
            if count == 1 and not NOTE.match(max(row)):
                self.caption = index
            return
        if self.waiting or not self.panels:
            self._open_panel()
        self.keyed_rows += is_keyed
        self.panels[-1].body.append(index)
        if self.caption is not None:
            self.panels[-1].captions[index] = self.caption

    def _open_panel(self) -> None:
        header = self._header()
        is_titled = any(self._is_main_heading(self.grid.rows[index]) for index in header)
        if self.panels and header and self._was_preamble(header, is_titled):
            self.panels, self.keyed_rows = [], 0
        # A lone word such as STATES: is a label among the rows, and heads no columns.
        if not self.panels or (is_titled and any(filled(self.grid.rows[index]) > 1 for index in header)):
            self.panels.append(Panel(header))
            rows = [self.grid.rows[index] for index in header]
            self.dates_are_across |= any(heads_with_dates(row, self.keys) for row in rows)
        self.waiting = []

    def _was_preamble(self, header: list[int], is_titled: bool) -> bool:
        """Lines such as `Rows exported, 42` look like values until the real header comes."""
        rows, first = self.grid.rows, self.panels[0]
        is_headed = any(self._is_main_heading(rows[index]) for index in first.header)
        if len(self.panels) > 1 or (is_headed and self.keyed_rows):
            return False
        width = max(filled(rows[index]) for index in header)
        is_narrow = all(filled(rows[index]) < max(width, 3) for index in first.body)
        if self.keyed_rows:
            return is_titled and is_narrow and self.keyed_rows <= 2
        return is_narrow or (is_titled and not is_headed)

    def _is_keyed(self, row: Row) -> bool:
        if self.keys.entity_columns:
            labels = [row[column] for column in self.keys.entity_columns]
            # "Region name" is spelled like "Region IV", but before the first values it is a heading.
            return any(place(label, self.keys.level) and (self.keyed_rows or not role(label)) for label in labels)
        if self.stub is None:
            return False
        return is_date(row[self.stub]) or serial_day(row[self.stub]) is not None

    def _holds_values(self, row: Row) -> bool:
        """For a row whose label is unknown: is it values, or a heading or note?"""
        others = [cell for column, cell in enumerate(row) if cell and column != self.stub]
        if self.keyed_rows and not self.dates_are_across and any(map(is_date, others)) and len(others) > 1:
            return not self._has_stub_heading(row) and not NOTE.match(next(filter(None, row)))
        if self.stub is None and self.panels and self.waiting:
            others = list(filter(None, row[1:]))  # After a break, a lone first number is a footnote's.
        if not any(map(is_number, others)) or NOTE.match(next(filter(None, row))):
            return False
        return not self._is_main_heading(row)

    def _has_stub_heading(self, row: Row) -> bool:
        return any(map(is_key_heading, row if self.stub is None else [row[self.stub]]))

    def _is_main_heading(self, row: Row) -> bool:
        if self._has_stub_heading(row):
            return True
        if self.keys.date_column is not None:
            return bool(entities_in_heading(row, self.keys.level))
        if self.keyed_rows and not self.dates_are_across:
            return False
        if not heads_with_dates(row, self.keys) or self._follows_long_header(row):
            return False
        # Under an unknown label, only regular years are surely a header: 1914 and 1936 can be values.
        years = _years(row)
        steps = {later - earlier for earlier, later in pairwise(years)}
        is_regular = not years or (len(years) > 2 and steps in ({1}, {-1}, {5}, {10}))
        if is_regular or self.stub is None:
            return True
        if self.keyed_rows:
            return row[self.stub] in self._first_stubs() if row[self.stub] else self._go_on_from_header(years)
        return not row[self.stub] or not any(self._is_dated_header(above) for above in self._above(row))

    def _go_on_from_header(self, years: list[int]) -> bool:
        """A row without a label may as well be a subtotal whose figures look like years."""
        last = [year for index in self.panels[-1].header for year in _years(self.grid.rows[index])]
        is_in_order = sorted(set(years)) in (years, years[::-1])
        steps = [later - earlier for earlier, later in pairwise(sorted({*last, *years})) if {earlier, later} - {*last}]
        return not last or years == last or (is_in_order and all(step <= 10 for step in steps))

    def _above(self, row: Row) -> list[Row]:
        recent = (self.grid.rows[index] for index in self.waiting[-_HEADER_ROWS:])
        return list(takewhile(lambda above: above is not row, recent))

    def _is_dated_header(self, row: Row) -> bool:
        return sum(date_in_name(cell) is not None for cell in row) > 1 and heads_with_dates(row, self.keys)

    def _first_stubs(self) -> set[str]:
        return {self.grid.rows[index][self.stub or 0] for index in self.panels[0].header}

    def _follows_long_header(self, row: Row) -> bool:
        for above in self._above(row):
            roles = [role(cell) for column, cell in enumerate(above) if cell and row[column] and column != self.stub]
            if len(roles) > 1 and "date" in roles:
                return True
        return False

    def _header(self) -> list[int]:
        """The rows of headings nearest above the values. Titles, which fill one cell, are not among them."""
        header: list[int] = []
        has_main = False
        for index in reversed(self.waiting[-40:]):
            row = self.grid.rows[index]
            is_heading = filled(row) > 1 or (any(row) and self._is_spanner(row))
            if is_heading and (self._has_stub_heading(row) or not NOTE.match(next(filter(None, row)))):
                header.insert(0, index)
                needs_years = any(map(part_of_year, row[1:2])) and role(row[0]) != "year"
                has_main |= self._is_main_heading(row) and not needs_years
            elif has_main:
                break
            if len(header) == _HEADER_ROWS:
                break
        return header

    def _is_spanner(self, row: Row) -> bool:
        """One heading over the values, or the stub's heading on a line of its own."""
        column = row.index(max(row))
        return column > (self.stub or 0) or (column == self.stub and is_key_heading(row[column]))
