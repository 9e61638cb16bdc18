"""A user's verdict on one observation."""

from datetime import date
from typing import NamedTuple

COLUMNS = ("entity", "variable", "date", "value", "action", "replacement", "reason")
ACTIONS = {"keep": "kept", "drop": "dropped", "replace": "replaced"}
"""Each with the word that lineage uses for it."""


class Correction(NamedTuple):
    file: str
    line: int
    codes: tuple[str, ...]
    """The entity as typed, in upper case, then the codes that it may stand for."""
    variable: str
    dates: tuple[date, ...]
    """More than one where the spelling leaves the century, or the order of day and month, open."""
    value: float | None
    """As the source delivered it; None for any value."""
    action: str
    replacement: float | None
    reason: str

    @property
    def where(self) -> str:
        return f"{self.file}, line {self.line}"
