"""A weekly index in real time: first readings beside final ones, alarms, and forecasts against no change."""

from collections.abc import Sequence
from functools import cached_property

import polars as pl

from cyclescope.reports import text
from cyclescope.reports.blocks import Block, Cell, Column, Columns, Folded, Page, Paragraph, Row, Section, Table
from cyclescope.reports.charts import colours
from cyclescope.reports.charts.plot import Band, Layer, Line, plot
from cyclescope.reports.store import Index, Store
from cyclescope.warehouse.rows import by_entity

_RULES = {"recession": "Probability of recession", "contracting": "Probability of contracting", "sahm": "Sahm rule"}
_MEASURES = {"index": "The index", "probability": "Probability of recession"}
_CALM_PERIODS = ("2012-19", "since 2022")
_ALARMS_NOTE = (
    "A probability raises an alarm at 66% and ends it under 33%. The Sahm rule raises one when the three-month mean of "
    "the unemployment rate is half a point above its low of the year before. The recessions are this index’s own, as "
    "dated today, which favours its probabilities."
)
_REVISION_COLUMNS = (
    Column("Readings", "number", on_phone=False),
    Column("Bias", "number"),
    Column("Mean absolute revision", "number"),
    Column("Inside the band", "number"),
    Column("Band’s width", "number", on_phone=False),
)
_REVISIONS_NOTE = "Bias is the median of the first reading less the final one. The width is a median too."


