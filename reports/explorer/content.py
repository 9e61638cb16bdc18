"""One index as the charts take it: its words, its dates, and for each entity a list of values on those dates."""

import re
from collections import Counter
from typing import Any

import numpy as np
import polars as pl

from cyclescope.reports import text
from cyclescope.reports.charts import colours
from cyclescope.reports.charts.tiles import PLACES
from cyclescope.reports.store import Index, Store
from cyclescope.warehouse.export import defused
from cyclescope.warehouse.selection import CAUTIONS

LINE_COLOURS = [
    colours.LINE,
    *colours.CATEGORIES[1:6],
    colours.GREY,
    "#b5a800",
    "#7a4fa3",
    "#8c5a3c",
    colours.INK,
    "#8fce9b",
]
MAP_COLOURS = list(colours.diverging(np.zeros(0)).colours)
MOST_LINES = len(LINE_COLOURS)
QUICK = "Not for publication: rough estimates from --quick."

_EXTRA_DIGITS = 2  # beyond those that the report prints
_MOST_SOURCES = 4
_UNPRINTABLE = re.compile(r"[\s\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]+")  # an SVG cannot hold most of them


def content(store: Store, index: Index) -> dict[str, Any] | None:
    """None for an index that has no values. It becomes the charts' parameter `index`, so no text is ever code."""
    rows = store.query(_VALUES, index.name)
    if rows.is_empty():
        return None
    days = rows["date"].unique().sort()
    entities = store.query(_ENTITIES, index.name).rows_by_key("entity", named=True, unique=True)
    codes = sorted(set(rows["entity"]), key=lambda code: (code != index.nation, index.name_of(code).casefold(), code))
    grid = pl.DataFrame({"entity": codes}).join(days.to_frame(), how="cross", maintain_order="left_right")
    filled = grid.join(rows, on=["entity", "date"], how="left", maintain_order="left").select(
        pl.col("value", "lower", "upper").round(index.digits + _EXTRA_DIGITS),
        pl.col("doubtful").fill_null(False).cast(pl.Int8).cast(pl.String),
    )
    parts = zip(codes, filled.iter_slices(len(days)), strict=True)
    series = [_series(store, index, code, own, entities.get(code, {})) for code, own in parts]
    ends = rows.group_by("entity").agg(pl.col("date").filter(~pl.col("doubtful")).max())["date"].drop_nulls().sort()
    run = store.runs.get(max((entity["run_id"] or 0 for entity in entities.values()), default=0))
    return {
        "title": printable(index.title),
        "unit": printable(text.sentence(index.unit)),
        "band": index.band,
        "digits": index.digits,
        "isLevel": index.is_level,
        "isAmerican": index.is_american and not store.simulated,
        "isMap": index.has_us_states and all(code in PLACES or code == index.nation for code in codes),
        "stamp": _stamp(store),
        "source": printable(_source(store, index)),
        "estimated": text.period(run.started_at.date()) if run else "",
        "edges": colours.diverging(rows["value"].to_numpy().astype(np.float64)).edges,
        "dates": days.cast(pl.String).to_list(),
        "periods": [index.period(day) for day in days],
        "periodPrefix": "the week ending " if index.frequency == "weekly" else "",
        # The last date on which three quarters of the entities have a sound value.
        "latest": int(days.search_sorted(ends[len(ends) // 4])) if len(ends) else len(days) - 1,
        "longestLabel": max(len(one["label"]) for one in series),
        "codes": codes,
        "series": series,
    }


def printable(words: str) -> str:
    return _UNPRINTABLE.sub(" ", words).strip()


def _series(store: Store, index: Index, code: str, own: pl.DataFrame, fit: dict[str, Any]) -> dict[str, Any]:
    name, is_quick = printable(index.name_of(code)) or printable(code), bool(fit.get("quick"))
    troubles = {"stale": fit.get("status") == "stale", "not converged": fit.get("converged") is False and not is_quick}
    tags = [tag for tag, applies in (troubles | {"withheld": fit.get("withheld")}).items() if applies]
    notes = " ".join(filter(None, [_stamp(store), QUICK * is_quick, *(f"{text.sentence(tag)}." for tag in tags)]))
    cells = defused([index.name, code, index.name_of(code), index.unit, notes])
    return {
        "label": f"{name} ({', '.join(tags)})" if tags else name,
        "name": name,
        "place": PLACES.get(code, (1, 1)),  # the nation takes the empty corner
        "isTroubled": any(troubles.values()),
        "isWithheld": bool(fit.get("withheld")),
        "isQuick": is_quick,
        "csv": ['"{}"'.format(cell.replace('"', '""')) for cell in cells],
        "doubtful": own["doubtful"].str.join().item(),
        **{column: own[column].to_list() for column in ("value", "lower", "upper")},
    }


def _stamp(store: Store) -> str:
    as_of = store.run.as_of if store.run else None
    parts = {"SIMULATED DATA: no real place or time.": store.simulated, f"As known on {text.period(as_of)}.": as_of}
    return " ".join(part for part, applies in parts.items() if applies)


def _source(store: Store, index: Index) -> str:
    """The publishers that most of the index's inputs come from."""
    if store.simulated:
        return "Source: Cyclescope estimates from simulated data."
    counts: Counter[str] = Counter()
    for source, count in store.query(_SOURCES, index.name).iter_rows():
        publisher = re.split(r" via | \(|, ", source)[0]
        acronym = re.match(r"(?!USA? )([A-Z]{3,5}) ", publisher)  # BLS CES and BLS LAUS are one publisher
        counts[acronym[1] if acronym else publisher] += count
    publishers = [publisher for publisher, _ in counts.most_common()]
    named = [*publishers[:_MOST_SOURCES], "others"] if len(publishers) > _MOST_SOURCES else publishers
    return f"Source: Cyclescope estimates{f', from data of {text.listing(named)}' if named else ''}."


_VALUES = f"""
    select entity, date, value, lower, upper, caution is not null as doubtful
    from marts.indices left join ({CAUTIONS}) using (index_name, entity, date)
    where index_name = $1 and isfinite(value)
"""

_ENTITIES = """
    select entity, status, converged, quick, run_id, withheld.entity is not null as withheld
    from marts.fits left join marts.withheld using (index_name, entity)
    where index_name = $1
"""

_SOURCES = """
    with used as (
        select entity, coalesce(series, variable) as variable from marts.coverage
        where index_name = $1 and status in ('used', 'stand_in')
    )
    select source, count(distinct (entity, variable)) as series
    from marts.series semi join used using (entity, variable)
    where source not like 'derived from %' and source != ''
        and level in ('national', (select level from marts.definitions where index_name = $1))
    group by source
    order by series desc, source
"""
