"""A table as rows of text that remember where they came from, and what is said about it."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import lru_cache
from typing import Self

from cyclescope.catalog.errors import InputError
from cyclescope.catalog.feeds import Notice
from cyclescope.sources.files import limits
from cyclescope.sources.files.dates import DAY_ZERO
from cyclescope.sources.files.text import listed, tidy

Row = list[str]
_NOTICES_OF_A_KIND = 20


@dataclass(frozen=True)
class Source:
    """A text file or one sheet, as messages name it."""

    name: str
    sheet: str | None = None
    separator: str | None = None
    day_zero: date = DAY_ZERO

    def spot(self, line: int, column: int | None = None) -> str:
        if column is None:
            return f"row {line}" if self.sheet else f"line {line}"
        return f"cell {column_letters(column)}{line}" if self.sheet else f"line {line}, column {column + 1}"

    def at(self, line: int, column: int | None = None) -> str:
        return f"{self.name}, {self.spot(line, column)}"

    def error(self, message: str, line: int | None = None, column: int | None = None) -> InputError:
        return InputError(f"{self.name if line is None else self.at(line, column)}: {message}")


@dataclass(frozen=True)
class Grid:
    """Rows of equal length. `lines` numbers them as the file does; `lengths` is before padding."""

    source: Source
    rows: list[Row]
    lines: list[int]
    lengths: list[int]

    @classmethod
    def of(cls, source: Source, numbered: Iterable[tuple[int, Sequence[str]]]) -> Self:
        tidied = lru_cache(maxsize=50_000)(tidy)
        rows: list[Row] = []
        lines, width = [], 0
        for line, cells in numbered:
            if len(cells) > width or line % 1000 == 0:
                width = max(width, len(cells))
                limits.check_shape(source.name, len(rows) + 1, width)
            rows.append([tidied(cell) for cell in cells])
            lines.append(line)
        limits.check_shape(source.name, len(rows), width)
        lengths = [len(row) for row in rows]
        for row in rows:
            row.extend([""] * (width - len(row)))
        return cls(source, rows, lines, lengths)

    def without(self, dropped: Collection[int]) -> "Grid":
        kept = [n for n in range(len(self.rows)) if n not in dropped]
        lines, lengths = [self.lines[n] for n in kept], [self.lengths[n] for n in kept]
        return Grid(self.source, [self.rows[n] for n in kept], lines, lengths)

    def rewritten(self, column: int, new: Mapping[str, str]) -> "Grid":
        rows = [[*row[:column], new.get(row[column], row[column]), *row[column + 1 :]] for row in self.rows]
        return replace(self, rows=rows)

    @property
    def width(self) -> int:
        return len(self.rows[0]) if self.rows else 0


def filled(row: Row) -> int:
    return len(row) - row.count("")


def column_letters(column: int) -> str:
    rest, letter = divmod(column, 26)
    return (column_letters(rest - 1) if rest else "") + chr(ord("A") + letter)


def is_at(position: str, column: int) -> bool:
    """Whether `3`, `#3` or `C` means this column."""
    return position.removeprefix("#").upper() in (str(column + 1), column_letters(column))


@dataclass
class Findings:
    """Doubts about a table, and a count of what was left out of it."""

    notices: list[Notice] = field(default_factory=list)
    skipped: Counter[str] = field(default_factory=Counter)
    missing_cells: int = 0
    applied: set[str] = field(default_factory=set)
    """Of the settings that only some tables have a use for, those that this one had."""
    _names: dict[str, dict[str, None]] = field(default_factory=dict)
    _raised: Counter[str] = field(default_factory=Counter)

    def notice(self, check: str, message: str, observation: tuple[str, date, float] | None = None) -> None:
        self._raised[check] += 1
        if self._raised[check] <= _NOTICES_OF_A_KIND:
            self.notices.append(Notice(check, message, observation=observation))
        else:
            self.skip(f"further notices of the kind {check}")

    def skip(self, what: str, name: str = "", count: int = 1) -> None:
        if count:
            self.skipped[what] += count
        if name:
            self._names.setdefault(what, {})[name] = None

    def tally(self) -> list[str]:
        """One phrase for each kind of thing that was left out."""
        return [
            f"{what}: {count}" + (f" ({listed(self._names[what])})" if what in self._names else "")
            for what, count in self.skipped.items()
        ]
