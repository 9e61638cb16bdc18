"""The page of one state, metro or sector."""

import re

import polars as pl

from cyclescope.reports import text
from cyclescope.reports.blocks import (
    Block,
    Cell,
    Column,
    Columns,
    Figure,
    Figures,
    Folded,
    Key,
    Link,
    Links,
    Notice,
    Page,
    Row,
    Section,
    Table,
)
from cyclescope.reports.charts import colours
from cyclescope.reports.charts.bars import signed_bars
from cyclescope.reports.charts.plot import Plot, Stack, plot
from cyclescope.reports.findings import entity_section
from cyclescope.reports.history import History
from cyclescope.reports.pages.benchmarked import rivals_section
from cyclescope.reports.pages.forecasts import Forecasts
from cyclescope.reports.pages.growth import Growth
from cyclescope.reports.pages.rivals import simpler_measures
from cyclescope.reports.pages.weakness import Weakness
from cyclescope.reports.snapshot import CONSTANT, LatestValue, Part, part_name, thin_notice
from cyclescope.warehouse.rows import by_entity

_PERIODS = {"weekly": "weeks", "monthly": "months", "annual": "years"}
_MOST_CHANGES = 8
_RECENT_VALUES = 13
_MOST_RECESSIONS_OPEN = 8


class EntityPages:
    def __init__(self, history: History, forecasts: Forecasts, weakness: Weakness) -> None:
        self.history, self.forecasts, self.weakness = history, forecasts, weakness
        store, self.index = history.store, history.index
        self.growth = Growth(history) if self.index.is_pooled else None
        self.latest = {latest.entity: latest for latest in history.snapshot.all}
        self.fits = {fit["entity"]: fit for fit in history.snapshot.fits.iter_rows(named=True)}
        self.coverage = by_entity(store.read("marts.coverage", self.index))
        self.loadings = by_entity(store.read("marts.loadings", self.index))
        self.rivals = store.read("marts.rivals", self.index)
        self.changes = by_entity(store.query(_LATEST_CHANGES, self.index.name))

    def page(self, entity: str) -> Page:
        index, latest = self.index, self.latest.get(entity)
        sections = self._results(latest) if latest else self._backtests(entity)
        if (home := index.home_of(entity)) != index.page_of(entity):
            sections.insert(0, Section("", [Links([Link(f"{index.name_of(entity)} in every index", home)])]))
        return Page(
            index.page_of(entity),
            self.history.snapshot.headline() if index.is_level and latest else index.name_of(entity),
            [
                *sections,
                Section("The data behind it", self._inputs(entity, latest), self._fit_in_words(entity)),
                entity_section(self.history.store, [index], entity),
            ],
            lead=self.lead(latest) if latest else "",
            notices=self.notices(entity, latest),
            short_title=f"{index.name_of(entity)} · {index.title}",
        )

    def _results(self, latest: LatestValue) -> list[Section | None]:
        history, entity = self.history, latest.entity
        ahead = self.weakness.forecasts.get(entity)
        lines = Columns([history.line(entity, whole=whole, forecast=ahead) for whole in (False, True)])
        parts = Columns([history.contributions(entity, whole=whole) for whole in (False, True)])
        return [
            Section("", [self._figures(latest), lines, self._recent_values(entity)]),
            Section("What drives it", [parts, Columns([self._latest_parts(latest), self._changes(entity)])]),
            rivals_section(history) if self.index.is_level else None,
            self.forecasts.entity_section(entity),
            Section(
                f"{self.index.wording.downturn}s", [self.weakness.entity_charts(entity), *self._recessions(entity)]
            ),
            self.weakness.record.entity_section(entity),
            simpler_measures(self.index, self.rivals.filter(entity=entity)),
        ]

    def _backtests(self, entity: str) -> list[Section | None]:
        return [self.forecasts.entity_section(entity), self.weakness.record.entity_section(entity)]

    def lead(self, latest: LatestValue) -> str:
        index = self.index
        when = text.period_in_words(latest.date, index.frequency)
        sentences = [f"In {when} the index was {index.in_words(latest.value)}."]
        if latest.is_thin:
            return f"{sentences[0]} That value rests on almost no data."
        lower, upper = latest.lower, latest.upper
        if not index.is_level and lower is not None and upper is not None and lower <= 0 <= upper:
            sentences.append("Allowing for uncertainty, that is not clearly above or below zero.")
        if self.growth:
            sentences.append(self.growth.dates_in_words(latest.entity))
        elif not index.is_level:
            sentences += [f"Pulling it down: {drags}." for drags in [latest.drivers(sign=-1)] if drags]
            sentences += [f"Holding it up: {lifts}." for lifts in [latest.drivers(sign=1)] if lifts]
        return " ".join([*sentences, *self._lasting_downturn(latest)])

    def _lasting_downturn(self, latest: LatestValue) -> list[str]:
        index, dated = self.index, self.history.recessions.get(latest.entity)
        if dated is None or dated["trough"][-1] is not None:
            return []
        probability = self.weakness.probability(latest.entity)
        odds = "" if probability is None else f" (probability {text.percent(probability)})"
        peak = text.period_in_words(dated["peak"][-1], "annual" if index.frequency == "annual" else "monthly")
        downturn = index.wording.downturn.lower()
        return [f"By the model’s dating, a {downturn} that followed a peak in {peak} had not ended{odds}."]

    def notices(self, entity: str, latest: LatestValue | None) -> list[Notice]:
        fit = self.fits.get(entity, {})
        message = text.message(fit.get("message"))
        if latest is None:
            return [Notice("No result.", message or "The index has not been estimated for it.")]
        notices = self.history.snapshot.age_notice(latest.date)
        if latest.status == "stale":
            notices.append(
                Notice(f"Stale: this is the result of run {fit['run_id']}, as the latest fit failed.", message)
            )
        if latest.is_behind:
            others = self.index.period(self.history.snapshot.date)
            notices.append(
                Notice("It ends before the others,", f"most of which reach {others}, and is not ranked with them.")
            )
        notices += thin_notice(latest)
        if latest.status == "ok" and message:
            notices.append(Notice("Note.", message))
        if latest.converged is False:
            notices.append(Notice("The fit did not converge.", "The estimates could change with a longer run."))
        return notices

    def _figures(self, latest: LatestValue) -> Figures:
        index, snapshot = self.index, self.history.snapshot
        band = (
            "" if latest.lower is None else f"; {index.band} {text.interval(latest.lower, latest.upper, index.digits)}"
        )
        unit = index.wording.short_unit and f", {index.wording.short_unit}"
        figures = [Figure(f"Latest reading{unit}", index.number(latest.value), index.period(latest.date) + band)]
        if latest.year_before is not None:
            moved = round(latest.value, index.digits) - round(latest.year_before, index.digits)  # as printed
            change = text.number(moved, index.digits, signed=True)
            figures.append(
                Figure(f"A year before{unit}", index.number(latest.year_before), f"it has moved {change} since")
            )
        if snapshot.compares and index.is_ranked and latest in snapshot.ranked:
            rank, (best, worst) = len(snapshot.ranked) - snapshot.ranked.index(latest), snapshot.rank_range(latest)
            doubt = f"; the bands allow {best} to {worst}" * (best < worst)
            figures.append(Figure("Rank", f"{rank} of {len(snapshot.ranked)}", f"1 is the strongest{doubt}"))
        if (whole := snapshot.whole) and whole is not latest:
            figures.append(Figure(whole.name, index.number(whole.value), index.period(whole.date)))
        if latest.indicators:
            current = f"{len(latest.current)} of {latest.indicators}"
            figures.append(Figure("Indicators up to date", current, "within six months of the reading"))
        return Figures(figures)

    def _recent_values(self, entity: str) -> Folded:
        index = self.index
        last = self.history.values[entity].select("date", "value", "lower", "upper", "indicator_count", "thin")
        rows = [
            (
                Cell(index.period(day), tags=["thin"] * thin),
                index.number(value),
                text.interval(low, high, index.digits),
                text.number(count, 0),
            )
            for day, value, low, high, count, thin in last.tail(_RECENT_VALUES).reverse().iter_rows()
        ]
        numbers = [Column(title, "number") for title in ("Index", text.sentence(index.band), "Indicators")]
        columns = [Column("Period", "date"), *numbers]
        return Folded("The latest values as a table", [Table(columns, rows)])

    def _latest_parts(self, latest: LatestValue) -> Table | None:
        parts = latest.parts
        rows = [
            (
                Cell(text.sentence(part_name(part.variable)), tags=["old data"] * _is_old(part)),
                part.through,
                text.number(part.value, 2, signed=True),
                Cell(bar=bar),
            )
            for part, bar in zip(parts, signed_bars([part.value for part in parts]), strict=True)
        ]
        total = text.number(sum(part.value for part in parts), 2, signed=True)
        columns = [
            Column("Indicator", "prose"),
            Column("Data through", "date", on_phone=False),
            Column("Adds", "number"),
            Column("", "bar"),
        ]
        notes = {
            "The baseline is what remains when every indicator is at its average.": any(
                part.variable == CONSTANT for part in parts
            ),
            "Old data ended over six months before; what they add is the model’s inference.": any(map(_is_old, parts)),
            "Each part is what that indicator’s observations account for. The charts above count its estimated values "
            "too, so their parts differ.": self.index.frequency == "weekly" and not self.index.is_level,
        }
        rest = f"What {text.words(self.index.target or '')} adds is the growth that the other series does not explain."
        note = " ".join(note for note, applies in (notes | {rest: self.index.is_pooled}).items() if applies)
        subtitle = f"They add up to {'its growth' if self.index.is_level else 'the index'}, {total}"
        title = f"By indicator, {self.index.period(latest.date)}"
        return Table(columns, rows, title, subtitle, note) if rows else None

    def _changes(self, entity: str) -> Table | None:
        changes = self.changes.get(entity)
        if changes is None:
            return None
        index, first = self.index, changes.row(0, named=True)
        effects = [
            (_cause(cause, variable), effect)
            for cause, variable, effect in changes.select("cause", "variable", "effect").head(_MOST_CHANGES).iter_rows()
        ]
        if changes.height > _MOST_CHANGES:
            effects.append((Cell("All else"), float(changes["effect"][_MOST_CHANGES:].sum())))
        bars = signed_bars([effect for _, effect in effects])
        rows = [
            (cell, text.number(effect, index.digits, signed=True), Cell(bar=bar))
            for (cell, effect), bar in zip(effects, bars, strict=True)
        ]
        subtitle = (
            f"From {index.number(first['previous_value'])} for {index.period(first['previous_date'])} "
            f"to {index.number(first['value'])} for {index.period(first['date'])}"
        )
        columns = [Column("Cause", "prose"), Column("Effect", "number"), Column("", "bar")]
        return Table(columns, rows, f"What moved it since run {first['previous_run_id']}", subtitle)

    def _recessions(self, entity: str) -> list[Block | None]:
        index, dated = self.index, self.history.recessions.get(entity)
        if dated is None:
            return []
        first = self.history.values[entity]["date"][0]
        rows = [
            (
                Cell(index.period(peak), tags=["uncertain"] * uncertain, detail="or before the data" * (peak <= first)),
                index.period(end) if end else "Not ended",
                text.number(periods, 0),
                text.number(depth),
            )
            for peak, end, periods, depth, uncertain in dated["peak", "trough", "periods", "depth", "uncertain"].rows()[
                ::-1
            ]
        ]
        length = text.sentence(_PERIODS[index.frequency])
        columns = [
            Column("Peak", "date"),
            Column("Trough", "date"),
            Column(length, "number"),
            Column("Depth", "number"),
        ]
        latest, earlier = rows[:_MOST_RECESSIONS_OPEN], rows[_MOST_RECESSIONS_OPEN:]
        note = f"{index.wording.downturn_meaning} {index.wording.depth}".strip()
        note += " In one marked uncertain, the band never falls wholly below zero." * dated["uncertain"].any()
        table = Table(columns, latest, "Dated from the index", "These are not official dates", note)
        return [table, Folded(f"{len(earlier)} earlier", [Table(columns, earlier)]) if earlier else None]

    def _support(self, entity: str) -> Plot | None:
        """Early years may rest on one series. In faster indices the count only follows the calendar."""
        rows = self.history.values.get(entity)
        if rows is None or self.index.frequency != "annual" or rows["indicator_count"].has_nulls():
            return None
        bars = Stack(rows["date"], {Key("Indicators with a value", colours.INNER_BAND): rows["indicator_count"]})
        return plot("The indicators behind each year", "", [bars])

    def _inputs(self, entity: str, latest: LatestValue | None) -> list[Block | None]:
        coverage = self.coverage.get(entity)
        if coverage is None:
            return []
        is_used = pl.col("status").is_in(["used", "stand_in"])
        known = self.loadings.get(entity)
        loadings = {} if known is None else dict(zip(known["variable"], known["value"], strict=True))
        used: list[Row] = [
            (
                Cell(text.label(row["variable"]), detail=_reason(row["reason"], entity)),
                text.label(row["category"] or ""),
                text.sentence(row["frequency"] or ""),
                text.period(row["first_date"], row["frequency"]),
                text.period(row["last_date"], row["frequency"]),
                text.number(loadings.get(row["variable"]), 2),
            )
            for row in coverage.filter(is_used).iter_rows(named=True)
        ]
        columns = [
            Column("Indicator", "prose"),
            *(Column(title, "date", on_phone=False) for title in ("Category", "Frequency", "From")),
            Column("Through", "date"),
            Column("Loading", "number"),
        ]
        unused = [
            (text.label(variable), _reason(reason, entity))
            for variable, reason in coverage.filter(~is_used).select("variable", "reason").iter_rows()
        ]
        absent = Table([Column("Indicator"), Column("Why", "prose")], unused)
        title = f"{len(used)} of the index’s {coverage.height} indicators are {'used' if latest else 'available'}"
        note = "A loading says how strongly the indicator moves with the common factor."
        if self.index.is_pooled:  # it has no factor
            columns, used, note = columns[:-1], [row[:-1] for row in used], ""
        return [
            self._support(entity),
            Table(columns, used, title, note=note) if used else None,
            Folded(f"Missing or left out: {len(unused)}", [absent]) if unused else None,
        ]

    def _fit_in_words(self, entity: str) -> str:
        fit = self.fits.get(entity)
        if fit is None or fit["status"] == "failed":
            return ""
        if self.index.is_pooled:
            return f"Estimated in run {fit['run_id']}, together with the other {self.index.nouns}."
        outcome = "converged" if fit["converged"] else "did not converge"
        r_hat = "" if fit["r_hat"] is None else f" (R-hat {text.number(fit['r_hat'], 2)})"
        steps = text.counted(fit["iterations"] or 0, "iteration")
        return f"Estimated in run {fit['run_id']}; the fit {outcome} in {steps}{r_hat}."


def _is_old(part: Part) -> bool:
    return bool(part.through) and not part.is_current


def _reason(reason: str | None, entity: str) -> str:
    """The page already says whose it is."""
    return text.message(re.sub(rf" for {re.escape(entity)}(?=[\s;.]|$)", "", reason or ""))


def _cause(cause: str, variable: str) -> Cell:
    if variable != "model":
        return Cell(text.label(cause), detail=text.label(variable))
    return Cell("Re-estimation" if cause == "re_estimation" else "Expected without new data")


_LATEST_CHANGES = """
    from marts.changes
    semi join marts.fits using (index_name, entity, run_id)
    where index_name = ? and effect != 0
    order by entity, abs(effect) desc, cause, variable
"""
