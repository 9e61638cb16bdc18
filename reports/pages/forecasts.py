"""Nowcasts, and how well earlier ones did."""

from collections.abc import Sequence
from datetime import date
from typing import Any

import polars as pl

from cyclescope.reports import text
from cyclescope.reports.blocks import (
    Block,
    Cell,
    Column,
    Columns,
    Figure,
    Figures,
    Page,
    Paragraph,
    Row,
    Section,
    Table,
)
from cyclescope.reports.charts import colours
from cyclescope.reports.charts.plot import Band, Layer, Line, Plot, plot
from cyclescope.reports.history import History
from cyclescope.reports.pages.growth import Growth
from cyclescope.reports.store import Index
from cyclescope.warehouse.rows import by_entity

_AR = "an AR(1)"
_BENCHMARKS = {
    "recursive_benchmark": "a re-estimated AR(1)",
    "random_walk": "growth at the average rate",
    "consensus": "the consensus",
}
_QUARTERS_NOTE = " Q(-1)M2 is the second month of the quarter before the target."
_RATIO_NOTE = (
    "A ratio below 1 means smaller errors than the benchmark’s. RMSE is the root mean squared error and MAE the mean "
    "absolute error, in percentage points; p is that of the Diebold-Mariano test of equal accuracy."
)


def _target(index: Index, day: date) -> str:
    return text.period(day, index.target_frequency)


def _figures(index: Index, nowcasts: pl.DataFrame) -> Figures:
    label = f"Nowcast of growth {index.wording.nowcast_span}".strip()
    return Figures(
        [
            Figure(
                f"{label}, {_target(index, day)}",
                f"{text.number(value, 1, signed=True)}%",
                "" if lower is None else f"90% interval {text.interval(lower, upper)}",
            )
            for day, value, lower, upper in nowcasts.select("target_date", "value", "lower", "upper").iter_rows()
        ]
    )


def headline(history: History) -> Figures | None:
    whole = history.snapshot.whole
    nowcasts = by_entity(history.store.read("marts.nowcasts", history.index))
    return _figures(history.index, nowcasts[whole.entity]) if whole and whole.entity in nowcasts else None


