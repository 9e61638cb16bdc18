"""Where a grid keeps its entities: down one column, in several blocks side by side, or not in a column."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

from cyclescope.catalog.places import Level
from cyclescope.sources.files import limits
from cyclescope.sources.files.dates import is_date, serial_day
from cyclescope.sources.files.entities import is_code, named_within, place, resemblance
from cyclescope.sources.files.grid import Grid, Row, filled, is_at
from cyclescope.sources.files.headings import heads_codes, heads_lookalikes, is_identifier, role
from cyclescope.sources.files.numbers import is_missing, is_number
from cyclescope.sources.files.settings import ReadSettings, advice
from cyclescope.sources.files.text import quoted, squeezed, words

_TOP_ROWS = 60
_SAMPLE_ROWS = 600
_LEVEL_WORDS: dict[Level, set[str]] = {
    "state": {"state", "fips", "fip", "st", "statefp", "statefips", "geofips"},
    "metro": {"metro", "cbsa", "msa"},
    "sector": {"sector", "naics", "industry"},
}


@dataclass(frozen=True)
class Keys:
    level: Level
    entity_columns: tuple[int, ...]
    """Columns that name the same entities, the surest first. Empty where entities head the columns."""
    date_column: int | None
    """The column that marks the rows of values, where no entity column does."""


@dataclass(frozen=True)
class _Candidate:
    column: int
    codes: dict[int, str]
    """The entity on each row that names one."""
    is_named: bool
    is_headed: bool

    @property
    def distinct(self) -> int:
        return len(set(self.codes.values()))

    @property
    def rank(self) -> tuple[bool, bool, int, bool, bool]:
        """Names come before numbers, which may be anyone's numbering."""
        varies = self.distinct > 1
        return self.is_headed or varies, self.is_named and varies, self.distinct, self.is_named, self.is_headed

    def agrees_with(self, other: "_Candidate") -> bool:
        both = self.codes.keys() & other.codes.keys()
        return sum(self.codes[row] == other.codes[row] for row in both) > 0.6 * len(both)


def blocks(grid: Grid, settings: ReadSettings) -> Iterator[tuple[Grid, Keys]]:
    """The grid with its keys; a page set in several blocks of states gives each block on its own."""
    sample = _sample(grid)
    level = settings.level or _shown_level(grid, sample)
    if settings.entity_column:
        column = named_column(grid, settings.entity_column, "entity_column")
        yield _with_names_bared(grid, column, level), Keys(level, (column,), None)
        return
    candidates = _candidates(grid, sample, level)
    if settings.table_entity:
        candidates = [candidate for candidate in candidates if candidate.rank[0]]
    across = _entities_across(grid, level)
    if not candidates or across > max(1, candidates[0].distinct):
        coded = [
            column
            for column in _headed(grid, "entity")
            if any(heads_codes(row[column], level) for row in sample[:_TOP_ROWS])
        ]
        headed = () if across else tuple(coded[:1])
        dated = None if headed else _date_column(grid, sample, settings)
        if len(starts := _headed_alike(sample, dated)) > 1:
            yield from ((block, Keys(level, (), start)) for start, block in _side_by_side(grid, starts, 0))
        else:
            is_bare = not headed or len({row[headed[0]] for row in sample}) < 3
            yield grid if is_bare else _with_names_bared(grid, headed[0], level), Keys(level, headed, dated)
        return
    best = candidates[0]
    if not best.is_named and (names := _names_against(best, grid, sample, level)) is not None:
        yield _with_names_bared(grid, names, level), Keys(level, (names,), None)
        return
    starts = sorted(other.column for other in candidates if other is best or _is_beside(best, other))
    if len(starts) == 1:
        twins = [other.column for other in candidates if other is best or (other.rank[0] and best.agrees_with(other))]
        yield grid, Keys(level, tuple(twins), None)
        return
    margin = starts[0] - min(column for row in best.codes for column, cell in enumerate(sample[row]) if cell)
    yield from ((block, Keys(level, (start,), None)) for start, block in _side_by_side(grid, starts, margin))


def _names_against(coded: _Candidate, grid: Grid, sample: list[Row], level: Level) -> int | None:
    """A column of names that shows the codes beside it to be someone's own numbering."""
    numbered = [n for n, row in enumerate(sample) if row[coded.column].isdecimal() and _has_values(row)]
    codes = {n: sample[n][coded.column] for n in numbered} | coded.codes
    for column in range(grid.width):
        pairs = {(code, label) for n, code in codes.items() if (label := sample[n][column]) and not is_number(label)}
        if not len(pairs) == len(dict(pairs)) == len({label for _, label in pairs}) > coded.distinct / 2:
            continue
        names = [(code, label, place(_bared(label, level), level)) for code, label in sorted(pairs)]
        known = [at.code == code for code, _, at in names if at and at.kind == "entity"]
        if 2 * len(known) > len(names) and not all(known):
            return column
        is_foreign = level == "state" and not known and not any(resemblance(label, level) for _, label in pairs)
        if is_foreign and any(words(row[column]) in ("name", "state", "state name") for row in sample[:_TOP_ROWS]):
            raise grid.source.error(
                f"its codes may be FIPS codes, but {quoted(names[0][1])} beside that of {names[0][0]} names no state. "
                f"If they are, {advice('entity_column', str(coded.column + 1))}; other regions need an index's file."
            )
    return None


