"""The entities of an index side by side: the map, and the tables of who is weakest and why."""

from collections.abc import Sequence
from datetime import timedelta

import numpy as np
import polars as pl

from cyclescope.catalog.places import states
from cyclescope.reports import text
from cyclescope.reports.blocks import Bar, Cell, Column, Columns, Key, Row, Table
from cyclescope.reports.charts import colours
from cyclescope.reports.charts.bars import stacked_bars
from cyclescope.reports.charts.plot import Line, Plot, plot
from cyclescope.reports.charts.tiles import TileMap, tile_map
from cyclescope.reports.history import History, national_recessions
from cyclescope.reports.snapshot import LatestValue, Snapshot, part_name


def scale_of(history: History) -> colours.Scale:
    """One scale for all the maps of an index."""
    return colours.diverging(history.rows["value"].to_numpy().astype(np.float64))


def latest_map(history: History) -> TileMap | None:
    snapshot, index = history.snapshot, history.index
    if not (index.has_us_states and snapshot.compares):
        return None
    days = {latest.date for latest in snapshot.ranked}
    return tile_map(
        f"The index in {text.period_in_words(days.pop(), index.frequency)}"
        if len(days) == 1
        else "The latest readings",
        text.sentence(index.unit),
        index,
        {latest.entity: latest.value for latest in snapshot.ranked},
        scale_of(history),
        lambda value: text.number(value, 1, signed=True),
        [latest.entity for latest in snapshot.ranked if latest.status == "stale"],
    )


