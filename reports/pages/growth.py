"""An index of growth in percent, such as state GDP, whose entities can be compared: who grows how fast, how surely."""

from collections.abc import Callable
from datetime import date
from functools import cached_property
from typing import Any

import polars as pl

from cyclescope.reports import text
from cyclescope.reports.blocks import Block, Cell, Column, Columns, Figure, Figures, Key, Paragraph, Row, Table
from cyclescope.reports.charts import colours
from cyclescope.reports.charts.bars import interval_bars
from cyclescope.reports.charts.tiles import TileMap, tile_map
from cyclescope.reports.history import History
from cyclescope.reports.snapshot import LatestValue, edges_of
from cyclescope.warehouse.rows import by_entity

_MOST_NAMED = 8
_A_MONTH_AFTER = -1  # the horizon at which the nation's figure is just out


def signed_percent(value: float | None) -> str:
    return f"{text.number(value, signed=True)}%"


class Growth:
    def __init__(self, history: History) -> None:
        self.history, self.snapshot, self.index = history, history.snapshot, history.index
        self.latest = {latest.entity: latest for latest in self.snapshot.all}
        self._nowcasts, self._coverage = (
            by_entity(history.store.read(f"marts.{name}", self.index)) for name in ("nowcasts", "coverage")
        )

    def summary(self) -> str:
        """Only an entity whose whole interval lies on one side of the nation's growth is said to lead or to lag."""
        snapshot, index, nation = self.snapshot, self.index, self.snapshot.whole
        if snapshot.date is None:
            return ""
        sentences = [f"Growth is over the twelve months to {text.period_in_words(snapshot.date, 'monthly')}."]
        if nation and snapshot.compares:
            sentences.append(f"The nation’s {snapshot.be(1)} {signed_percent(nation.value)}.")
            same = [latest for latest in snapshot.ranked if latest.date == nation.date]
            sides = {"faster": [r for r in same if self.side(r) > 0], "slower": [r for r in same if self.side(r) < 0]}
            for side, found in sides.items():
                if found:
                    names = text.listing(sorted(latest.name for latest in found), _MOST_NAMED)
                    sentences.append(f"Clearly {side} than the nation: {names}.")
            if rest := len(same) - sum(map(len, sides.values())):
                who = f"No {index.noun} can" if rest == len(same) else f"The other {rest} cannot"
                sentences.append(f"{who} be told apart from the nation, allowing for uncertainty.")
        if shrinking := [latest for latest in snapshot.ranked if latest.value < 0]:
            names = text.listing(sorted(latest.name for latest in shrinking), _MOST_NAMED)
            sentences.append(f"Output is lower than a year before in {names}.")
        if snapshot.compares:
            edges = [edges_of(latest) for latest in snapshot.ranked]
            up, down = sum(lower > 0 for lower, _ in edges), sum(upper < 0 for _, upper in edges)
            sentences.append(f"The whole interval shows growth in {up or 'none'}, and decline in {down or 'none'}.")
            if index.has_us_states and "DC" in self.latest:
                sentences.append("DC is counted with the states.")
        return " ".join([*sentences, *snapshot.uncounted()])

    def side(self, latest: LatestValue) -> int:
        """1 if it clearly grows faster than the nation, -1 if clearly slower, and otherwise 0."""
        nation = self.snapshot.whole
        if nation is None or nation.date != latest.date:
            return 0
        lower, upper = edges_of(latest)
        return (round(lower, 1) > round(nation.value, 1)) - (round(upper, 1) < round(nation.value, 1))

    @cached_property
    def track_record(self) -> Paragraph:
        noise = "One quarter’s growth is mostly noise"
        rows = self.history.store.read("marts.backtests", self.index).filter(
            pl.col("entity").ne_missing(self.index.nation),
            pl.col("target_date").dt.year() != 2020,
            horizon=_A_MONTH_AFTER,
        )
        if rows.is_empty():
            command = f"“cyclescope backtest {self.index.argument}”"
            return Paragraph(f"{noise}, so compare growth over twelve months; {command} measures the track record.")
        errors = {name: (pl.col(name) - pl.col("actual")).pow(2).mean().sqrt() for name in ("forecast", "benchmark")}
        inside = pl.col("actual").is_between("lower", "upper").mean()
        scores = rows.group_by("entity").agg(**errors, inside=inside)
        ratio = (pl.col("forecast") / pl.col("benchmark")).fill_nan(None)
        miss, gain, held = scores.select(
            pl.col("forecast").mean(), 1 - ratio.mean().alias("r"), inside=pl.mean("inside")
        ).row(0)
        first, last = (text.period(day, "quarterly") for day in rows["target_date"].sort().gather([0, -1]))
        data = "with true vintages where there are any" if rows["vintages"].all() else "on revised data"
        return Paragraph(
            f"{noise}: a month after each quarter from {first} to {last} ({data}, 2020 apart), the nowcasts missed "
            f"it by {text.number(miss)} points at an annual rate, {text.percent(abs(gain or 0))} "
            f"{'less' if (gain or 0) > 0 else 'more'} than assuming that each {self.index.noun} grows like the nation, "
            f"and their 90% intervals held {text.percent(held)} of the outcomes."
        )

    def blocks(self, link: Callable[[str], str]) -> list[Block | None]:
        """`link` gives each entity's page."""
        if not self.snapshot.all:
            return []
        featured = self.snapshot.featured
        line = self.history.line(featured.entity, whole=False, title=featured.name)
        return [self.track_record, Columns([self._map(link), line]), self._table(link)]

    def figures(self, entity: str) -> Figures:
        latest, nation = self.latest[entity], self.snapshot.whole
        figures = [Figure("Growth over twelve months", signed_percent(latest.value), self._dated(latest))]
        if nation and nation is not latest:
            figures.append(Figure(nation.name, signed_percent(nation.value), self._dated(nation)))
        if row := self._quarter(entity):
            detail = f"at an annual rate; 90% interval {text.interval(row['lower'], row['upper'])}"
            label = f"Over the quarter, {text.period(row['target_date'], 'quarterly')}"
            figures.append(Figure(label, signed_percent(row["value"]), detail))
        return Figures(figures)

    def data_through(self, entity: str) -> list[str]:
        """The last period of the target, and of the series that the months follow."""
        rows = self._coverage.get(entity)
        ends = {} if rows is None else {row["variable"]: row for row in rows.iter_rows(named=True)}
        found = (ends.get(name, {}) for name in self._main_series)
        return [text.period(row.get("last_date"), row.get("frequency")) for row in found]

    def dates_in_words(self, entity: str) -> str:
        pairs = zip(self._main_series, self.data_through(entity), strict=True)
        ends = [f"{text.words(name)} through {end}" for name, end in pairs if end != text.MISSING]
        return f"It rests on {text.listing(ends)}." if ends else ""

    @cached_property
    def _main_series(self) -> list[str]:
        names = {part.variable for latest in self.snapshot.all for part in latest.parts}
        return sorted(names, key=lambda name: (name != self.index.target, name))

    def _dated(self, latest: LatestValue) -> str:
        band = "" if latest.lower is None else f"; 90% interval {text.interval(latest.lower, latest.upper)}"
        return f"to {self.index.period(latest.date)}{band}"

    @cached_property
    def _shown_quarter(self) -> date | None:
        """The last that is nowcast and has begun by the usual latest month."""
        days = {day for rows in self._nowcasts.values() for day in rows["target_date"]}
        return max(
            (day for day in days if self.snapshot.date and day <= self.snapshot.date), default=min(days, default=None)
        )

    def _quarter(self, entity: str) -> dict[str, Any] | None:
        rows = self._nowcasts[entity].iter_rows(named=True) if entity in self._nowcasts else ()
        return next((row for row in rows if row["target_date"] == self._shown_quarter), None)

    def _map(self, link: Callable[[str], str]) -> TileMap | None:
        snapshot, index = self.snapshot, self.index
        if not (index.has_us_states and snapshot.compares):
            return None
        return tile_map(
            f"Growth over the twelve months to {index.period(snapshot.date)}",
            "Percent; the table below gives the intervals",
            index,
            {latest.entity: latest.value for latest in snapshot.ranked},
            colours.diverging(self.history.rows["value"].to_numpy().astype(float)),
            lambda value: text.number(value, 1, signed=True),
            [latest.entity for latest in snapshot.ranked if latest.status == "stale"],
            link,
        )

    def _table(self, link: Callable[[str], str]) -> Table:
        index, snapshot = self.index, self.snapshot
        shown = sorted(snapshot.all, key=lambda r: (r.entity != index.nation, r.is_behind or r.is_thin, -r.value))
        keys = {
            1: Key("Clearly faster than the nation", colours.STRONG),
            0: Key("Not clearly different", colours.CONSTANT),
            -1: Key("Clearly slower", colours.INNER_WEAK),
        }
        bars = interval_bars([(r.lower, r.value, r.upper, keys[self.side(r)].colour) for r in shown])
        rows: list[Row] = []
        for latest, bar in zip(shown, bars, strict=True):
            name, quarter = snapshot.cell(latest), self._quarter(latest.entity)
            rows.append(
                [
                    Cell(name.text, link(latest.entity), name.tags, name.detail),
                    signed_percent(latest.value),
                    "published" if latest.lower is None else text.interval(latest.lower, latest.upper),
                    Cell(bar=bar),
                    f"{signed_percent(quarter['value'])} ({text.interval(quarter['lower'], quarter['upper'])})"
                    if quarter
                    else text.MISSING,
                    *self.data_through(latest.entity),
                ]
            )
        columns = [
            Column(text.sentence(index.noun), "prose"),
            Column("Over twelve months", "number"),
            Column("90% interval", "number"),
            Column("", "bar", on_phone=False),
            Column(f"{text.period(self._shown_quarter, 'quarterly')}, annual rate", "number", on_phone=False),
            *(
                Column(f"{text.label(name)} through", "date", on_phone=n > 0)
                for n, name in enumerate(self._main_series)
            ),
        ]
        note = f"The rows are in the order of the estimates. Where two intervals overlap, neither {index.noun} leads."
        return Table(columns, rows, f"Every {index.noun}", text.sentence(index.unit), note, list(keys.values()))
