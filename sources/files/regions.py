"""The regions that users' index files declare, which the reader then knows as it knows states."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches

from cyclescope.catalog.definitions import IndexDefinition
from cyclescope.sources.files.text import listed, squeezed, tidy, unmarked


class Regions:
    def __init__(self, names: Mapping[str, str], nations: Collection[str] = ()) -> None:
        """`names` is by code. A nation that it lacks is known by its code alone."""
        self.names, self.nations = {code: code for code in nations} | dict(names), tuple(nations)
        self.labels = {tidy(label) for pair in self.names.items() for label in pair}
        self._by_code = {tidy(code).upper(): code for code in self.names}
        # A spreadsheet takes the code 09 for a number, and writes 9 or 9.0.
        self._by_number = _unambiguous({code: code.lstrip("0") for code in self.names if code.isdecimal()})
        self._by_spelling = _unambiguous({code: tidy(name) for code, name in self.names.items()})
        self._by_name = _unambiguous({code: squeezed(tidy(name)) for code, name in self.names.items()})
        self._found: dict[str, str | None] = {}
        self._close: dict[str, str | None] = {}

    @classmethod
    def of(cls, definitions: Iterable[IndexDefinition]) -> "Regions | None":
        own = [definition for definition in definitions if definition.level == "region"]
        names = {code: definition.name_of(code) for definition in own for code in definition.entities()}
        return cls(names, [definition.nation for definition in own if definition.nation]) if own else None

    def code_of(self, label: str) -> str | None:
        if label not in self._found:
            self._found[label] = self._by_label(label) or self._by_label(unmarked(label))
        return self._found[label]

    def _by_label(self, label: str) -> str | None:
        if code := self._by_code.get(label.upper()) or self._by_spelling.get(label):
            return code
        if (digits := label.removesuffix(".0")).isdecimal():
            return self._by_number.get(digits.lstrip("0"))
        return self._by_name.get(squeezed(label)) if any(map(str.isalpha, label)) else None

    def resemblance(self, label: str) -> str | None:
        if label not in self._close:
            close = get_close_matches(squeezed(label), self._by_name, n=1, cutoff=0.75)
            self._close[label] = self.names[self._by_name[close[0]]] if close else None
        return self._close[label]

    def expectation(self) -> str:
        return f"a code under [entities] in the index's file ({listed(self.names)}), or a name that only one has"


def _unambiguous(labels: Mapping[str, str]) -> dict[str, str]:
    counts = Counter(labels.values())
    return {label: code for code, label in labels.items() if counts[label] == 1}


_NONE = Regions({})
_DECLARED: ContextVar[Regions] = ContextVar("regions")


def declared() -> Regions:
    """Those of the table being read. Nearly every step asks whether a cell names a place, so it is not passed."""
    return _DECLARED.get(_NONE)


@contextmanager
def knowing(regions: Regions | None) -> Iterator[None]:
    token = _DECLARED.set(regions or _NONE)
    try:
        yield
    finally:
        _DECLARED.reset(token)
