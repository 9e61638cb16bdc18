"""The national weakness index with its forecast, and the regions' probabilities of recession."""

from collections.abc import Mapping
from datetime import timedelta
from itertools import cycle

import polars as pl

from cyclescope.reports import text
from cyclescope.reports.blocks import Block, Columns, Key, Link, Links, Notice, Page, Paragraph, Section
from cyclescope.reports.charts import colours
from cyclescope.reports.charts.heat import heat_map
from cyclescope.reports.charts.plot import Band, Layer, Line, Plot, Stack, plot
from cyclescope.reports.charts.tiles import tile_map
from cyclescope.reports.history import History, national_recessions
from cyclescope.reports.pages import comparisons
from cyclescope.reports.pages.track_record import TrackRecord
from cyclescope.reports.snapshot import edges_of
from cyclescope.warehouse.rows import by_entity

_ORDERED_PARTS = ("intensive", "high", "intermediate", "low", "none")
_RECENT = timedelta(days=3 * 365)
_SPLITS = {
    "category": "By category of data",
    "division": "By Census division",
    "diversification": "By the diversity of the economy",
    "resources": "By natural resources",
    "vote": "By presidential vote",
}


class Weakness:
    def __init__(self, history: History) -> None:
        self.history, self.index = history, history.index
        rows, self.probabilities, forecasts = (
            history.store.read(f"marts.{name}", self.index) for name in ("weakness", "probabilities", "forecasts")
        )
        self.record = record = TrackRecord(history.store, self.index)
        self.past, self.ahead = rows.filter(is_forecast=False), record.shown(rows.filter("is_forecast"), "probability")
        self._by_entity = by_entity(self.probabilities)
        self.forecasts = {entity: record.shown(own, "index", entity) for entity, own in by_entity(forecasts).items()}
        self._title = "National weakness index" if self.index.is_nationwide else "Weakness index"
        self._downturn = f"a {self.index.wording.downturn.lower()}"
        self._measures = [
            ("probability", f"Probability of {self._downturn}", "That growth over the year is well below its own norm"),
            ("contracting", "Probability of contracting", "That the labor market is getting worse in that very week"),
        ]

    def front_section(self) -> Section | None:
        if self.past.is_empty():
            return None
        onward = Links([Link("The weakness index, in full", self.index.page("weakness"))])
        blocks = [*self._partial(), self._charts(), onward]
        return Section(self._headline(), blocks, self._summary(), f"{self._title} · {self.index.menu_name}")

    def page(self) -> Page | None:
        if self.past.is_empty():
            return None
        index, noun = self.index, self.index.noun
        lead = f"The maps show each {noun}’s latest week. " * index.has_us_states
        lead += f"{text.sentence(self._downturn)} can last while the {noun}’s index is above zero."
        sections = [
            Section("", [self._charts()]),
            Section(f"{text.sentence(noun)} by {noun}", self._comparison(), lead),
            Section("Where it comes from", [self._splits()], "Each split adds up to the index, averaged by quarter."),
        ]
        notices = [*self._partial(), *self.history.snapshot.notices()]
        file = index.page("weakness")
        return Page(file, self._headline(), sections, self._summary(), notices, self._title, self._title)

    def probability(self, entity: str) -> float | None:
        """Of a growth recession, in the entity's latest week."""
        return self._by_entity[entity]["probability"][-1] if entity in self._by_entity else None

    def risks(self, entity: str) -> dict[str, float]:
        """The probabilities in the entity's latest week, by their titles."""
        last = self._by_entity[entity].row(-1, named=True) if entity in self._by_entity else {}
        return {title: last[column] for column, title, _ in self._measures if last.get(column) is not None}

    def who_section(self) -> Section | None:
        """Names the states that are below their own norm and those that are contracting, in no order of merit."""
        snapshot, index = self.history.snapshot, self.index
        known = sorted((r for r in snapshot.ranked if r.entity in self._by_entity), key=lambda latest: latest.name)
        if index.is_ranked or not snapshot.compares or not known:
            return None
        below = [latest for latest in known if latest.value < 0]
        falling = [latest for latest in known if (self._by_entity[latest.entity]["contracting"][-1] or 0) > 0.5]
        clear = [latest for latest in below if edges_of(latest)[1] < 0]
        groups = {
            f"Clearly below their own norm, with the whole {index.band} under zero:": clear,
            "Below their own norm, but within the uncertainty:": [latest for latest in below if latest not in clear],
            "Contracting, as their labor market more likely than not got worse in the latest week:": falling,
        }
        blocks: list[Block | None] = []
        for title, found in groups.items():
            blocks += [Paragraph(title), Links([Link(r.name, index.home_of(r.entity)) for r in found])] if found else []
        headline = (
            f"{len(below) or 'None'} of {len(known)} {index.nouns} {snapshot.be(len(below))} below "
            f"{'their' if len(below) > 1 else 'its'} own norm, and {len(falling) or 'none'} "
            f"{snapshot.be(len(falling))} contracting"
        )
        lead = f"A fast-growing {index.noun} can be below its own norm, if it usually grows faster still."
        lead += f" The data end around {index.period(snapshot.date)}."
        return Section(
            headline, blocks or [Paragraph(f"Every {index.noun} is at or above its norm.")], lead, index.title
        )

    def entity_charts(self, entity: str) -> Columns | None:
        rows = self._by_entity.get(entity)
        if rows is None:
            return None
        charts = [
            plot(
                title,
                meaning,
                [national_recessions(self.index), Line(rows["date"], 100 * rows[column], "", colours.WEAK)],
                suffix="%",
                ceiling=100,
            )
            for column, title, meaning in self._measures
        ]
        return Columns(charts)

    def _partial(self) -> list[Notice]:
        covered = self.past["gdp_covered"][-1]
        if covered is None or covered >= 0.95:
            return []
        detail = f"It covers {self.index.nouns} that make {text.percent(covered)} of GDP."
        return [Notice("Not the whole nation." if self.index.is_nationwide else "Incomplete.", detail)]

    def _headline(self) -> str:
        now = self.past.row(-1, named=True)
        make = "made" if self.history.snapshot.is_old(now["date"]) else "make"
        falling = "" if now["contracting"] is None else f"; those contracting, {text.percent(now['contracting'])}"
        who = f"{text.sentence(self.index.nouns)} in {self._downturn}"
        return f"{who} {make} {text.percent(now['value'])} of GDP{falling}"

    def _summary(self) -> str:
        now, noun, nouns = self.past.row(-1, named=True), self.index.noun, self.index.nouns
        when = text.period_in_words(now["date"], "weekly")
        band = f"{self.index.band} {_band(now)}"
        sentences = [
            self.index.wording.downturn_meaning,
            f"The weakness index is the share of GDP in such {nouns}, here for {when} ({band}).",
        ]
        if not self.index.is_nationwide:
            sentences.append(f"GDP here is that of the index’s own {nouns}.")
        if now["contracting"] is not None:
            sentences.append(f"A {noun} is contracting if its labor market is getting worse in that very week.")
        if (observed := now["gdp_observed"]) is not None and (late := now["gdp_covered"] - observed) >= 0.01:
            sentences.append(f"It is a forecast for {nouns} with {text.percent(late)} of GDP, whose data end earlier.")
        if self.ahead.height:
            last = self.ahead.row(-1, named=True)
            forecast = f"{text.percent(last['value'])} ({_band(last)})"
            sentences.append(f"The forecast for {text.period_in_words(last['date'], 'monthly')} is {forecast}.")
        return " ".join(sentences)

    def _charts(self) -> Columns:
        past, ahead = self.past, self.ahead
        lately = past.filter(pl.col("date") > past["date"][-1] - _RECENT)
        both = pl.concat((lately, ahead))
        band = text.sentence(self.index.band)
        fan: list[Layer] = [
            Band(both["date"], 100 * both["lower"], 100 * both["upper"], band, colours.LIGHT_WEAK),
            Band(both["date"], 100 * both["lower_70"], 100 * both["upper_70"], "70% band", colours.INNER_WEAK),
            Line(lately["date"], 100 * lately["value"], "Weakness index", colours.WEAK),
            Line(ahead["date"], 100 * ahead["value"], "Forecast", colours.WEAK, "dashed"),
        ]
        record: list[Layer] = [
            Line(past["date"], 100 * past["contracting"], "Contracting in that week", colours.STRONG),
            Line(past["date"], 100 * past["value"], "Weakness index", colours.WEAK),
        ]
        charts = {"Lately" + ", and ahead" * bool(ahead.height): fan, f"Since {past['date'][0].year}": record}
        return Columns(
            [
                plot(title, "Share of GDP", [national_recessions(self.index), *layers], suffix="%", ceiling=100)
                for title, layers in charts.items()
            ]
        )

    def _comparison(self) -> list[Block | None]:
        index, scale = self.index, colours.probabilities()
        ranked = [latest for latest in self.history.snapshot.ranked if latest.entity in self._by_entity]
        if not ranked:
            return []
        stale = [latest.entity for latest in ranked if latest.status == "stale"]
        maps = []
        for column, title, meaning in self._measures if index.has_us_states else ():
            values = {latest.entity: self._by_entity[latest.entity][column][-1] for latest in ranked}
            known = {state: value for state, value in values.items() if value is not None}
            maps.append(tile_map(title, meaning, index, known, scale, text.percent, stale))
        rows = comparisons.coarse(self.probabilities.select("entity", "date", value="probability"), "weekly")
        order = comparisons.entity_order(self.history)
        return [Columns(maps), heat_map(f"Probability of {self._downturn} over time", "", index, rows, scale, order)]

    def _splits(self) -> Columns:
        rows = self.history.store.query(_QUARTERLY_SPLITS, self.index.name)
        splits = {key[0]: own for key, own in rows.partition_by("split", as_dict=True).items()}
        charts = [
            _split(title, splits[split], self.history.snapshot.palette)
            for split, title in _SPLITS.items()
            if split in splits
        ]
        return Columns(charts)


