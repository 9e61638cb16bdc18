"""What a page is made of. Each block is drawn by the macro of its name in the templates, which escape all text."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal


class Block:
    """Anything that stands in a section."""


@dataclass(frozen=True)
class Link:
    text: str
    href: str


@dataclass(frozen=True)
class Key:
    """An entry of a legend."""

    label: str
    colour: str
    shape: Literal["area", "line", "dashed", "dot", "strip"] = "area"


@dataclass(frozen=True)
class Segment:
    """Part of a bar in a table; its place and width are in percent of the cell."""

    left: float
    width: float
    colour: str
    title: str = ""


@dataclass(frozen=True)
class Bar:
    zero: float
    segments: Sequence[Segment]
    marker: float | None = None


@dataclass(frozen=True)
class Cell:
    text: str = ""
    href: str | None = None
    tags: Sequence[str] = ()
    detail: str = ""
    """A second line, in small type."""
    bar: Bar | None = None


Row = Sequence[Cell | str]


@dataclass(frozen=True)
class Column:
    title: str
    kind: Literal["text", "number", "prose", "bar", "date"] = "text"
    on_phone: bool = True


@dataclass(frozen=True)
class Table(Block):
    columns: Sequence[Column]
    rows: Sequence[Row]
    title: str = ""
    subtitle: str = ""
    note: str = ""
    legend: Sequence[Key] = ()


@dataclass(frozen=True)
class Paragraph(Block):
    text: str


@dataclass(frozen=True)
class Notice(Block):
    """Something that a reader must know before quoting the numbers."""

    headline: str
    text: str = ""
    link: Link | None = None


@dataclass(frozen=True)
class Finding(Block):
    """A failed check, with the values at fault."""

    consequence: str
    is_serious: bool
    heading: str
    context: str
    first: Sequence[str]
    more: Sequence[str]
    unlisted: int


@dataclass(frozen=True)
class Figure:
    label: str
    value: str
    detail: str = ""
    href: str | None = None


@dataclass(frozen=True)
class Figures(Block):
    figures: Sequence[Figure]


@dataclass(frozen=True)
class Links(Block):
    links: Sequence[Link]


@dataclass(frozen=True)
class Columns(Block):
    """Side by side on a wide screen."""

    blocks: Sequence[Block | None]

    def __bool__(self) -> bool:
        return any(self.blocks)


@dataclass(frozen=True)
class Folded(Block):
    summary: str
    blocks: Sequence[Block | None]


@dataclass(frozen=True)
class Glossary(Block):
    terms: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block | None]
    lead: str = ""
    kicker: str = ""
    anchor: str = ""


@dataclass(frozen=True)
class Page:
    file: str
    title: str
    sections: Sequence[Section | None]
    lead: str = ""
    notices: Sequence[Notice] = ()
    short_title: str = ""
    """For the browser's tab, where the title is a sentence."""
    kicker: str = ""
    """Above the title. On an index's pages it is the index's title, unless the page has its own."""