def earlier_maps(history: History) -> Columns | None:
    index, last = history.index, history.snapshot.date
    if not (last and index.has_us_states and history.snapshot.compares):
        return None
    months = (240, 120, 60, 12) if index.frequency == "annual" else (24, 12, 6, 3)
    days, scale, maps = history.rows["date"].unique().sort(), scale_of(history), []
    for back in months:
        known = days.filter(days <= last - timedelta(days=int(30.4 * back) - 4))
        if len(known):
            values = dict(history.counted.filter(date=known[-1]).select("entity", "value").iter_rows())
            age = text.counted(back, "month") if back < 12 else text.counted(back // 12, "year")
            maps.append(tile_map(f"{age} before", index.period(known[-1]), index, values, scale))
    return Columns(maps)


def breadth(history: History) -> Plot | None:
    """How widespread weakness is, over time."""
    index = history.index
    shares = (
        history.counted.filter(pl.col("entity").ne_missing(index.nation))
        .group_by("date")
        .agg(share=100 * (pl.col("value") < 0).mean())
    )
    shares = shares.sort("date")
    layers = [national_recessions(index), Line(shares["date"], shares["share"], colour=colours.WEAK)]
    return plot(
        f"The share of {index.nouns} below zero", "Of those that can be counted in each period", layers, suffix="%"
    )


def contribution_bars(snapshot: Snapshot, shown: Sequence[LatestValue]) -> tuple[list[Bar], list[Key]]:
    """A bar for each entity, and the legend of the groups that appear."""
    keys = {group: Key(text.sentence(part_name(group)), colour) for group, colour in snapshot.palette.items()}
    sums = [
        {key: sum(part.value for part in latest.parts if part.group == group) for group, key in keys.items()}
        for latest in shown
    ]
    visible = [key for key in keys.values() if any(abs(row[key]) >= 0.005 for row in sums)]
    return stacked_bars(sums), [*visible, Key("Index", colours.INK, "dot")]


def weakest(snapshot: Snapshot) -> Table | None:
    if not snapshot.compares:
        return None
    most = 7 if snapshot.index.has_us_states else 5  # as tall as the map or chart beside it
    index, shown = snapshot.index, snapshot.ranked[:most]
    if not index.is_ranked:
        return _drags_across(snapshot)
    bars, legend = contribution_bars(snapshot, shown)
    rows = [
        (
            Cell(cell.text, cell.href, cell.tags, " · ".join(filter(None, (cell.detail, _drags(latest))))),
            index.number(latest.value),
            Cell(bar=bar),
        )
        for latest, cell, bar in zip(shown, map(snapshot.cell, shown), bars, strict=True)
    ]
    columns = [Column(text.sentence(index.noun), "prose"), Column("Index", "number"), Column("Contributions", "bar")]
    title = f"The {f'weakest {index.nouns}' if most < len(snapshot.ranked) else index.nouns}, and why"
    note = "Under each name is the largest drag among its indicators that are up to date, and what it adds."
    return Table(columns, rows, title, text.sentence(index.unit), note, legend)


def _drags_across(snapshot: Snapshot) -> Table | None:
    """Why entities are below their own norm, by indicator, since their values cannot be ranked."""
    names: dict[str, list[str]] = {}
    for latest in sorted(snapshot.ranked, key=lambda latest: latest.name):
        for part in latest.largest(-1)[:1] if latest.value < 0 else ():
            names.setdefault(part.variable, []).append(latest.name + "".join(f" ({tag})" for tag in latest.tags))
    rows = [
        (text.sentence(part_name(variable)), str(len(own)), text.listing(own, 50))
        for variable, own in sorted(names.items(), key=lambda pair: -len(pair[1]))
    ]
    nouns = snapshot.index.nouns
    columns = [Column("Largest drag"), Column(text.sentence(nouns), "number"), Column("Which", "prose")]
    note = "Only indicators that are up to date are named."
    return Table(columns, rows, f"The {nouns} below their own norm, and why", note=note) if rows else None


def _drags(latest: LatestValue) -> str:
    return text.sentence(latest.drivers(most=1, sign=-1))


def ranking(snapshot: Snapshot) -> Table:
    index = snapshot.index
    shown = sorted(snapshot.all, key=lambda latest: (latest.entity != index.nation, latest not in snapshot.ranked))
    if not index.is_ranked:
        shown.sort(key=lambda latest: (latest.entity != index.nation, latest.name))
    bars, legend = contribution_bars(snapshot, shown)
    has_band = any(latest.lower is not None for latest in shown)
    columns = [
        Column(text.sentence(index.noun)),
        Column("Index", "number"),
        *[Column(text.sentence(index.band), "number", on_phone=False)] * has_band,
        Column("A year before", "number", on_phone=False),
        Column("Contributions to growth" if index.is_level else "Contributions", "bar"),
        Column("Main drivers", "prose", on_phone=False),
    ]
    rows: list[Row] = [
        (
            snapshot.cell(latest),
            index.number(latest.value),
            *[text.interval(latest.lower, latest.upper, index.digits)] * has_band,
            index.number(latest.year_before),
            Cell(bar=bar),
            Cell(detail=text.sentence(latest.drivers())),
        )
        for latest, bar in zip(shown, bars, strict=True)
    ]
    older = any(latest.is_behind for latest in shown)
    note = "Only indicators that are up to date are named as drivers."
    note += " Readings marked older end too early to be compared, and are left out of counts and maps." * older
    note += " A thin reading rests on almost no data." * any(latest.is_thin for latest in shown)
    return Table(
        columns, rows, "From the weakest" if index.is_ranked else "By name", text.sentence(index.unit), note, legend
    )


def entity_order(history: History) -> list[str]:
    """The nation first; then states by Census division, so that regional cycles show, and others from the weakest."""
    order = [latest.entity for latest in history.snapshot.all]
    if history.index.has_us_states:
        regions = {code: (state.region, state.division, state.name) for code, state in states().items()}
        order.sort(key=lambda code: regions.get(code, ()))
    return sorted(order, key=lambda entity: entity != history.index.nation)


def coarse(rows: pl.DataFrame, frequency: str) -> pl.DataFrame:
    """Decades of weeks are more columns than a screen has, so they are averaged by month."""
    if frequency != "weekly" or rows["date"].n_unique() <= 520:
        return rows
    return rows.group_by("entity", pl.col("date").dt.month_start()).agg(pl.col("value").mean())
