"""A row of small maps, one for each date: the states as tiles, or the metros as points."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from cyclescope.catalog.places import metro_coordinates
from cyclescope.reports.blocks import Block, Key
from cyclescope.reports.charts.colours import Scale, ink_on
from cyclescope.reports.charts.tiles import PLACES
from cyclescope.reports.store import Index

_TILE = 22
# The coasts and borders of the contiguous states, roughly, as latitude and longitude.
_BORDER = """
    48.4,-124.7 48.1,-122.8 49,-122.8 49,-95.2 48,-89.6 46.7,-92 47.4,-88 46.5,-87 46.5,-84.4 45.7,-87 44.5,-87.6
    41.7,-87.5 42.2,-86.4 44.7,-86.2 45.8,-84.7 45,-83.3 43,-82.4 41.7,-83.4 41.5,-81.7 43.3,-79 43.5,-76.3 45,-74.8
    45,-71.5 47.4,-69.2 47.1,-67.8 44.8,-67 43,-70.7 41.7,-70 40.6,-74 38.8,-75 36.9,-76 35.3,-75.5 33.9,-78 31.5,-81.2
    30,-81.3 26.8,-80 25.2,-80.4 25.2,-81.1 27.8,-82.8 29.1,-82.8 30.1,-84.1 29.7,-85.3 30.4,-86.5 30.2,-89.4 29.1,-89.2
    29.7,-93.8 27.8,-97.3 25.9,-97.2 26.4,-99.1 29.8,-101.4 29,-103.2 31.8,-106.5 31.3,-108.2 31.3,-111.1 32.6,-114.8
    32.5,-117.1 34,-118.5 34.5,-120.6 37.8,-122.6 40.4,-124.4 43,-124.5 46.2,-124
"""


@dataclass(frozen=True)
class Place:
    x: int
    y: int
    title: str
    colour: str
    """Empty for an entity without a reading."""
    code: str
    """Written on a tile; a point has none."""
    ink: str


@dataclass(frozen=True)
class SmallMap:
    title: str
    subtitle: str
    places: Sequence[Place]


@dataclass(frozen=True)
class SmallMaps(Block):
    title: str
    subtitle: str
    maps: Sequence[SmallMap]
    outline: str
    """The points of a polygon behind the places."""
    legend: Sequence[Key]
    scale: Scale | None


def positions(index: Index) -> dict[str, tuple[int, int]]:
    """The centre of each of the index's entities whose place is known, on a map 242 wide and 176 high."""
    if index.has_us_states:
        known = {code: (_TILE * column - 11, _TILE * row - 11) for code, (row, column) in PLACES.items()}
    else:
        known = {code: _projected(*at) for code, at in metro_coordinates().items() if index.level == "metro"}
    return {code: at for code, at in known.items() if code in index.names}


def places(index: Index, colours: Mapping[str, str]) -> list[Place]:
    found = []
    for code, at in positions(index).items():
        colour = colours.get(code, "")
        found.append(Place(*at, index.name_of(code), colour, code * index.has_us_states, ink_on(colour or "#ffffff")))
    return found


def outline(index: Index) -> str:
    corners = (map(float, corner.split(",")) for corner in _BORDER.split() if not index.has_us_states)
    return " ".join("{},{}".format(*_projected(*corner)) for corner in corners)


def _projected(latitude: float, longitude: float) -> tuple[int, int]:
    return round(4 * (longitude + 126)), round(5.8 * (52 - latitude))
