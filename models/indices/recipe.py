"""The one way from an entity's indicators to its tables: screen, estimate, sign, scale, date and tabulate.

A built-in index with arithmetic of its own has a module of its name here, whose class `Recipe` changes some steps.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from importlib import import_module
from importlib.util import find_spec
from typing import Any, ClassVar

import numpy as np
import polars as pl

from cyclescope.catalog.definitions import IndexDefinition, load_index
from cyclescope.catalog.errors import InputError
from cyclescope.catalog.index_file import index_names
from cyclescope.models.core.held import pack, unpack
from cyclescope.models.core.inputs import EntityInputs
from cyclescope.models.core.mcmc import Diagnostics
from cyclescope.models.core.options import Options
from cyclescope.models.core.panel import Panel, Traits, Window
from cyclescope.models.core.result import DIAGNOSTICS, IndexFit
from cyclescope.models.core.screening import doubts, redundant_totals, screened
from cyclescope.models.estimators.annual.fit import AnnualFit
from cyclescope.models.estimators.monthly import activity
from cyclescope.models.estimators.monthly.activity import MonthlyOptions, shock_windows
from cyclescope.models.forecasting import target
from cyclescope.models.forecasting.contract import Backtest, Joint
from cyclescope.models.indices.coverage import support
from cyclescope.models.indices.dating import date_cycles, level_of
from cyclescope.models.indices.refitting import premises, require_premises
from cyclescope.models.indices.rivals import rival_rows
from cyclescope.models.indices.support import THIN_BELOW, support_of, thin_note
from cyclescope.models.indices.units import SignAndScale, outside_shocks
from cyclescope.models.indices.updating import hold, update

_INDEX_COLUMNS = ("date", "value", "lower", "upper", "growth", "indicator_count")

Tables = dict[str, pl.DataFrame]


@dataclass(frozen=True)
class EntityFit:
    """What the warehouse stores of one entity's fit."""

    converged: bool
    iterations: int
    tables: Mapping[str, pl.DataFrame]
    """Rows by table, such as `marts.indices`. The warehouse adds `index_name` and `entity`."""
    diagnostics: Mapping[str, float] = field(default_factory=dict)
    """Columns of marts.fits."""
    left_out: Mapping[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    evaluate: Callable[[pl.DataFrame, date], float] | None = None
    """As `IndexFit.predict`, for the news decomposition."""
    held: bytes | None = None
    """What a later update needs, packed. An update has none of its own."""
    ends_in_shock: bool = False


def fit_entity(inputs: EntityInputs) -> EntityFit:
    """Runs in a worker thread. Raises a CyclescopeError if the entity cannot be fitted."""
    return recipe_of(inputs.definition)(inputs).run()


def recipe_of(definition: IndexDefinition) -> type["IndexRecipe"]:
    """Some estimators need the steps of their built-in index, whichever file chooses them."""
    name = definition.method if definition.estimator in ("retail", "weekly", "pooled") else definition.origin
    module = f"{__package__}.{name}"
    return import_module(module).Recipe if name and find_spec(module) else IndexRecipe


def backtest_of(definition: IndexDefinition) -> Backtest:
    found = target.BACKTEST if definition.target_series else recipe_of(definition).backtest
    if found is None or not definition.has_backtest:
        offered = " or ".join(name for name in index_names() if load_index(name).has_backtest)
        raise InputError(f"{definition.name} makes no nowcasts to test. Backtest {offered}, or name a target.")
    return found


class IndexRecipe(SignAndScale):
    Settings: ClassVar[type[Options]] = Options
    """Beside those of the estimator, the dating and the analyses."""
    backtest: ClassVar[Backtest | None] = None

    @classmethod
    def configure(cls, definition: IndexDefinition, settings: Any) -> IndexDefinition:
        """For a setting that changes the indicators."""
        return definition

    @classmethod
    def join(cls, pool: Mapping[str, EntityInputs], through: date | None = None) -> Joint:
        """The step across all the entities of `definition.pool()`. A backtest gives its origin as `through`."""
        return target.join(pool, through)

    def estimate(self) -> IndexFit:
        """The index with its sign and in its units."""
        return self._estimate_screened(*self.screen(self.panel()))

    def run(self) -> EntityFit:
        panel, held = self.panel(), unpack(self.inputs.held) if self.inputs.held else {}
        if held:
            require_premises(self.inputs, held["premises"], lambda: self.screen(panel)[1])
            fit, to_hold = update(self.inputs, panel, held), None
        else:
            usable, screened_out = self.screen(panel)
            fit = self._estimate_screened(usable, screened_out)
            to_hold = {**hold(self.inputs, panel, fit), "premises": premises(self.inputs, screened_out)}
        tables, notes = self.tabulate(fit)
        tables["marts.indices"] = index = self.with_support(tables, fit)
        notes += thin_note(index["date"].to_numpy(), index["thin"].to_numpy(), self.definition.frequency)
        thin = np.isin(fit.dates, index.filter("thin")["date"].to_numpy())
        cycles = date_cycles(fit, self.inputs, thin, held.get("cycles"))
        if "marts.loadings" in tables and "growth" not in index.columns:  # a benchmarked level has its own rivals
            values = np.where(thin, np.nan, fit.values)
            tables["marts.rivals"] = rival_rows(
                self.definition, fit, values, self.inputs.indicators, self.yardstick(fit)
            )
        return EntityFit(
            converged=fit.converged and cycles.converged,
            iterations=fit.iterations,
            tables=tables | cycles.tables,
            diagnostics={name: value for name in DIAGNOSTICS if (value := getattr(fit, name)) is not None},
            left_out=fit.left_out,
            notes=(*fit.notes, *notes, *cycles.notes),
            evaluate=lambda rows, day: fit.predict(self.prepare(rows), day),
            held=pack(to_hold | {"cycles": cycles.held}) if to_hold else None,
            ends_in_shock=fit.shocked is not None and bool(fit.shocked[-1]),
        )

    def prepare(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Indicator rows as they are fitted."""
        return rows

    def panel(self) -> Any:
        """The indicators on the index's calendar, with what the definition says about them."""
        definition, indicators = self.definition, self.definition.indicators
        panel = Panel.from_long(self.prepare(self.inputs.indicators), definition.frequency)
        keys = {indicator.name: indicator.sort_key or indicator.name for indicator in indicators}
        traits = Traits(
            signs=definition.sign if definition.sign_by_vote else {},
            is_year_on_year=definition.is_year_on_year,
            outlier_prone=frozenset(i.name for i in indicators if i.trim_outliers),
            totals={i.name: i.total_of for i in indicators if i.total_of},
            required=frozenset(i.name for i in indicators if i.required),
            fewest_series=definition.minimum_indicators,
        )
        order = sorted(range(len(panel.names)), key=lambda i: keys.get(panel.names[i], panel.names[i]))
        panel = replace(panel.keep(order), traits=traits)
        return panel.with_traits(set_apart=self.set_apart(panel))

    def set_apart(self, panel: Panel) -> tuple[Window, ...]:
        """The periods that are not to shape the parameters."""
        if not isinstance(self.settings, MonthlyOptions):
            return ()
        return shock_windows(panel, self.settings, [i.name for i in self.definition.indicators if i.signals_shock])

    def screen(self, panel: Any) -> tuple[Any, dict[str, str]]:
        """The panel to fit, and why each other indicator is left out."""
        left_out = self.estimator.screen(panel, self.settings)
        left_out |= redundant_totals(screened(panel, left_out))
        return screened(panel, left_out), left_out

    def tabulate(self, fit: IndexFit) -> tuple[Tables, list[str]]:
        """Rows by mart, and notes on them."""
        index, notes = fit.index.select(name for name in _INDEX_COLUMNS if name in fit.index.columns), list[str]()
        if self.definition.is_growth:
            index = index.with_columns(level=level_of(fit, self.definition))
        tables = {"marts.indices": index, "marts.contributions": fit.decomposition, "marts.loadings": fit.loadings}
        if fit.shocked is not None:
            tables["marts.shock_months"] = index.select("date").filter(fit.shocked)
        if isinstance(fit, AnnualFit):
            tables["marts.support"] = support(fit.panel, self.definition)
        if self.definition.target_series:
            tables["marts.nowcasts"], more = target.latest_nowcasts(self.inputs)
            notes += more
        return tables | {table: getattr(fit, name) for table, name in self.estimator.tables.items()}, notes

    def with_support(self, tables: Tables, fit: IndexFit) -> pl.DataFrame:
        """The rows of marts.indices, with what stands behind each. Only the entity's own indicators count."""
        index, loadings = tables["marts.indices"], tables.get("marts.loadings")
        weights = {} if loadings is None else dict(loadings.select("variable", "value").iter_rows())
        used = self.inputs.indicators.filter(~pl.col("variable").is_in(list(fit.left_out)))
        used = used.join(self.prepare(used), on=["variable", "date"], how="semi")  # less what is set apart
        shares = support_of(index["date"].to_numpy(), self.definition.frequency, used, weights)
        crops_only = tables["marts.support"]["crops_only"].to_numpy() if "marts.support" in tables else False
        return index.with_columns(support=shares, thin=(shares < THIN_BELOW) | crops_only)

    def _estimate_screened(self, panel: Any, left_out: dict[str, str]) -> IndexFit:
        estimate = self._estimate_monthly if isinstance(self.settings, MonthlyOptions) else self.estimator.estimate
        fit = estimate(panel, self.settings, self.inputs.random_stream(), self.inputs.quick)
        fit = replace(fit, left_out=left_out | dict(fit.left_out))
        return self.scale(
            self.sign(fit.noting(*self._doubts(panel), *self._mixed_spans(fit), *self._not_converged(fit)))
        )

    def _doubts(self, panel: Any) -> list[str]:
        """A built-in index's own series are known to be prepared as its paper has them."""
        known = load_index(origin).indicators if (origin := self.definition.origin) else ()
        added = {i.name for i in self.definition.indicators} - {i.name for i in known}
        return doubts(panel, added) if isinstance(panel, Panel) else []

    def _estimate_monthly(self, panel: Panel, options: Any, seed: np.random.SeedSequence, quick: bool) -> IndexFit:
        """It may fall back on equal weights. Only the entity's own scale, and no annual one, can call for them."""
        definition, scale = self.definition, self.definition.scale
        cyclicality = {i.name: i.cyclicality or definition.sign.get(i.name, 0) for i in definition.indicators}
        signals = [i.name for i in definition.indicators if i.signals_shock]
        is_own = scale and definition.source_of(scale, self.inputs.entity) == self.inputs.entity

        def tracking(fit: IndexFit) -> float:
            return self.scale_series(fit).correlation(outside_shocks(fit))

        judges = scale and is_own and scale.frequency != "annual"
        known = activity.Knowledge(cyclicality, signals, tracking if judges else None)
        return activity.estimate(panel, options, seed, quick, known)

    def _mixed_spans(self, fit: IndexFit) -> list[str]:
        is_yearly, spans = self.definition.is_year_on_year, ("the period before", "a year before")
        return [
            f"The index compares with {spans[is_yearly]}, but {i.name} with {spans[not is_yearly]}, so it turns at "
            "other times."
            for i in self.definition.indicators
            if i.name in fit.names and i.is_yearly_change == (not is_yearly)
        ]

    def _not_converged(self, fit: IndexFit) -> list[str]:
        if fit.converged or fit.r_hat is None or self.inputs.quick:
            return []
        diagnostics = Diagnostics(fit.r_hat, fit.effective_sample_size or 0)
        return [f"Not converged: {diagnostics}. Try --set sweeps={4 * fit.iterations}."]