class Forecasts:
    def __init__(self, history: History) -> None:
        store, self.index, self._snapshot = history.store, history.index, history.snapshot
        self._history = history
        self._quick_runs = {run.run_id for run in store.runs.values() if run.quick}
        self.stale = {latest.entity for latest in history.snapshot.all if latest.status == "stale"}
        self.nowcasts, self.backtests, self.scores = (
            by_entity(store.read(f"marts.{name}", self.index)) for name in ("nowcasts", "backtests", "backtest_scores")
        )
        if store.read("marts.first_readings", self.index).height:  # its track record is of readings, on its own page
            self.backtests = {}

        self._changes = by_entity(store.query(_LATEST_CHANGES, self.index.name))

    def _rival(self, entity: str | None = None, against: str = "benchmark") -> str:
        if against != "benchmark":
            return _BENCHMARKS.get(against, text.words(against))
        # The nation cannot be measured against its own growth.
        return _AR if self.index.is_pooled and entity and entity == self.index.nation else self.index.wording.benchmark

    def changes(self, entity: str) -> Table | None:
        """How each quarter's nowcast moved since the edition before, and which releases moved it."""
        if entity not in self._changes:
            return None
        rows: list[Row] = []
        for own in self._changes[entity].partition_by("target_date"):
            first = own.row(0, named=True)
            causes = [
                f"{_cause(cause, variable)} {text.number(effect, 2, signed=True)}"
                for cause, variable, effect in own.select("cause", "variable", "effect").iter_rows()
                if abs(effect) >= 0.005
            ]
            values = (text.number(first[name], 2, signed=True) for name in ("previous_value", "value"))
            quarter = Cell(_target(self.index, first["target_date"]), tags=["published"] * first["is_published"])
            rows.append([quarter, *values, text.sentence("; ".join(causes)) or "Nothing"])
        columns = [
            Column("Quarter", "date"),
            Column("Before", "number"),
            Column("Now", "number"),
            Column("Moved by", "prose"),
        ]
        note = "A release counts whole: it also moves the others and the nation, to which all add up."
        return Table(
            columns,
            rows,
            f"What moved the nowcasts since run {first['previous_run_id']}",
            self.index.wording.nowcast,
            note,
        )

    def page(self) -> Page | None:
        if not self.nowcasts and not self.backtests:
            return None
        index, figure = self.index, self.index.wording.nowcast
        main = next((entity for entity in self.backtests if entity == index.nation or len(self.backtests) == 1), None)
        record: list[Block | None] = [self._no_record()]
        if self.backtests:
            record = [*(self._record(main) if main else ()), self._scores_by_entity()]
        if index.is_pooled and self.backtests:
            record = [Growth(self._history).track_record, self._scores_by_entity(), *record[:-1]]
        basis = self._basis(list(self.backtests.values()))
        sections = [Section("", [self._current()]), Section("Track record", record, basis)]
        lead = (
            "A nowcast estimates a figure that is not yet published, from the data that already are. "
            f"Here that figure is the {figure[:1].lower()}{figure[1:]}."
        )
        return Page(index.page("nowcasts"), "Nowcasts and their track record", sections, lead, self._snapshot.notices())

    def entity_section(self, entity: str) -> Section | None:
        if entity not in self.nowcasts and entity not in self.backtests:
            return None
        current = _figures(self.index, self.nowcasts[entity]) if entity in self.nowcasts else None
        record = self._record(entity) if entity in self.backtests else [self._no_record()]
        basis = Paragraph(self._basis([self.backtests[entity]])) if entity in self.backtests else None
        return Section("Nowcasts", [current, self.changes(entity), basis, *record], f"{self.index.wording.nowcast}.")

    def _no_record(self) -> Paragraph:
        return Paragraph(
            f"There is no track record yet. The command “cyclescope backtest {self.index.argument}” makes one."
        )

    def _basis(self, backtests: Sequence[pl.DataFrame]) -> str:
        if not backtests:
            return ""
        rows = pl.concat(backtests)
        first, last = (_target(self.index, day) for day in rows["target_date"].sort().gather([0, -1]))
        data = (
            "true vintages where there are any"
            if rows["vintages"].all()
            else "today’s revised values, held back by their usual publication lags"
        )
        basis = f"Each figure from {first} to {last} was forecast from what had been published by then, using {data}."
        is_quick = bool(set(rows["run_id"]) & self._quick_runs)
        return basis + " The backtest was made with --quick, and is not for publication." * is_quick

    def _cell(self, entity: str) -> Cell:
        return Cell(self.index.name_of(entity), self.index.page_of(entity), ["stale"] * (entity in self.stale))

    def _current(self) -> Block | None:
        """A column for each of the latest targets."""
        index = self.index
        targets = sorted({day for rows in self.nowcasts.values() for day in rows["target_date"]})[-6:]
        rows = []
        for entity in sorted(self.nowcasts, key=lambda entity: entity != index.nation):
            own = {row["target_date"]: row for row in self.nowcasts[entity].iter_rows(named=True)}
            rows.append([self._cell(entity), *(_nowcast_cell(own.get(day)) for day in targets)])
        if len(index.names) == 1 and rows:
            return _figures(index, next(iter(self.nowcasts.values())))
        columns = [Column(text.sentence(index.noun), "prose"), *(Column(_target(index, d), "number") for d in targets)]
        note = "A dash: the figure is already published, or too far ahead." * any(text.MISSING in row for row in rows)
        subtitle = f"{index.wording.nowcast}, with the 90% interval"
        return Table(columns, rows, "Current nowcasts", subtitle, note) if rows else None

    def _record(self, entity: str) -> list[Block | None]:
        rows = self.backtests[entity]
        # The horizon at which the target has just ended, or the nearest to it.
        rows = rows.filter(horizon=min(rows["horizon"].unique().sort(), key=abs)).sort("target_date")
        charts = Columns([self._against_outcomes(entity, rows), _running_gain(rows, self._rival(entity))])
        return [self._verdict(entity), charts, *self._scores(entity)]

    def _verdict(self, entity: str) -> Figures | None:
        """Against every benchmark, so that the easiest does not stand alone."""
        if entity not in self.scores:
            return None
        overall = self.scores[entity].filter(pl.col("horizon").is_null(), period="all").drop_nulls("rmse_ratio")
        figures = [
            Figure(
                f"Against {self._rival(entity, against)}",
                f"{text.percent(abs(ratio - 1))} {'smaller' if ratio < 1 else 'larger'}",
                f"errors (RMSE) in {text.counted(count, 'forecast')} for {self.index.name_of(entity)}",
            )
            for against, ratio, count in overall.select("against", "rmse_ratio", "forecasts").iter_rows()
        ]
        for share in overall.filter(against="benchmark")["coverage"].drop_nulls():
            figures.append(Figure("Inside the 90% interval", text.percent(share), "of the outcomes"))
        return Figures(figures) if figures else None

    def _against_outcomes(self, entity: str, rows: pl.DataFrame) -> Plot | None:
        days = rows["target_date"]
        layers: list[Layer] = [
            Band(days, rows["lower"], rows["upper"], "90% interval"),
            Line(days, rows["forecast"], "Nowcast"),
            Line(days, rows["actual"], "Outcome", colours.WEAK, "dot"),
        ]
        subtitle = f"Percent growth; horizon {rows['horizon_label'][0]}"
        return plot(f"{self.index.name_of(entity)}: nowcasts and outcomes", subtitle, layers)

    def _scores(self, entity: str) -> list[Table | None]:
        """By period too, since the pandemic alone can make a whole record look good."""
        if entity not in self.scores:
            return []
        scores = self.scores[entity].filter(against="benchmark")
        horizons = scores.filter(period="all").sort("horizon", descending=True, nulls_last=True)
        periods = scores.filter(pl.col("horizon").is_null(), pl.col("period") != "all").sort("first_target")
        by_horizon = [[text.sentence(r["horizon_label"]), *_score_cells(r)] for r in horizons.iter_rows(named=True)]
        by_period: list[Row] = [[self._period(row), *_score_cells(row)[:-1]] for row in periods.iter_rows(named=True)]
        note = _RATIO_NOTE + _QUARTERS_NOTE * (self.index.target_frequency == "quarterly")
        rival = self._rival(entity)
        against = f"Against {rival}" + ", which extends the figure’s own past" * (rival == _AR)
        first = Table([Column("Horizon", "date"), *_SCORE_COLUMNS], by_horizon, "Accuracy by horizon", against, note)
        second = Table([Column("Period"), *_SCORE_COLUMNS[:-1]], by_period, "Accuracy by period", against)
        return [first, second if len(by_period) > 1 else None]

    def _period(self, score: dict[str, Any]) -> Cell:
        """The targets that were scored, which may be fewer than a name such as 2010Q1-2019Q4 says."""
        span = " to ".join(_target(self.index, score[end]) for end in ("first_target", "last_target"))
        return Cell(span, detail="" if any(map(str.isdigit, score["period"])) else text.label(score["period"]))

    def _scores_by_entity(self) -> Table | None:
        if len(self.scores) < 2:
            return None
        scores = pl.concat(self.scores.values()).filter(pl.col("horizon").is_null(), period="all", against="benchmark")
        rows: list[Row] = [
            [self._cell(r["entity"]), *_score_cells(r)[:-1]] for r in scores.sort("rmse_ratio").iter_rows(named=True)
        ]
        columns = [Column(text.sentence(self.index.noun), "prose"), *_SCORE_COLUMNS[:-1]]
        note = f"The nation is measured against {_AR}." * self.index.is_pooled
        return Table(
            columns, rows, f"Accuracy by {self.index.noun}", f"Against {self._rival()}, over all horizons", note
        )