def _band(row: dict[str, float]) -> str:
    return f"{text.percent(row['lower'])} to {text.percent(row['upper'])}"


def _split(title: str, rows: pl.DataFrame, categories: Mapping[str, str]) -> Plot | None:
    days = rows.select("date").unique().sort("date")
    order = {name: position for position, name in enumerate((*categories, *_ORDERED_PARTS))}
    names = sorted(rows["part"].unique(), key=lambda name: (name == "unclassified", order.get(name, len(order)), name))
    # Party colours carry a meaning of their own, and nine divisions need two more than the palette has.
    parties = {"Democratic": colours.CATEGORIES[0], "Republican": colours.CATEGORIES[5]}
    named = {**categories, **parties, "unclassified": colours.CONSTANT}
    spare = [
        colour for colour in (*colours.CATEGORIES, colours.OTHER, colours.INK) if colour not in map(named.get, names)
    ]
    parts, unnamed = {}, cycle(spare)
    for name in names:
        own = days.join(rows.filter(part=name), on="date", how="left", maintain_order="left")
        parts[Key(text.label(name), named.get(name) or next(unnamed))] = 100 * own["value"]
    return plot(title, "Percent of GDP", [Stack(days["date"], parts)], suffix="%")


# A part that is absent in some weeks of a quarter counts as zero in them.
_QUARTERLY_SPLITS = """
    with weeks as (
        select *, date_trunc('quarter', date)::date + 45 as middle from marts.weakness_parts where index_name = ?
    ),
    lengths as (select split, middle, count(distinct date) as weeks from weeks group by all)
    select split, middle as date, part, sum(value / weeks) as value
    from weeks join lengths using (split, middle)
    group by all
"""