class TrackRecord:
    def __init__(self, store: Store, index: Index) -> None:
        self.store, self.index = store, index
        self.readings = by_entity(store.read("marts.first_readings", index))
        self.revisions, self.alarms, self.scores = (
            store.read(f"marts.{name}", index) for name in ("revision_scores", "alarms", "forecast_scores")
        )

    def shown(self, forecast: pl.DataFrame, measure: str, entity: str | None = None) -> pl.DataFrame:
        """A forecast's weeks, up to the last scored horizon before the first at which it lost to no change."""
        scores = self._scores_of(entity).filter(measure=measure).sort("horizon")
        weeks = 0
        for horizon, ratio in scores.select("horizon", "rmse_ratio").iter_rows():
            if ratio is not None and ratio >= 1:
                return forecast.head(weeks)
            weeks = horizon
        return forecast

    def page(self) -> Page | None:
        if not self.readings:
            return None
        index = self.index
        main = index.nation if index.nation in self.readings else next(iter(self.readings))
        sections = [
            Section("First readings", [self._by_period(None), self._charts(main), self._by_entity()], self._basis),
            Section("Alarms", self._alarms_in_all()),
            Section("Forecasts", [self._forecasts(None)]),
        ]
        lead = "What the index said at the time, beside what today’s data say of the same week."
        return Page(index.page("record"), "The track record", sections, lead)

    def entity_section(self, entity: str) -> Section | None:
        if entity not in self.readings:
            return None
        tables = Columns([self._by_period(entity), self._forecasts(entity)])
        return Section("Track record", [self._charts(entity), tables, self._alarm_list(entity)], self._basis)

    @cached_property
    def _basis(self) -> str:
        first, last, vintages, quick = self.store.query(_BASIS, self.index.name).row(0)
        data = "true vintages where there are any" if vintages else "today’s revised values, each after its usual lag"
        span = " to ".join(text.period_in_words(day, "monthly") for day in (first, last))
        basis = f"The index was read again for each month from {span}, with what had been published by then: {data}."
        return basis + " The backtest was made with --quick, and is not for publication." * bool(quick)

    def _scores_of(self, entity: str | None) -> pl.DataFrame:
        """Its own, or else those of all together."""
        own = _of(self.scores, entity)
        return own if own.height else _of(self.scores, None)

    def _charts(self, entity: str) -> Columns:
        rows, name = self.readings[entity], self.index.name_of(entity)
        days, origins = rows["date"], rows["origin"]
        readings: list[Layer] = [
            Band(days, rows["lower"], rows["upper"], f"First {self.index.band}"),
            Line(days, rows["value"], "First reading"),
            Line(days, rows["final"], "Final", colours.WEAK),
        ]
        probabilities: list[Layer] = [
            Line(origins, 100 * rows["probability"], "Of recession", colours.WEAK),
            Line(origins, 100 * rows["contracting"], "Of contracting", colours.STRONG),
        ]
        return Columns(
            [
                plot(f"{name}: first and final readings", text.sentence(self.index.unit), readings, crop=True),
                plot(f"{name}: probabilities", "As first read", probabilities, suffix="%", ceiling=100),
            ]
        )

    def _by_period(self, entity: str | None) -> Table | None:
        scores = _of(self.revisions, entity).filter(pl.col("period") != "all").sort("period")
        rows = [[text.sentence(row["period"]), *_revision_cells(row)] for row in scores.iter_rows(named=True)]
        count = len(self.readings.keys() - {self.index.nation})
        whose = "" if entity else f"{text.counted(count, self.index.noun, self.index.nouns)} together"
        columns = [Column("Weeks of", "date"), *_REVISION_COLUMNS]
        return Table(columns, rows, "Revisions", whose, _REVISIONS_NOTE) if rows else None

    def _by_entity(self) -> Block | None:
        scores = self.revisions.filter(pl.col("period").is_in(_CALM_PERIODS)).drop_nulls("entity")
        rows: list[Row] = [
            [self._cell(row["entity"]), text.sentence(row["period"]), *_revision_cells(row)]
            for row in scores.sort("entity", "period").iter_rows(named=True)
        ]
        columns = [Column(text.sentence(self.index.noun), "prose"), Column("Weeks of", "date"), *_REVISION_COLUMNS]
        return Folded(f"Revisions by {self.index.noun}", [Table(columns, rows)]) if rows else None

    def _alarms_in_all(self) -> list[Block | None]:
        if self.alarms.is_empty():
            return [Paragraph("No recession began in these years, and no rule raised an alarm.")]
        parts = self.alarms.filter(pl.col("entity").ne_missing(self.index.nation))
        numbers = [Column(title, "number") for title in ("Caught", "Missed", "Median weeks after the peak", "False")]
        rows = [[title, *_alarm_cells(parts.filter(rule=rule))] for rule, title in _RULES.items()]
        each: list[Row] = [
            [self._cell(entity), title, *_alarm_cells(own.filter(rule=rule))]
            for entity, own in by_entity(self.alarms).items()
            for rule, title in _RULES.items()
        ]
        rule, who = Column("Rule", "prose"), Column(text.sentence(self.index.noun), "prose")
        return [
            Table(
                [rule, *numbers],
                rows,
                "Recessions caught, and false alarms",
                f"The {self.index.nouns} together",
                _ALARMS_NOTE,
            )
            if parts.height
            else None,
            Folded(f"Alarms by {self.index.noun}", [Table([who, rule, *numbers], each)]),
        ]

    def _alarm_list(self, entity: str) -> Table | None:
        outcomes = {"first": "Caught", "repeat": "Within a recession already under way", "false": "False"}
        rows = [
            (
                _RULES[row["rule"]],
                outcomes.get(row["outcome"], "Missed"),
                *(text.period(row[name], "monthly") for name in ("raised", "ended", "peak")),
                text.number(row["weeks_after_peak"], 0, signed=True),
            )
            for row in _of(self.alarms, entity).sort("date", "rule").iter_rows(named=True)
        ]
        columns = [
            *(Column(title, "prose") for title in ("Rule", "Outcome")),
            Column("Raised", "date"),
            *(Column(title, "date", on_phone=False) for title in ("Ended", "Peak")),
            Column("Weeks after the peak", "number"),
        ]
        return Table(columns, rows, "Alarms", note=_ALARMS_NOTE) if rows else None

    def _forecasts(self, entity: str | None) -> Table | None:
        scores = _of(self.scores, entity)
        horizons = scores["horizon"].unique().sort()
        ratios = {row[:2]: row[2] for row in scores.select("measure", "horizon", "rmse_ratio").iter_rows()}
        rows = [
            [title, *(text.number(ratios.get((measure, weeks)), 2) for weeks in horizons)]
            for measure, title in _MEASURES.items()
        ]
        columns = [Column("Forecast of", "prose"), *(Column(f"{weeks} weeks", "number") for weeks in horizons)]
        subtitle = "Root mean squared error over that of no change, without 2020 and 2021"
        note = "Below 1 the forecast is better. The report shows no forecast past the last horizon at which it is."
        return Table(columns, rows, "Forecasts against no change", subtitle, note) if ratios else None

    def _cell(self, entity: str) -> Cell:
        return Cell(self.index.name_of(entity), self.index.page_of(entity))


def _of(rows: pl.DataFrame, entity: str | None) -> pl.DataFrame:
    return rows.filter(pl.col("entity").eq_missing(entity))


def _revision_cells(row: dict[str, float]) -> Sequence[str]:
    return [
        text.number(row["readings"], 0),
        text.number(row["median_revision"], 2, signed=True),
        text.number(row["mean_absolute_revision"], 2),
        text.percent(row["coverage"]),
        text.number(row["median_width"], 2),
    ]


def _alarm_cells(alarms: pl.DataFrame) -> Sequence[str]:
    caught, missed, false = (alarms.filter(outcome=outcome) for outcome in ("first", "missed", "false"))
    delay = text.number(caught.select(pl.median("weeks_after_peak")).item(), 0, signed=True)
    return [str(caught.height), str(missed.height), delay, str(false.height)]


_BASIS = """
    select min(origin), max(origin), bool_and(vintages), bool_or(quick)
    from marts.backtests left join marts.runs using (run_id)
    where index_name = ? and horizon = 0
"""
