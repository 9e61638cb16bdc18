"""A chart as a PNG or SVG file."""

from bisect import bisect_right
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import vl_convert

from cyclescope.catalog.errors import InputError
from cyclescope.reports.explorer.content import MOST_LINES, content, printable
from cyclescope.reports.explorer.specs import specifications
from cyclescope.reports.store import Store
from cyclescope.warehouse import selection
from cyclescope.warehouse.export import replacing
from cyclescope.warehouse.home import Home, reading
from cyclescope.warehouse.selection import Day, Selection

_PIXELS_PER_POINT = 2


def write_chart(
    home: Home,
    target: Path,
    index: str,
    entities: Sequence[str] | None = None,
    start: Day = None,
    end: Day = None,
    *,
    as_map: bool = False,
    title: str = "",
    full_range: bool = False,
) -> list[str]:
    """Draw the entities' lines, or the map at `end`. Returns the caveats on the numbers."""
    if target.suffix.lower() not in (".png", ".svg"):
        raise InputError(f"{target} is not the name of a .png or .svg file.")
    with reading(home) as connection:
        chosen, store = selection.select(connection, index, entities, start, end), Store(connection)
        found = next(filter(None, (content(store, one) for one in store.indices if one.name == index)), None)
        if found is None:
            raise InputError(f"{index} has no values to draw. marts.fits says why.")
        if failed := [code for code in chosen.entities or () if code not in found["codes"]]:
            raise InputError(f"{index} has no values for {', '.join(failed)}. marts.fits says why.")
        values: dict[str, Any] = _map(found, chosen) if as_map else _lines(found, chosen) | {"full": full_range}
        day = found["dates"][values["position"]] if as_map else None
        selection.select(connection, index, None if as_map else values["entities"], day or start, day or end)
        caveats = selection.caveats(connection, home)
    values |= {"index": found, "title": printable(title)}
    spec = specifications()["map" if as_map else "lines"]
    spec = spec | {
        "params": [one | {"value": values[one["name"]]} if one["name"] in values else one for one in spec["params"]]
    }
    svg = vl_convert.vegalite_to_svg(spec, allowed_base_urls=[])
    is_png = target.suffix.lower() == ".png"
    with replacing(target) as draft:
        draft.write_bytes(vl_convert.svg_to_png(svg, scale=_PIXELS_PER_POINT) if is_png else svg.encode())
    return caveats


def _lines(found: dict[str, Any], chosen: Selection) -> dict[str, Any]:
    codes = chosen.entities or found["codes"][:1]
    if len(codes) > MOST_LINES:
        raise InputError(f"A chart holds {MOST_LINES} lines, not {len(codes)}. Choose fewer entities, or --map.")
    first, last = str(chosen.start or ""), str(chosen.end or "")
    for code in codes:
        values = found["series"][found["codes"].index(code)]["value"]
        days = [day for day, value in zip(found["dates"], values, strict=True) if value is not None]
        if not any(first <= day <= (last or day) for day in days):
            raise InputError(f"{code} has no values for these dates. They run from {days[0]} to {days[-1]}.")
    return {"entities": codes, "start": first, "end": last}


def _map(found: dict[str, Any], chosen: Selection) -> dict[str, Any]:
    if len(found["codes"]) < 2:
        raise InputError(f"A map needs two entities or more, and {chosen.index} has one.")
    position = bisect_right(found["dates"], str(chosen.end)) - 1 if chosen.end else found["latest"]
    if position < 0:
        raise InputError(f"{chosen.index} has no values before {found['dates'][0]}.")
    return {"entities": chosen.entities or [], "position": position}
