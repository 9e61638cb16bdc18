"""An index's own page: all its entities now, and over time."""

from collections.abc import Sequence

import polars as pl

from cyclescope.reports import text
from cyclescope.reports.blocks import Cell, Column, Columns, Key, Page, Section, Table
from cyclescope.reports.charts import colours
from cyclescope.reports.charts.heat import HeatMap, heat_map
from cyclescope.reports.history import History, recent
from cyclescope.reports.pages import comparisons
from cyclescope.reports.pages.entity import EntityPages
from cyclescope.reports.pages.rivals import simpler_measures

# The classes of marts.heat_map, from 1.
_CLASS_COLOURS = (
    *("#0c3058", "#2f72ae", "#6ea6d2", "#a9cbe6", "#dbe8f3"),
    *("#fbe9d0", "#f8c48c", "#ee9245", "#c4510f", "#732504"),
)


def overview_page(history: History, entities: EntityPages) -> Page:
    snapshot, index = history.snapshot, history.index
    if len(index.names) == 1:
        return entities.page(next(iter(index.names)))
    if entities.growth and snapshot.compares:
        parts = [
            Section("", [*entities.growth.blocks(index.page_of), _failed(history)]),
            Section("Over time", [comparisons.breadth(history), *_heat_maps(history)]),
        ]
        return Page(
            index.page(), snapshot.headline(), parts, entities.growth.summary(), snapshot.notices(), index.title
        )
    line = None
    if snapshot.all and (snapshot.whole or not snapshot.compares):
        line = history.line(snapshot.featured.entity, whole=False, title=snapshot.featured.name)
    pictures = [comparisons.latest_map(history), line, comparisons.breadth(history) if snapshot.compares else None]
    shown = [picture for picture in pictures if picture]
    sections = [
        Section("", [Columns([*shown[:1], comparisons.weakest(snapshot)]), comparisons.earlier_maps(history)]),
        Section("Over time", [Columns(shown[1:]), *_heat_maps(history)] if snapshot.all else []),
        simpler_measures(
            index, history.store.read("marts.rivals", index).filter(pl.col("entity").ne_missing(index.nation))
        ),
        Section(f"Every {index.noun}", [comparisons.ranking(snapshot) if snapshot.all else None, _failed(history)]),
    ]
    return Page(index.page(), snapshot.headline(), sections, snapshot.summary(), snapshot.notices(), index.title)


def _heat_maps(history: History) -> list[HeatMap | None]:
    index, order = history.index, comparisons.entity_order(history)
    if index.is_level:
        return []
    sound = history.rows.filter(~pl.col("thin"))
    rows = comparisons.coarse(sound, index.frequency)
    note = (
        f"{'States are grouped by Census region and division' if index.has_us_states else 'From the weakest now'}. "
        f"{'Monthly averages. ' * (rows is not sound)}White means no reading, or one that rests on almost no data."
    )
    title = f"The index of every {index.noun} since {rows.select(pl.col('date').min()).item().year}"
    scale = comparisons.scale_of(history)
    return [heat_map(title, text.sentence(index.unit), index, rows, scale, order, note=note), _momentum(history, order)]


def _momentum(history: History, order: Sequence[str]) -> HeatMap | None:
    store, index = history.store, history.index
    rows = store.query(
        "select entity, date, class::double as value, label from marts.heat_map where index_name = ? and date >= ?",
        index.name,
        recent(index, history.rows.select(pl.col("date").unique().sort()))["date"][0],
    )
    named = rows.select(pl.col("value").cast(int), "label").unique().sort("value")
    return heat_map(
        "Direction and momentum, week by week",
        "Blue is above zero and orange below; the darker, the faster it moves away from zero",
        index,
        rows,
        colours.Scale(_CLASS_COLOURS, [n + 0.5 for n in range(1, 10)], ()),
        order,
        [Key(text.sentence(label), _CLASS_COLOURS[number - 1]) for number, label in named.iter_rows()],
    )


def _failed(history: History) -> Table | None:
    index, failed = history.index, history.snapshot.fits.filter(status="failed")
    rows = [
        (Cell(index.name_of(entity), index.page_of(entity), ["no result"]), text.shortened(message))
        for entity, message in failed.select("entity", "message").iter_rows()
    ]
    columns = [Column(text.sentence(index.noun)), Column("Why", "prose")]
    return Table(columns, rows, "Not estimated") if rows else None