def _bared(label: str, level: Level) -> str:
    return label if place(label, level) else named_within(label, level, by_words=True) or label


def _with_names_bared(grid: Grid, column: int, level: Level) -> Grid:
    """Labels such as `OH GOVERNMENT` as their names, if most say the same besides. `Akron, OH` is not Ohio."""
    labels = {row[column] for row in grid.rows if _has_values(row) and not role(row[column])}
    bared = {label: name for label in labels if (name := _bared(label, level)) != label}
    rests = Counter(label.replace(name, "") for label, name in bared.items())
    return grid.rewritten(column, bared) if 2 * max(rests.values(), default=0) > len(labels) else grid


def _side_by_side(grid: Grid, starts: list[int], margin: int) -> Iterator[tuple[int, Grid]]:
    limits.refuse_above(limits.CELLS, len(starts) * len(grid.rows) * grid.width, grid.source.name, "cells in blocks")
    for start, following in zip(starts, [*starts[1:], grid.width + margin], strict=True):
        kept = range(start - margin, following - margin)
        rows = [[cell if column in kept else "" for column, cell in enumerate(row)] for row in grid.rows]
        yield start, replace(grid, rows=rows)


def _headed_alike(sample: list[Row], column: int | None) -> list[int]:
    """The first columns of blocks that each have their own dates, as in `Year, Ohio, Year, Iowa`."""
    for row in sample[:_TOP_ROWS]:
        if column is not None and role(row[column]) and not any(row[:column]):
            starts = [other for other, cell in enumerate(row) if cell == row[column]]
            return starts if all(any(row[a + 1 : b]) for a, b in pairwise([*starts, len(row)])) else []
    return []


def named_column(grid: Grid, name: str, setting: str) -> int:
    column = next((column for column in range(grid.width) if is_at(name, column)), None)
    for row in grid.rows[:_TOP_ROWS]:
        names = [squeezed(cell) or None for cell in row]
        if filled(row) > 1 and squeezed(name) in names and (column is None or not _has_values(row)):
            return names.index(squeezed(name))
    if column is None:
        fix = advice(setting, "a column's heading, number or letter")
        raise grid.source.error(f"no column is headed {quoted(name)}; {fix}.")
    return column


