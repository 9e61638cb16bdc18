"""The charts of one entity's index over time, from data that are read once for the whole index."""

from datetime import date, timedelta
from functools import cached_property
from typing import Literal

import polars as pl

from cyclescope.catalog import nber
from cyclescope.reports import text
from cyclescope.reports.blocks import Key
from cyclescope.reports.charts import colours
from cyclescope.reports.charts.plot import Band, Line, Plot, Spans, Stack, plot
from cyclescope.reports.snapshot import OTHER, Snapshot, part_name
from cyclescope.reports.store import Index
from cyclescope.warehouse.rows import by_entity

_RECENT_DAYS = {"weekly": 3 * 365, "monthly": 4 * 365, "annual": 30 * 365}


def recent(index: Index, rows: pl.DataFrame) -> pl.DataFrame:
    """Of one entity's rows, in order."""
    days = rows["date"].to_numpy()
    return rows[int(days.searchsorted(days[-1] - _RECENT_DAYS[index.frequency], side="right")) :]


def national_recessions(index: Index, shape: Literal["area", "strip"] = "area") -> Spans | None:
    # A year's value is drawn at its first day, which therefore stands for its middle.
    back = timedelta(days=182 * (index.frequency == "annual"))
    spans = [(peak - back, trough - back) for peak, trough in nber.RECESSIONS]
    return Spans(spans, "US recession (NBER)", shape) if index.is_american else None


