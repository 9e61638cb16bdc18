"""Which rows of a panel are the series asked for."""

import re
from collections import defaultdict
from dataclasses import dataclass

from cyclescope.sources.files.columns import Column, Layout, called, is_variable
from cyclescope.sources.files.grid import Grid
from cyclescope.sources.files.headings import role
from cyclescope.sources.files.numbers import is_missing
from cyclescope.sources.files.settings import ReadSettings, advice
from cyclescope.sources.files.text import listed, quoted, squeezed, words

_REMARK = re.compile(r"(?:.* )?(?:flags?|status|symbol|(?:foot)?notes?(?: codes)?|comments?)")


@dataclass
class Rows:
    grid: Grid
    layout: Layout
    settings: ReadSettings
    keys: dict[int, tuple[str, str]]
    """The entity and date of each row, by its index in the grid."""

    def wanted(self) -> set[int]:
        body = list(self.keys)
        for condition in re.split(r";(?=[^;]*=)", (self.settings.row_filter or "").strip("; ")):
            body = self._matching(body, condition) if condition.strip() else body
        return set(self._one_series(body))

    def _texts(self, column: Column, body: list[int]) -> list[str]:
        return list(dict.fromkeys(self.grid.rows[index][column.index] for index in body))

    def _matching(self, body: list[int], condition: str) -> list[int]:
        name, equals, typed = (part.strip() for part in condition.partition("="))
        columns = called(self.layout.columns, name)
        if not columns or not equals:
            names = listed(_name(column) for column in self.layout.columns if column.index not in self._values())
            raise self.grid.source.error(f"{advice('row_filter', 'HEADING=TEXT')}, with one of the headings {names}.")
        texts = self._texts(columns[0], body)
        same = [text for text in texts if squeezed(text) == squeezed(typed) or text == f"{typed}.0"]
        if typed in same and any(re.search(r"[-+<>%$]", text) for text in same):
            same = [typed]
        if not same and not typed.isdigit():
            starting = [text for text in texts if f"{words(text)} ".startswith(f"{words(typed)} ")]
            same = starting if len(starting) == 1 else []
        if not same:
            fix = advice("row_filter", f"{_name(columns[0])}= one of {listed(texts)}")
            raise self.grid.source.error(f"{quoted(typed)} does not pick one series; {fix}.")
        return [index for index in body if self.grid.rows[index][columns[0].index] in same]

    def _values(self) -> set[int]:
        return {column.index for column in self.layout.values}

    def _one_series(self, body: list[int]) -> list[int]:
        """Where rows repeat an entity and date and other columns tell them apart, they are several series."""
        labels = [column for column in self.layout.others if self._is_label(column, body)]
        repeats = self._repeats(body) if labels else []
        needed: list[Column] = []
        while repeats:
            # Words are preferred to codes, and a dimension to an identifier, which would pick one entity too.
            telling = [
                column
                for column in labels
                if sum(len(self._texts(column, r)) > 1 for r in repeats) > 0.9 * len(repeats)
            ]
            for column in telling:
                fitting = [text for text in self._texts(column, body) if is_variable(text, self.settings.variable)]
                if len(fitting) == 1:
                    return self._one_series([i for i in body if self.grid.rows[i][column.index] == fitting[0]])
            if not telling:
                break
            best = min(telling, key=lambda column: (column.has_numbers, len(self._texts(column, body))))
            needed.append(best)
            repeats = [same for rows in repeats for same in self._grouped(rows, best) if len(same) > 1]
        if not needed:
            return body
        choices = [f"{_name(column)}= one of {listed(self._texts(column, body))}" for column in needed]
        choices = [self.settings.row_filter, *choices] if self.settings.row_filter else choices
        raise self.grid.source.error(f"its rows hold several series; {advice('row_filter', '; '.join(choices))}.")

    def _is_label(self, column: Column, body: list[int]) -> bool:
        """Beside a column headed Value, small whole numbers are codes too."""
        if _REMARK.fullmatch(words(column.name)) or not 1 < len(texts := self._texts(column, body)) < max(3, len(body)):
            return False
        is_coded = self.layout.values[0].role == "value" and all(text.isdecimal() for text in texts)
        return not column.has_numbers or bool(role(column.name)) or "code" in words(column.name) or is_coded

    def _repeats(self, body: list[int]) -> list[list[int]]:
        """The rows of each key that has several, unless they are so few as to be slips."""
        rows, vintage = self.grid.rows, self.layout.dates.get("vintage")
        lacks_date, lacks_entity = not self.layout.values[0].date, not self.layout.values[0].entity
        by_key = defaultdict(list)
        for index in body:
            entity, date = self.keys[index]
            if (entity or not lacks_entity) and (date or not lacks_date):
                by_key[entity, date, vintage is not None and rows[index][vintage]].append(index)
        repeats = [same for same in by_key.values() if len(same) > 1]
        is_common = len(by_key) <= 0.75 * sum(map(len, by_key.values()))
        return repeats if is_common or sum(map(self._conflict, repeats[:100])) > 2 else []

    def _conflict(self, rows: list[int]) -> bool:
        return any(sum(not is_missing(text) for text in self._texts(c, rows)) > 1 for c in self.layout.values)

    def _grouped(self, rows: list[int], column: Column) -> list[list[int]]:
        groups = defaultdict(list)
        for index in rows:
            groups[self.grid.rows[index][column.index]].append(index)
        return list(groups.values())


def _name(column: Column) -> str:
    return column.name or str(column.index + 1)