_LATEST_CHANGES = """
    from marts.nowcast_changes
    semi join marts.fits using (index_name, entity, run_id)
    where index_name = ?
    order by entity, target_date, abs(effect) desc, cause, variable
"""

_SCORE_COLUMNS = (
    Column("Forecasts", "number", on_phone=False),
    Column("RMSE", "number", on_phone=False),
    Column("RMSE ratio", "number"),
    Column("MAE", "number", on_phone=False),
    Column("MAE ratio", "number"),
    Column("Inside 90% interval", "number"),
    Column("p", "number"),
)


def _score_cells(row: dict[str, Any]) -> list[str]:
    errors = [text.number(row[name], 2) for name in ("rmse", "rmse_ratio", "mae", "mae_ratio")]
    return [text.number(row["forecasts"], 0), *errors, text.percent(row["coverage"]), text.number(row["dm_p_value"], 2)]


def _cause(cause: str, variable: str) -> str:
    return "re-estimation" if cause == "re_estimation" else f"{cause.split('_')[0]} {text.words(variable)}"


def _nowcast_cell(row: dict[str, Any] | None) -> Cell | str:
    if row is None:
        return text.MISSING
    return Cell(text.number(row["value"], 1, signed=True), detail=text.interval(row["lower"], row["upper"]))


def _running_gain(rows: pl.DataFrame, rival: str) -> Plot | None:
    gain = ((rows["benchmark"] - rows["actual"]).abs() - (rows["forecast"] - rows["actual"]).abs()).cum_sum()
    subtitle = "Percentage points of absolute error, summed; it rises while the model is better"
    return plot(f"Error saved against {rival}", subtitle, [Line(rows["target_date"], gain)])
