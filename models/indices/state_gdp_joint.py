"""The step of `state_gdp` across all states: one pooled nowcast, cut into each entity's share, and its news."""

from collections.abc import Mapping
from datetime import date

import numpy as np
import polars as pl

from cyclescope.catalog.calendars import date_of, month_of
from cyclescope.catalog.definitions import IndexDefinition
from cyclescope.catalog.errors import NotEnoughDataError
from cyclescope.models.core.held import Held, unpack
from cyclescope.models.core.inputs import EntityInputs, Share
from cyclescope.models.core.panel import Floats
from cyclescope.models.estimators.disaggregation import disaggregate
from cyclescope.models.forecasting.contract import Joint, Published
from cyclescope.models.forecasting.pooled import regression
from cyclescope.models.forecasting.pooled.months import backcast
from cyclescope.models.forecasting.pooled.news import news
from cyclescope.models.forecasting.pooled.nowcast import margins, nowcast
from cyclescope.models.forecasting.pooled.pool import Pool, Treatment, carried, change, lagged, laid_out, last_seen
from cyclescope.models.forecasting.pooled.terms import guides
from cyclescope.models.forecasting.quarters import autoregression, current_quarter, forecast_rows, percent

SHARE_OF, _ANNUAL = "share_of", "annual"
"""The references that hold the whole of which industries have shares, and the target by year."""
_SHARE_LAG = 7  # quarters from a year's start until its output by industry is published


def treatments_of(definition: IndexDefinition) -> dict[str, Treatment]:
    monthly = [indicator for indicator in definition.indicators if indicator.name != definition.target]
    return {i.name: Treatment.model_validate(i.treatment) for i in sorted(monthly, key=lambda i: i.sort_key or i.name)}


def guide_of(definition: IndexDefinition) -> str | None:
    """The indicator that is marked as the guide, or else the first in logs."""
    logs = [indicator for indicator in definition.indicators if indicator.transformation == "log"]
    return next((i.name for i in sorted(logs, key=lambda i: not i.treatment.get("guide"))), None)


def annualized(log_growth: Floats) -> Floats:
    """From log percent a quarter to percent at a compound annual rate, as BEA prints it."""
    return percent(4 * log_growth)


def join(members: Mapping[str, EntityInputs], through: date | None) -> Joint:
    try:
        step = _Step(members, through)
    except NotEnoughDataError as error:
        return Joint({entity: Share(failure=str(error)) for entity in members})
    return Joint(
        {entity: step.share(entity, is_whole=through is None) for entity in members}, step.explain, step.is_estimated
    )