def _sample(grid: Grid) -> list[Row]:
    step = max(1, len(grid.rows) // _SAMPLE_ROWS)
    return [row for row in grid.rows[:_TOP_ROWS] + grid.rows[_TOP_ROWS::step] if filled(row) > 1]


def _headed(grid: Grid, *roles: str) -> tuple[int, ...]:
    """The columns with such a heading. Where Area stands above Year, as in a form, the lower one counts."""
    rows = [row for row in grid.rows[:_TOP_ROWS] if filled(row) > 1]
    found = [(column, kind) for row in rows for column, kind in enumerate(map(role, row)) if kind]
    timed = {column for column, kind in dict(found).items() if kind in ("date", "year")}
    return tuple(dict.fromkeys(n for n, kind in found if kind in roles and (kind != "entity" or n not in timed)))


def _candidates(grid: Grid, sample: list[Row], level: Level) -> list[_Candidate]:
    """The columns that may hold the entities, the likeliest first."""
    headed = _headed(grid, "entity")
    rows = {index: row for index, row in enumerate(sample) if _has_values(row)}
    found = []
    for column in range(grid.width):
        labels = {index: row[column] for index, row in rows.items() if row[column] and not role(row[column])}
        may_hold_codes = column in headed and any(heads_codes(row[column], level) for row in sample[:_TOP_ROWS])
        named = {index: label for index, label in labels.items() if not is_number(label)}
        codes = _codes(labels if may_hold_codes else named, level)
        # ND is a state in a column of names, and "no data" in a column of numbers.
        is_named = 2 * len(named) > len(labels) and any(index in named for index in codes)
        candidate = _Candidate(column, codes, is_named, column in headed)
        if codes and (candidate.is_headed or (is_named and (not headed or candidate.distinct > 2))):
            found.append(candidate)
    if not headed and all(candidate.distinct == 1 for candidate in found):
        found += _unheaded_codes(grid, rows, level)
    found = [one for one in found if not any(heads_lookalikes(row[one.column]) for row in sample[:5])]
    return sorted(found, key=lambda candidate: candidate.rank, reverse=True)


def _codes(labels: dict[int, str], level: Level) -> dict[int, str]:
    places = {index: place(label, level) for index, label in labels.items()}
    return {index: at.code for index, at in places.items() if at and at.kind in ("entity", "district")}


def _unheaded_codes(grid: Grid, rows: dict[int, Row], level: Level) -> list[_Candidate]:
    """The first column, if it is nearly all codes and does not merely number the rows."""
    column = min((row.index(next(filter(None, row))) for row in rows.values()), default=0)
    labels = {index: row[column] for index, row in rows.items() if is_number(row[column])}
    counts_rows = list(labels.values())[:2] in (["0", "1"], ["1", "2"]) and not {"4", "5"} <= {*labels.values()}
    counts_rows |= "3" in labels.values()
    codes = _codes(labels, level)
    is_timed = column in _headed(grid, "date", "year", "quarter", "month", "week", "day", "value")
    # Under TX, numbers are values, whatever codes they look like.
    above = [row[column] for row in grid.rows[:_TOP_ROWS] if filled(row) > 1 and not is_number(row[column])]
    if counts_rows or is_timed or any(place(cell, "state") for cell in above[:1]):
        return []
    if len(codes) <= 0.8 * len(labels) or 2 * len(labels) < len(rows):
        return []
    return [_Candidate(column, codes, is_named=False, is_headed=False)]


def _has_values(row: Row) -> bool:
    return any(cell and (is_number(cell) or is_date(cell) or (len(cell) != 2 and is_missing(cell))) for cell in row)


def _is_beside(best: _Candidate, other: _Candidate) -> bool:
    mine, theirs = set(best.codes.values()), set(other.codes.values())
    return other.is_named and best.is_named and len(theirs) > 1 and len(mine & theirs) <= 1


def entities_in_heading(row: Row, level: Level) -> set[str]:
    """The entities that a row names, if it is a heading of columns and not a row of values."""
    cells = [cell for cell in row if cell]
    numbers = [cell for cell in cells if is_number(cell) or is_date(cell)]
    if len(numbers) > 1 and not (place(numbers[0], level) and place(numbers[-1], level)):
        return set()
    if numbers:
        has_stub = any(role(cell) in ("date", "year", "month", "quarter", "week") for cell in cells) or not row[0]
        has_names = any(cell.isalpha() and cell not in ("US", "id") and place(cell, level) for cell in cells)
        if not has_stub or has_names or not all(place(cell, level) for cell in numbers):
            return set()
    places = [place(cell, level) for cell in cells if not role(cell) and not is_identifier(cell, row)]
    return {at.code for at in places if at and at.kind in ("entity", "district")}


def _entities_across(grid: Grid, level: Level) -> int:
    return max(len(entities_in_heading(row, level)) for row in grid.rows[:_TOP_ROWS])


def _date_column(grid: Grid, sample: list[Row], settings: ReadSettings) -> int | None:
    if settings.date_column:
        return named_column(grid, settings.date_column, "date_column")
    for column in (*_headed(grid, "year"), *_headed(grid, "date", "month", "quarter", "week")):
        if any(is_date(row[column]) or serial_day(row[column]) for row in sample):
            return column
    counts = [sum(is_date(row[column]) for row in sample) for column in range(grid.width)]
    return counts.index(max(counts)) if max(counts) > len(sample) / 2 or counts[0] == len(sample) / 2 > 1 else None


def _shown_level(grid: Grid, sample: list[Row]) -> Level:
    """FIPS and NAICS codes overlap, so codes alone may not tell."""
    counts: dict[Level, int] = {}
    for level in _LEVEL_WORDS:
        down = [candidate.distinct for candidate in _candidates(grid, sample, level)]
        counts[level] = max([_entities_across(grid, level), *down])
    tied = [level for level, count in counts.items() if count == max(counts.values())]
    headings = {word for row in sample[:_TOP_ROWS] for cell in row if role(cell) for word in words(cell).split()}
    hinted = [level for level in tied if headings & _LEVEL_WORDS[level]]
    if tied == ["state", "sector"] and len(hinted) != 1:
        by_name = any(not is_code(cell) and place(cell, "state") for row in sample for cell in row if len(cell) > 2)
        if not by_name:
            fix = advice("level", "state or sector")
            raise grid.source.error(f"its codes may be FIPS codes of states or NAICS codes of sectors; {fix}.")
    return "metro" if "metro" in hinted else (hinted or tied)[0]  # Tables of metros often name their states too.
