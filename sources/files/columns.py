"""What each column of a panel holds, and which of them are the series asked for."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import islice

from cyclescope.sources.files.dates import (
    date_in_name,
    is_date,
    is_year,
    part_of_year,
    quarter_in_name,
    serial_day,
    split_year,
    stamp,
)
from cyclescope.sources.files.entities import is_in_full, named_within, place, resemblance, unknown_entity
from cyclescope.sources.files.grid import Findings, Grid, Row, filled, is_at
from cyclescope.sources.files.headings import PARTS, Role, is_bookkeeping, is_identifier, role
from cyclescope.sources.files.keys import Keys, entities_in_heading, named_column
from cyclescope.sources.files.numbers import is_missing, is_number
from cyclescope.sources.files.panels import Panel, heads_with_dates
from cyclescope.sources.files.settings import ReadSettings, advice, names_in
from cyclescope.sources.files.text import listed, quoted, squeezed, words

_QUALIFIERS = re.compile(
    r"\b(?:cen|census|est|estimate[ds]?|prel|prelim|preliminary|provisional|rev|revised|final|actual|[pr]|\d)\b"
)
_DERIVED = re.compile(r"%|\b(?:change|chg|increase|decrease|growth|per ?cent|pct|share|rank|per capita|ytd)\b", re.I)
_IDENTIFIES_SERIES = re.compile(r".*\b(?:id|cdid|sourcekey|mnemonic|vector)")
_PART_OF: dict[str | None, Role] = {"quarterly": "quarter", "monthly": "month", "weekly": "week"}
_NUMBERED_PARTS: dict[frozenset[str], Role] = {
    frozenset("1234"): "quarter",
    frozenset(str(month + 1) for month in range(12)): "month",
}


@dataclass(frozen=True)
class Column:
    index: int
    headings: tuple[str, ...]
    """From the top down."""
    role: Role | None
    has_numbers: bool
    entity: str = ""
    date: str = ""
    """The date in its heading; or only a month or quarter, if the rows give the year."""
    series: str = ""
    """What its headings say besides an entity or date."""

    @property
    def name(self) -> str:
        return " ".join(self.headings)

    def is_called(self, typed: str) -> bool:
        names = (self.name, self.series, *self.headings)
        return bool(squeezed(typed)) and squeezed(typed) in map(squeezed, names)


def called(columns: list[Column], typed: str) -> list[Column]:
    """The columns that a setting means: by all their headings, else by one of them, else by number or letter."""
    return (
        [column for column in columns if squeezed(column.name) == squeezed(typed) != ""]
        or [column for column in columns if column.is_called(typed)]
        or [column for column in columns if is_at(typed, column.index)]
    )


@dataclass(frozen=True)
class Layout:
    columns: list[Column]
    values: list[Column]
    dates: dict[Role, int]
    """The columns that date each row, and the vintage."""
    others: list[Column]
    """Those that may describe a row: neither a key nor a value, and not left out by a setting."""


class Columns:
    """Reads one panel's header."""

    def __init__(self, grid: Grid, keys: Keys, panel: Panel, settings: ReadSettings, findings: Findings) -> None:
        self.grid, self.keys, self.panel, self.settings, self.findings = grid, keys, panel, settings, findings
        self.header = [grid.rows[index] for index in panel.header]
        self.body = [grid.rows[index] for index in panel.body]
        self.line = grid.lines[(panel.header or panel.body)[-1 if panel.header else 0]]

    def layout(self) -> Layout:
        columns = self._columns()
        unwanted = self._unwanted(columns)
        dates = self._date_columns([column for column in columns if column.index not in unwanted])
        taken = {*self.keys.entity_columns, *dates.values(), *unwanted}
        free = [column for column in columns if column.index not in taken]
        headed = self._under_entities(free) if not self.keys.entity_columns else []
        if headed and not dates:
            dated = {column.index: column for column in self._under_dates(free, has_years=False)}
            headed = [
                replace(both, entity=column.entity, series=both.series.replace(column.entity, "").strip())
                for column in headed
                if (both := dated.get(column.index))
            ] or headed
        elif not headed and "date" not in dates and not ("year" in dates and dates.keys() & PARTS):
            headed = self._under_dates(free, has_years="year" in dates)
        if not headed and not dates and is_year(year := self.settings.table_date or ""):
            headed = [replace(c, date=f"{year} {c.date}") for c in self._under_dates(free, has_years=True)]
            self.findings.applied.add("table_date")
        used = {column.index for column in headed or [self._value_column(free)]}
        others = [column for column in free if column.index not in used]
        if headed:
            self._account_for(others, headed)
        return Layout(columns, self._one_series(headed) if headed else [columns[used.pop()]], dates, others)

    def _unwanted(self, columns: list[Column]) -> set[int]:
        unwanted = set()
        for name in names_in(self.settings.skip_columns):
            found = [column for column in columns if column.is_called(name)] or called(columns, name)
            unwanted |= {column.index for column in found}
            if not unwanted.isdisjoint(self.keys.entity_columns):
                fix = advice("entity_column", "the column that holds them")
                raise self._error(f"{quoted(name)} is taken for the entities. Do not skip it, but {fix}.")
            self.findings.applied |= {f"skip_columns={name}"} if found else set()
        return unwanted

    def _error(self, message: str, column: Column | None = None) -> Exception:
        return self.grid.source.error(message, self.line, column.index if column else None)

    def _columns(self) -> list[Column]:
        main = max(self.header, key=lambda row: (sum(map(bool, map(role, row))), filled(row)), default=None)
        # Year and Month may stand under a heading such as Period, below the other columns' names.
        parts = {n: kind for row in self.header for n, kind in enumerate(map(role, row)) if kind in PARTS}
        return [
            Column(
                index,
                tuple(row[index] for row in self.header if row[index]),
                role(main[index]) or parts.get(index) if main else None,
                any(is_number(row[index]) for row in self.body if row[index]),
            )
            for index in range(self.grid.width)
        ]

    def _share(self, column: Column, test: Callable[[str], object]) -> float:
        cells = list(islice(filter(None, (row[column.index] for row in self.body)), 200))
        return sum(bool(test(cell)) for cell in cells) / max(1, len(cells))

    def _date_columns(self, columns: list[Column]) -> dict[Role, int]:
        free = [column for column in columns if column.index not in self.keys.entity_columns]
        found: dict[Role, int] = {column.role: column.index for column in free if column.role == "vintage"}
        free = [column for column in free if column.role != "vintage"]
        timed = [column for column in free if column.role not in (None, "entity", "value")]
        months = [column.index for column in free if self._share(column, _is_part) > 0.5][:1]
        if self.settings.date_column:
            dated = [self._columns()[named_column(self.grid, self.settings.date_column, "date_column")]]
        elif self.keys.date_column is None and any(self._has_dates_across(row) for row in self.header):
            return found | {"month": months[0]} if months else found
        else:
            dated = [column for column in timed if self._share(column, _is_date_or_serial) > 0]
            dated = dated or self._dated_by_content(free) or [c for c in timed if c.role in ("date", "year")]
        if not dated:
            is_under_year = any(heads_with_dates(row, self.keys) for row in self.header[-2:])
            return found | {"month" if is_under_year else "date": index for index in months}
        has_parts = bool(months) or any(sum(map(bool, map(part_of_year, row))) > 1 for row in self.header)
        is_yearly = (lambda cell: is_year(cell) or split_year(cell)) if has_parts else is_year
        full = [column for column in dated if self._share(column, is_yearly) < 0.5]
        if len(full) > 1:
            full = [column for column in full if words(column.name) == "date"] or full
        rivals = full or dated
        if len(rivals) > 1 and any(row[rivals[0].index] != row[rivals[1].index] for row in self.body):
            fix = advice("date_column", f"one of {listed(column.name or str(column.index + 1) for column in rivals)}")
            raise self._error(f"several columns hold dates; {fix}.")
        if full:
            return found | {"date": full[0].index}
        found["year"] = dated[0].index
        for column in free:
            if column.role in (*PARTS, "day") and column.role is not None and column not in dated:
                found[column.role] = column.index
            elif column.role == "date" and column not in dated and self._share(column, str.isdecimal) > 0.9:
                numbers = frozenset(row[column.index].lstrip("0") for row in self.body)
                if numbered := _PART_OF.get(self.settings.frequency) or _NUMBERED_PARTS.get(numbers):
                    found.setdefault(numbered, column.index)
            elif column.role != "value" and column.index in months:
                found.setdefault("month", column.index)
        if "week" in found and found.keys() & {"month", "quarter"}:  # Its weeks may be those of the month.
            is_of_year = any(re.fullmatch(r"0?[7-9]|[1-5]\d", row[found["week"]]) for row in self.body)
            is_weekly = is_of_year and "day" not in found and self.settings.frequency in (None, "weekly")
            idle = ("month", "quarter") if is_weekly else ("week",)
            found = {kind: index for kind, index in found.items() if kind not in idle}
        beside = found["year"] + 1
        may_be_numbered = not self.header and beside < self.grid.width - 1 and beside not in self.keys.entity_columns
        if may_be_numbered and (part := _NUMBERED_PARTS.get(frozenset(row[beside] for row in self.body))):
            found[part] = beside
        return found

    def _has_dates_across(self, row: Row) -> bool:
        dates = sum(is_date(cell) for cell in row)
        return dates > 1 and heads_with_dates(row, self.keys)

    def _dated_by_content(self, free: list[Column]) -> list[Column]:
        if self.keys.date_column is not None:
            return [column for column in free if column.index == self.keys.date_column]
        if any(heads_with_dates(row, self.keys) for row in self.header[-2:]):
            return []
        dated = [column for column in free if column.role != "value" and self._share(column, is_date) > 0.8]
        return dated if any(column.has_numbers and column not in dated[:1] for column in free) else []

    def _spread(self, row: Row, free: list[Column]) -> dict[int, str]:
        """A heading over several columns stands in one of them: the first, unless the row below shows otherwise."""
        # A sparse row at the foot of the header, such as one of units, does not show where the columns are.
        most = max(map(filled, self.header))
        base = max(n for n, above in enumerate(self.header) if 2 * filled(above) >= most)
        is_lowest, lowest = any(row is below for below in self.header[base:]), self.header[base]
        spread, last = {}, ""
        for column in free:
            last = row[column.index] or ("" if is_lowest or not lowest[column.index] else last)
            spread[column.index] = last
        runs = _runs({column.index: lowest[column.index] for column in free})
        over = [[row[index] for index in run if row[index]] for run in runs]
        if not is_lowest and all(len(labels) == 1 for labels in over):
            spread |= {index: labels[0] for run, labels in zip(runs, over, strict=True) for index in run}
        return spread

    def _series(self, free: list[Column], used: list[Row]) -> dict[int, str]:
        rows = [row for row in self.header if not any(row is taken for taken in used)]
        others = [self._spread(row, free) for row in rows if not _IDENTIFIES_SERIES.fullmatch(words(row[0]))]
        return {column.index: " ".join(filter(None, (row[column.index] for row in others))) for column in free}

    def _under_entities(self, free: list[Column]) -> list[Column]:
        level = self.keys.level
        row = max(reversed(self.header), key=lambda row: len(entities_in_heading(row, level)), default=None)
        if row is None or not entities_in_heading(row, level):
            return [] if self.settings.table_entity else self._under_entities_within(free)
        labels, series = self._spread(row, free), self._series(free, [row])
        headed = [
            replace(column, entity=labels[column.index], series=series[column.index])
            for column in free
            if column.role in (None, "value") and place(labels[column.index], level)
            if not is_identifier(labels[column.index], row)
        ]
        # In a table said to be of one entity, MA beside Receipts is a moving average.
        is_partly_headed = len(headed) < sum(map(self._is_measure, free)) if self.settings.table_entity else False
        return [] if is_partly_headed else headed

    def _under_entities_within(self, free: list[Column]) -> list[Column]:
        """Headings such as `Sales; Ohio; All shops`. The `ind` of `ind_prod` is Indiana only beside `ohio_prod`."""
        level = self.keys.level
        for row in self.header if level != "national" else ():
            names = {column.index: name for column in free if (name := named_within(row[column.index], level))}
            rests = {index: _without(row[index], name) for index, name in names.items()}
            company = Counter(rest for rest, _ in {(rests[index], name) for index, name in names.items()})
            series = self._series(free, [row]) if names else {}
            headed = [
                replace(column, entity=name, series=f"{rests[column.index]} {series[column.index]}".strip())
                for column in free
                if (name := names.get(column.index)) and (company[rests[column.index]] > 1 or is_in_full(name, level))
            ]
            if headed:
                return headed
        return []

    def _under_dates(self, free: list[Column], has_years: bool) -> list[Column]:
        parts_row = next((row for row in reversed(self.header) if sum(map(bool, map(part_of_year, row))) > 1), None)
        parts = {column.index: part_of_year(parts_row[column.index]) if parts_row else None for column in free}
        if has_years and len(self.header) == 1 and _NUMBERED_PARTS.get(frozenset(c.name for c in free)) == "month":
            return [replace(column, date=column.name) for column in free]
        if has_years and parts_row:
            return [replace(column, date=part) for column in free if (part := parts[column.index])]
        if has_years:
            named = zip(free, map(quarter_in_name, self._series(free, []).values()), strict=True)
            headed = [replace(column, date=quarter, series=rest) for column, (quarter, rest) in named if quarter]
            return headed if len(headed) > 1 else []
        dated = [row for row in self.header if heads_with_dates(row, self.keys)]
        row = max(reversed(dated), key=lambda row: sum(date_in_name(cell) is not None for cell in row), default=None)
        if row is None:
            return self._under_serials(free)
        labels, series = self._spread(row, free), self._series(free, [row, parts_row or row])
        headed = []
        for column in free:
            found = date_in_name(labels[column.index])
            if found and column.role != "entity" and (parts[column.index] or parts_row is None or parts_row is row):
                part, rest = parts[column.index], f"{series[column.index]} {found[1]}".strip()
                if not part and (is_year(found[0]) or split_year(found[0])):
                    part, rest = quarter_in_name(rest)
                headed.append(replace(column, date=f"{found[0]} {part or ''}".strip(), series=rest))
        # Over a table said to be of one period, a lone date is that of a release or a comparison.
        return [] if self.settings.table_date and len({column.date for column in headed}) == 1 else headed

    def _under_serials(self, free: list[Column]) -> list[Column]:
        headed = [column for column in free if re.fullmatch(r"[1-6]\d{4}", column.name, re.ASCII)]
        return [replace(column, date=column.name) for column in headed] if len(headed) > 1 else []

    def _account_for(self, others: list[Column], headed: list[Column]) -> None:
        """Columns of numbers that no date or entity heads are named, or refused if they may be lost values."""
        level, stops = self.keys.level, self.settings.unknown_entities
        for column in others:
            if not column.has_numbers or (not column.headings and column.index < headed[0].index):
                continue
            if not column.headings:
                self._pass_over_unheaded(column)
                continue
            if headed[0].entity and stops != "skip" and not is_bookkeeping(column.name):
                is_doubtful = any(resemblance(heading, level) for heading in column.headings)
                if stops == "stop" or is_doubtful:
                    fix = advice("unknown_entities", "skip")
                    raise self._error(f"{unknown_entity(column.name, level)} To leave it out, {fix}.", column)
            if headed[0].date and any(len(heading) < 7 and is_number(heading) for heading in column.headings):
                fix = advice("skip_columns", str(column.index + 1))
                raise self._error(f"the heading {quoted(column.name)} is not a date. Correct it, or {fix}.", column)
            if not is_bookkeeping(column.name):
                self.findings.skip(f"columns without {'an entity' if headed[0].entity else 'a date'}", column.name)

    def _pass_over_unheaded(self, column: Column) -> None:
        """In text, a number without a heading may be the second half of its neighbour. A few others are jottings."""
        rows = [index for index in self.panel.body if is_number(self.grid.rows[index][column.index])]
        source, line, cell = self.grid.source, self.grid.lines[rows[0]], self.grid.rows[rows[0]][column.index]
        may_be_split = not source.sheet and any(is_number(self.grid.rows[n][column.index - 1]) for n in rows)
        if may_be_split or len(rows) > max(2, len(self.body) / 4):
            raise source.error(
                f"{quoted(cell)} has no heading above it. If a number with a comma was split in two, put it in "
                f"quotes; if not, give the column a heading or {advice('skip_columns', str(column.index + 1))}.",
                line,
                column.index,
            )
        message = f"{quoted(cell)} has no heading above it, so its column was left out."
        self.findings.notice("stray_cell", f"{source.at(line, column.index)}: {message}")

    def _one_series(self, headed: list[Column]) -> list[Column]:
        groups: dict[str, list[Column]] = defaultdict(list)
        for column in headed:
            groups[" ".join(_QUALIFIERS.sub("", words(column.series)).split())].append(column)
        keys = [(column.entity, column.date) for column in headed]
        may_differ = len({bool(_DERIVED.search(column.series.replace("_", " "))) for column in headed}) > 1 or any(
            column.date and column.date not in column.headings and " " not in column.date for column in headed
        )
        may_differ |= any(
            column.entity not in column.headings and column.entity in column.name for column in headed if column.entity
        )
        if typed := names_in(self.settings.value_column):
            wanted = {column.index for name in typed for column in self._meant(headed, name)}
            chosen = [column for column in headed if column.index in wanted]
            is_one = len({(c.entity, c.date) for c in chosen}) == len(chosen) or len({c.series for c in chosen}) == 1
            if chosen and (is_one or len(typed) > 1):
                return chosen
        elif len(groups) == 1 or (len(set(keys)) == len(keys) and not may_differ):
            return headed
        else:
            fitting = [name for name in groups if is_variable(name, self.settings.variable)] or [""]
            if len(fitting) == 1 and fitting[0] in groups:
                self._leave_out([c for name in groups if name != fitting[0] for c in groups[name]], groups[fitting[0]])
                return groups[fitting[0]]
        if len(groups) == 1:
            fix = advice("value_column", "a column's number")
            raise self._error(
                f"{quoted(typed[0])} names no series, and the table holds only one; leave it out, or {fix}."
            )
        raise self._choose([group[0].series or "|".join(c.name for c in group) for group in groups.values()])

    def _meant(self, headed: list[Column], name: str) -> list[Column]:
        spelled = "" if name.isdecimal() else f" {words(name)} "
        found = (
            [column for column in headed if column.is_called(name)]
            or [column for column in headed if spelled and spelled in f" {words(column.series)} "]
            or called(headed, name)
            or [column for column in headed if spelled and spelled in f" {words(column.name)} "]
        )
        self.findings.applied |= {f"value_column={name}"} if found else set()
        return found

    def _leave_out(self, others: list[Column], chosen: list[Column]) -> None:
        """Columns that no setting ruled out are named, with a warning if a date or entity goes with them."""
        kept = {(column.entity, column.date) for column in chosen}
        for column in others:
            self.findings.skip("columns of other series", column.name)
        if lost := [column.name for column in others if (column.entity, column.date) not in kept]:
            self._warn_of_choice(f"{listed(lost)} seemed to be another series and was left out")

    def _warn_of_choice(self, choice: str) -> None:
        fix = advice("value_column", "the columns to read")
        self.findings.notice("assumed_column", f"{self.grid.source.at(self.line)}: {choice}; if that is wrong, {fix}.")

    def _value_column(self, free: list[Column]) -> Column:
        measures = [column for column in free if self._is_measure(column)]
        if typed := self.settings.value_column:
            chosen = called(free, typed)
            self.findings.applied |= {f"value_column={name}" for name in names_in(typed)}
        else:
            chosen = self._likeliest(free, measures)
        if not chosen and not typed:
            named = [column for column in free if column.headings and not is_bookkeeping(column.name)]
            chosen = [column for column in measures if column.headings] or measures or named[:1]
        if len(chosen) != 1:
            raise self._choose([column.name or str(column.index + 1) for column in measures])
        for column in free:
            if chosen[0].headings and not column.headings and column.has_numbers and column.index > chosen[0].index:
                self._pass_over_unheaded(column)
        return chosen[0]

    def _likeliest(self, free: list[Column], measures: list[Column]) -> list[Column]:
        """Outside a clean file, Value may be one series among others, such as a crop's worth in dollars."""
        values = [column for column in free if column.role == "value"]
        if values and any(words(cell).startswith(("entity", "obs value")) for row in self.header for cell in row):
            return values
        fitting = [column for column in free if is_variable(column.name, self.settings.variable)]
        fitting = [column for column in fitting if column.is_called(self.settings.variable or "")] or fitting
        chosen = values + [column for column in fitting if column not in values and (column in measures or not values)]
        others = [column for column in measures if column not in chosen and column.headings]
        if len(chosen) == 1 and others:
            self._leave_out(others, chosen)
            if not fitting:
                self._warn_of_choice(f"{quoted(chosen[0].name)} was read and not {listed(c.name for c in others)}")
        return chosen

    def _is_measure(self, column: Column) -> bool:
        share = self._share(column, lambda cell: is_number(cell) or is_missing(cell))
        return column.has_numbers and share >= 0.5 and not is_bookkeeping(column.name)

    def _choose(self, names: list[str]) -> Exception:
        if not names:
            return self._error(
                f"found no column of values; if this is another table, {advice('lines', 'those of the first')}."
            )
        typed = self.settings.value_column
        problem = f"{quoted(typed)} does not name one series" if typed else "the table holds several series"
        by_number = " (or, where headings repeat, to a column's number)" if len(set(names)) < len(names) else ""
        return self._error(f"{problem}; {advice('value_column', f'one of {listed(names, 16)}')}{by_number}.")