class _Step:
    def __init__(self, members: Mapping[str, EntityInputs], through: date | None) -> None:
        some = next(iter(members.values()))
        self.definition, nation, target = some.definition, some.definition.total, str(some.definition.target)
        with_target = [entity for entity in sorted(members) if (members[entity].indicators["variable"] == target).any()]
        regions = tuple(entity for entity in with_target if entity != nation)
        if not regions:
            raise NotEnoughDataError(f"No {self.definition.level} has quarterly {target}.")
        self.absent = sorted(members.keys() - {*regions, nation})
        self.columns = {entity: column for column, entity in enumerate((*regions, nation or "")) if entity in members}
        self._lay_out({entity: members[entity] for entity in self.columns}, regions, through)
        held: Held = unpack(some.held)["joint"] if some.held else {"regions": ()}
        self.is_estimated = tuple(held["regions"]) != regions
        self.fit = (
            regression.fit(self.pool, some.settings) if self.is_estimated else regression.PooledFit(**held["fit"])
        )
        self.nowcast = nowcast(self.pool, self.fit)
        self.margins = {span: margins(self.pool, self.fit, self.nowcast.national, span) for span in (1, 4)}
        self.guides = guides(self.pool)
        self.levels = backcast(self.nowcast.levels, self.guides, self.annual, self.pool.first)
        self.start = int(np.argmax((self.pool.levels[:, :-1] > 0).any(axis=1)))
        self.ends = {name: last_seen(values) for name, values in self.pool.series.items()}

    def _lay_out(self, members: Mapping[str, EntityInputs], regions: tuple[str, ...], through: date | None) -> None:
        target, guide, width = str(self.definition.target), str(guide_of(self.definition)), len(regions) + 1
        rows = {entity: inputs.indicators for entity, inputs in members.items()}
        spans = pl.concat(rows.values()).group_by("variable").agg(first=pl.col("date").min(), last=pl.col("date").max())
        ends = {name: month_of(last) for name, _, last in spans.iter_rows()}
        latest = max(ends.get(guide, 0), ends[target] + 2)
        last = max(current_quarter(latest), max(ends.values()) // 3, month_of(through) // 3 if through else 0)
        first = month_of(min(spans["first"])) // 12 * 4 - 4
        self.months = range(3 * first, 3 * last + 3)
        blank, treatments = np.full((len(self.months), width), np.nan), treatments_of(self.definition)
        series = laid_out(rows, self.columns, self.months, width)
        annual = laid_out({e: inputs.references for e, inputs in members.items()}, self.columns, self.months, width)
        series = {name: series.get(name, blank) for name in (target, *treatments)}
        series[target] = np.where(series[target] > 0, series[target], np.nan)
        whole = np.where(annual.get(SHARE_OF, blank) > 0, annual.get(SHARE_OF, blank), np.nan)
        shares = {
            name: lagged(carried((annual.get(name, blank) / whole)[::3, :-1]), _SHARE_LAG)
            for name in {treatment.share for treatment in treatments.values() if treatment.share}
        }
        self.annual = annual.get(_ANNUAL, blank)[::3]
        self.pool = Pool(first, regions, target, guide, series, treatments, shares)

    def share(self, entity: str, is_whole: bool) -> Share:
        """A backtest's origin needs only the nowcasts over the quarter."""
        pool, column = self.pool, self.columns.get(entity)
        if column is None or (known := np.flatnonzero(~np.isnan(pool.levels[:, column]))).size == 0:
            return Share(failure=f"There is no quarterly {pool.target} for {entity}.")
        rows, month = np.arange(known[-1] + 1, len(pool.levels)), self.months[self._last_month(column)]
        logs = 100 * np.log(self.levels[:, column])
        growth, targets = change(logs), pool.quarters[rows]
        past = known[1:][np.diff(known) == 1]
        try:
            persistence = autoregression(pool.quarters[past], annualized(growth[past]), targets) if len(past) else None
        except NotEnoughDataError:
            persistence = None
        if persistence is None:
            return Share(failure=f"{entity} has too few consecutive quarters of {pool.target}.")
        is_nation = entity == self.definition.total
        rival = persistence if is_nation else annualized(self.nowcast.national.growth[rows])
        others = {"benchmark": rival, "recursive_benchmark": persistence}
        quarterly = forecast_rows(targets, month, growth[rows], self.margins[1][:, rows, column], others, annualized)
        if not is_whole:
            return Share({"nowcasts": quarterly})
        yearly = forecast_rows(
            targets,
            month,
            change(logs, 4)[rows],
            self.margins[4][:, rows, column],
            {"level": self.levels[rows, column]},
            percent,
        )
        months = np.arange(len(self.months))
        path = {
            "date": date_of(months + self.months.start, "monthly"),
            "level": np.where(months % 3 == 2, self.levels[:, column].repeat(3), np.nan),
            "guide": self.guides[:, column],
            "is_shown": (months >= 3 * max(known[0], self.start)) & (months <= self._last_month(column)),
        }
        tables = {"nowcasts": quarterly, "yearly": yearly, "path": pl.DataFrame(path)}
        tables["coefficients"] = pl.DataFrame(
            {
                "variable": [name for name, _ in self.fit.names],
                "parameter": [term for _, term in self.fit.names],
                "value": self.fit.coefficients,
            }
        ).head(0 if is_nation else len(self.fit.names))
        tables["parts"] = self._parts(column, rows, is_nation)
        return Share(
            tables, tuple(self._notes(entity, column, known)), held={"regions": pool.regions, "fit": vars(self.fit)}
        )

    def _last_month(self, column: int) -> int:
        """The row of the entity's latest data."""
        return int(max(ends[column] + 2 * (name == self.pool.target) for name, ends in self.ends.items()))

    def _parts(self, column: int, rows: np.ndarray, is_nation: bool) -> pl.DataFrame:
        """What the nation and each series add to the nowcasts. The small rest is the compounding and the adding up."""
        parts = {"nation": annualized(self.nowcast.national.growth[rows])}
        for number, (name, _) in enumerate(() if is_nation else self.fit.names):
            parts[name] = parts.get(name, 0) + self.nowcast.parts[rows, column, number]
        parts["constant"] = annualized(100 * change(np.log(self.levels[:, column]))[rows]) - sum(parts.values())
        return pl.DataFrame(
            {
                "target_date": np.tile(date_of(self.pool.quarters[rows], "quarterly"), len(parts)),
                "variable": [name for name in parts for _ in rows],
                "value": np.concatenate(list(parts.values())),
            },
            schema_overrides={"variable": pl.String},
        )

    def _notes(self, entity: str, column: int, known: np.ndarray) -> list[str]:
        pool, notes = self.pool, []
        seen = ~np.isnan(pool.series[pool.guide][:, column])
        if not seen.any():
            notes.append(f"{entity} has no {pool.guide}, so its months follow the others'.")
        else:
            expected = ~np.isnan(pool.series[pool.guide][:, :-1]).all(axis=1) & np.logical_or.accumulate(seen)
            if (lacking := np.flatnonzero(expected & ~seen)).size:
                named = ", ".join(f"{day!s:.7}" for day in date_of(lacking[-3:] + self.months.start, "monthly"))
                earlier = f" and {lacking.size - 3} earlier months" * (lacking.size > 3)
                notes.append(f"{entity} has no {pool.guide} for {named}{earlier}; the others' change stands in.")
        if gaps := int(known[-1] - known[0] + 1 - len(known)):
            notes.append(f"{entity} lacks {gaps} past quarters of {pool.target}, which are estimated.")
        if entity == self.definition.total and self.absent:
            notes.append(f"Without {pool.target}, and so taken to grow like {entity}: {', '.join(self.absent)}.")
        return notes

    def explain(
        self, indicators: Mapping[str, pl.DataFrame], editions: Mapping[str, Published]
    ) -> dict[str, dict[str, pl.DataFrame]]:
        """As `Joint.explain`. An entity without an earlier edition is taken not to have changed."""
        pool, width = self.pool, len(self.pool.regions) + 1
        stored = laid_out(indicators, self.columns, self.months, width)
        is_stored = np.isin(np.arange(width), [self.columns[entity] for entity in indicators if entity in self.columns])
        old = {name: np.where(is_stored, stored.get(name, np.nan), values) for name, values in pool.series.items()}
        found, now, changes = news(self._results, old, pool), self._results(pool), {}
        for entity, before in editions.items():
            if (column := self.columns.get(entity)) is None:
                continue
            # An edition may lie outside this calendar, after data were withdrawn.
            then, row = month_of(before.day) - self.months.start, self._last_month(column)
            value, day = float(now[row, column]), date_of(np.array([self.months[row]]), "monthly")[0].item()
            effects = found.effects(
                (min(max(then, 0), len(self.months) - 1), column), (row, column), value - before.value
            )
            latest = [(*effect, before.day, before.value, day, value) for effect in effects]
            moved = []
            for target, earlier in before.nowcasts.items():
                if 0 < (quarter := month_of(target) // 3 - pool.first) < len(pool.levels):
                    place, is_out = (len(self.months) + quarter, column), bool(pool.levels[quarter, column] > 0)
                    later = float(now[place])
                    moved += [
                        (*e, target, earlier, later, is_out) for e in found.effects(place, place, later - earlier)
                    ]
            labels = ["cause", "variable", "effect"]
            changes[entity] = {
                "marts.changes": pl.DataFrame(
                    latest, [*labels, "previous_date", "previous_value", "date", "value"], orient="row"
                ),
                "marts.nowcast_changes": pl.DataFrame(
                    moved, [*labels, "target_date", "previous_value", "value", "is_published"], orient="row"
                ),
            }
        return changes

    def _results(self, pool: Pool) -> Floats:
        """Growth over twelve months in every month, then over the quarter in every quarter, by entities."""
        guide = guides(pool)
        quarters = backcast(nowcast(pool, self.fit).levels, guide, self.annual, pool.first)
        months = disaggregate(quarters, guide)
        return np.vstack([percent(100 * change(np.log(months), 12)), annualized(100 * change(np.log(quarters)))])