class History:
    def __init__(self, snapshot: Snapshot) -> None:
        self.snapshot = snapshot
        self.store, self.index = snapshot.store, snapshot.index
        self.rows = self.store.read("marts.indices", self.index)
        self.values = by_entity(self.rows)
        withheld = self.store.read("marts.withheld", self.index)
        self.counted = self.rows.filter(~pl.col("thin")).join(withheld, on="entity", how="anti")
        """The rows that may be counted, mapped or ranked."""
        dated, bands = (self.store.read(f"marts.{name}", self.index) for name in ("recessions", "recession_bands"))
        doubts = bands.select("entity", "peak", uncertain=~pl.col("clear_of_zero"))
        dated = dated.join(doubts, on=["entity", "peak"], how="left", maintain_order="left")
        self.recessions = by_entity(dated.with_columns(pl.col("uncertain").fill_null(False)))
        self._groups = snapshot.palette | {OTHER: colours.OTHER}  # the past may hold groups that the present lacks

    def line(self, entity: str, *, whole: bool, title: str = "", forecast: pl.DataFrame | None = None) -> Plot | None:
        index, everything = self.index, self.values[entity]
        rows = everything if whole else recent(index, everything)
        is_short = recent(index, everything).height == everything.height
        if not whole and is_short and not title:
            return None
        nation = self.snapshot.whole
        beside = None
        if nation and nation.entity != entity and not whole and not index.is_level:
            same = self.values[nation.entity]
            start, stop = same["date"].to_numpy().searchsorted(rows["date"].to_numpy()[[0, -1]] + [0, 1])
            same = same[int(start) : int(stop)]
            beside = Line(same["date"], same["value"], nation.name, colours.GREY)
        band, ahead = None, None
        if forecast is not None and forecast.height and (not whole or is_short):
            band = Band(forecast["date"], forecast["lower"], forecast["upper"], colour=colours.LIGHT_BAND)
            ahead = Line(forecast["date"], forecast["value"], "Forecast", shape="dashed")
        value, thin = pl.col("value"), pl.col("thin")
        near_thin = thin | thin.shift(1, fill_value=False) | thin.shift(-1, fill_value=False)  # so that the lines meet
        sound, weak = rows.select(sound=pl.when(~thin).then(value), weak=pl.when(near_thin).then(value))
        layers = [
            *self._own_recessions(entity),
            national_recessions(index, "strip"),
            Band(rows["date"], rows["lower"], rows["upper"], text.sentence(index.band)),
            band,
            beside,
            ahead,
            Line(rows["date"], weak, "Thin: rests on almost no data", colours.WEAK, "dashed"),
            Line(rows["date"], sound, index.name_of(entity)),
        ]
        title = title or self._span("The index", rows["date"][0], rows["date"][-1])
        return plot(title, text.sentence(index.unit), layers, zero=not index.is_level, crop=not index.is_level)

    def _own_recessions(self, entity: str) -> list[Spans]:
        if entity not in self.recessions:
            return []
        values, dated = self.values[entity], self.recessions[entity].to_dicts()
        last = values["date"].filter(~values["thin"])[-1]  # one that lasts is shaded no further
        clear, uncertain = (
            [(one["peak"], one["trough"] or last) for one in dated if one["uncertain"] == flag]
            for flag in (False, True)
        )
        downturn = self.index.wording.downturn
        return [
            Spans(clear, f"{downturn}, dated from the index"),
            Spans(uncertain, f"Uncertain {downturn.lower()}: the band never clears zero", colour=colours.UNCERTAIN),
        ]

    def contributions(self, entity: str, *, whole: bool) -> Plot | None:
        days = self.values[entity]["date"]
        is_short = (days[-1] - days[0]).days < _RECENT_DAYS[self.index.frequency]
        parts = (self._yearly_parts if whole else self._recent_parts).get(entity)
        if parts is None or (whole and (self.index.is_level or is_short)):
            return None
        columns = [parts[f"part_{n}"] for n in range(len(self._groups))]
        keys = {
            Key(text.sentence(part_name(group)), colour): column
            for (group, colour), column in zip(self._groups.items(), columns, strict=True)
            if column.to_numpy().any()
        }
        what = "growth" if self.index.is_level else "index"
        averaged = whole and self.index.frequency != "annual"
        return plot(
            self._span("Contributions", parts["date"][0], parts["date"][-1]),
            f"{'Averages of each year; the' if averaged else 'The'} bars add up to the {what}"
            + ", in percent (log) over the period before" * self.index.is_level,
            [Stack(parts["date"], keys), Line(parts["date"], parts["total"], text.sentence(what), colours.INK)],
            crop=True,
        )

    @staticmethod
    def _span(what: str, first: date, last: date) -> str:
        return f"{what}, {first.year}" + (f" to {last.year}" if last.year > first.year else "")

    @cached_property
    def _recent_parts(self) -> dict[str, pl.DataFrame]:
        days = _RECENT_DAYS[self.index.frequency] // (3 if self.index.is_level else 1)
        return self._parts("date", days)

    @cached_property
    def _yearly_parts(self) -> dict[str, pl.DataFrame]:
        middle = "date" if self.index.frequency == "annual" else "make_date(year(date), 7, 1)"
        return self._parts(middle, 4_000_000)

    def _parts(self, period: str, days: int) -> dict[str, pl.DataFrame]:
        """For each entity, the mean contribution of each group, in columns part_0, part_1, ..."""
        long = self.store.query(
            f"""
            with ends as (select entity, date as last from marts.latest_readings where index_name = $1),
            own as (
                select entity, date, {period} as period, {self.snapshot.grouped_by} as part, value
                from marts.contributions join ends using (entity)
                where index_name = $1 and last - date < $2
            ),
            lengths as (
                select entity, {period} as period, count(*) as periods
                from marts.indices where index_name = $1 group by all
            )
            select entity, period as date, part, sum(value / periods) as value
            from own join lengths using (entity, period)
            group by all
            """,
            self.index.name,
            days,
        )
        groups = list(self._groups)
        position = pl.col("part").replace_strict(groups, range(len(groups)), default=groups.index(OTHER))
        sums = {f"part_{n}": pl.col("value").filter(pl.col("part") == n).sum() for n in range(len(groups))}
        return by_entity(
            long.with_columns(part=position)
            .group_by("entity", "date")
            .agg(**sums, total=pl.col("value").sum())
            .sort("entity", "date")
        )