def is_variable(name: str, variable: str | None) -> bool:
    """Whether a heading is the variable's name or its end, as `Yield (lb.)` is of `cotton_yield`."""
    spelled = words(re.sub(r"\((?!.*\b(?:change|growth|per capita)).*\)", "", name[:200], flags=re.I))
    return bool(spelled and variable) and f" {words(variable or '')}".endswith(f" {spelled}")


def _runs(headings: dict[int, str]) -> list[list[int]]:
    """The columns in groups: a new one starts where a heading comes round again, or a year's months start over."""
    months = {i: found.month for i, cell in headings.items() if part_of_year(cell) and (found := stamp(f"2000 {cell}"))}
    counts = Counter(headings.values())
    runs: list[list[int]] = []
    for index in months or [index for index, cell in headings.items() if cell and counts[cell] > 1]:
        if not runs or (months[index] <= months[runs[-1][-1]] if months else headings[index] == headings[runs[0][0]]):
            runs.append([])
        runs[-1].append(index)
    return runs


def _without(heading: str, name: str) -> str:
    return " ".join(re.sub(r"[;:,|_>()\[\]]", " ", heading.replace(name, "")).split())


def _is_part(cell: str) -> bool:
    """BLS lists the year's average and its halves among the months."""
    return part_of_year(cell) is not None or cell in ("M13", "Q05", "S01", "S02", "S03")


def _is_date_or_serial(cell: str) -> bool:
    return is_date(cell) or serial_day(cell) is not None
