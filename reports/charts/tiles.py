"""A map of the states as equal tiles, so that Rhode Island counts for as much as Texas."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from cyclescope.reports.blocks import Block
from cyclescope.reports.charts.colours import Scale, ink_on
from cyclescope.reports.store import Index

_GRID = """
    .. .. .. .. .. .. .. .. .. .. ME
    AK .. .. .. .. WI .. .. .. VT NH
    WA ID MT ND MN IL MI .. NY MA ..
    OR NV WY SD IA IN OH PA NJ CT RI
    CA UT CO NE MO KY WV VA MD DE ..
    .. AZ NM KS AR TN NC SC DC .. ..
    .. .. .. OK LA MS AL GA .. .. ..
    HI .. .. TX .. .. .. .. FL .. ..
"""
PLACES = {
    code: (row, column)
    for row, line in enumerate(_GRID.strip().splitlines(), 1)
    for column, code in enumerate(line.split(), 1)
    if code != ".."
}


@dataclass(frozen=True)
class Tile:
    code: str
    row: int
    column: int
    title: str
    value: str = ""
    colour: str = ""
    ink: str = ""
    href: str = ""


@dataclass(frozen=True)
class TileMap(Block):
    title: str
    subtitle: str
    tiles: Sequence[Tile]
    scale: Scale | None
    note: str


def tile_map(
    title: str,
    subtitle: str,
    index: Index,
    values: Mapping[str, float],
    scale: Scale,
    written: Callable[[float], str] | None = None,
    stale: Sequence[str] = (),
    link: Callable[[str], str] | None = None,
) -> TileMap:
    """Without `written`, which formats a value, it is a small map with no numbers or legend."""
    tiles = []
    for code, place in PLACES.items():
        if code in values:
            colour, shown = scale.colour(values[code]), written(values[code]) if written else ""
            name = f"{index.name_of(code)}: {shown or index.number(values[code])}"
            mark = "*" * (code in stale)
            tiles.append(Tile(code + mark, *place, name, shown, colour, ink_on(colour), (link or index.page_of)(code)))
        elif code != "DC" or code in index.names:
            tiles.append(Tile(code, *place, f"{index.name_of(code)}: no reading for this date"))
    notes = {
        "An outlined state has no reading for this date.": any(not tile.colour for tile in tiles),
        "* The latest fit failed; this is an earlier result.": any(code in values for code in stale),
    }
    note = " ".join(note for note, applies in notes.items() if applies and written)
    return TileMap(title, subtitle, tiles, scale if written else None, note)
