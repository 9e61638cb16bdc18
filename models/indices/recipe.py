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

from cyclescope.catalog.calendars import PERIODS_PER_YEAR, period_of
from cyclescope.catalog.definitions import IndexDefinition, load_index
from cyclescope.catalog.errors import EstimationError, InputError
from cyclescope.catalog.index_file import index_names
from cyclescope.models.core import scaling
from cyclescope.models.core.calibration import calibrate
from cyclescope.models.core.held import Held, pack, unpack
from cyclescope.models.core.inputs import EntityInputs
from cyclescope.models.core.mcmc import Diagnostics
from cyclescope.models.core.options import Options
from cyclescope.models.core.panel import Floats, Panel, Traits, Window
from cyclescope.models.core.result import IndexFit, Scale
from cyclescope.models.core.screening import doubts, redundant_totals, screened
from cyclescope.models.estimators.annual.fit import AnnualFit
from cyclescope.models.estimators.monthly import activity
from cyclescope.models.estimators.monthly.activity import MonthlyOptions, shock_windows
from cyclescope.models.estimators.monthly.equal_weights import correlations_of
from cyclescope.models.estimators.monthly.results import FactorFit
from cyclescope.models.forecasting import target
from cyclescope.models.forecasting.contract import Backtest, Joint
from cyclescope.models.indices.anchoring import anchor_of, anchored
from cyclescope.models.indices.coverage import support
from cyclescope.models.indices.dating import date_cycles, level_of
from cyclescope.models.indices.estimators import ESTIMATORS
from cyclescope.models.indices.rivals import rival_rows
from cyclescope.models.indices.support import THIN_BELOW, support_of, thin_note

_INDEX_COLUMNS = ("date", "value", "lower", "upper", "growth", "indicator_count")
_DIAGNOSTICS = ("r_hat", "effective_sample_size", "log_likelihood")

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


class IndexRecipe:
    Settings: ClassVar[type[Options]] = Options
    """Beside those of the estimator, the dating and the analyses."""
    backtest: ClassVar[Backtest | None] = None

    def __init__(self, inputs: EntityInputs) -> None:
        self.inputs, self.definition, self.settings = inputs, inputs.definition, inputs.settings
        self.estimator = ESTIMATORS[inputs.definition.estimator]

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
        panel, left_out = self.screen(self.panel())
        estimate = self._estimate_monthly if isinstance(self.settings, MonthlyOptions) else self.estimator.estimate
        fit = estimate(panel, self.settings, self.inputs.random_stream(), self.inputs.quick)
        fit = replace(fit, left_out=left_out | dict(fit.left_out))
        return self.scale(
            self.sign(fit.noting(*self._doubts(panel), *self._mixed_spans(fit), *self._not_converged(fit)))
        )

    def update(self, held: Held) -> IndexFit:
        """The index at an earlier fit's parameters, sign and scale."""
        fit = self._smoothed(held)
        if self.estimator.is_anchored:
            fit = anchored(fit, held["anchor"], self.definition.frequency)
        return replace(fit, **held["outcome"]).noting(*held["notes"])

    def held(self, fit: IndexFit) -> Held:
        ratios = [(day.isoformat(), ratio) for day, ratio in fit.scale.shock_ratios.items()]
        held = {"model": fit.held(), "scale": (fit.scale.intercept, fit.scale.slope, ratios)}
        smoothed, share = self._smoothed(held), self.inputs.share
        return held | {
            "anchor": self.estimator.is_anchored and anchor_of(fit, smoothed, self.definition.frequency),
            "outcome": {name: getattr(fit, name) for name in ("converged", "iterations", "left_out", *_DIAGNOSTICS)},
            "notes": [note for note in fit.notes if note not in smoothed.notes],  # the others follow the data
            "joint": share and share.held,
        }

    def run(self) -> EntityFit:
        held = unpack(self.inputs.held) if self.inputs.held else {}
        fit = self.update(held) if held else self.estimate()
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
            diagnostics={name: value for name in _DIAGNOSTICS if (value := getattr(fit, name)) is not None},
            left_out=fit.left_out,
            notes=(*fit.notes, *notes, *cycles.notes),
            evaluate=lambda rows, day: fit.predict(self.prepare(rows), day),
            held=None if held else pack({**self.held(fit), "cycles": cycles.held}),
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

    def sign(self, fit: IndexFit) -> IndexFit:
        """By the indicators that the definition names or, if the entity has none of them, by the scale."""
        sign, notes = self.definition.sign, []
        direction = scaling.direction(fit.loadings, sign)
        if direction is None and self.definition.scale:
            usual = _outside_shocks(fit)
            correlation = self.scale_series(fit).without_breaks(usual)[0].correlation(usual)
            if abs(correlation) < scaling.TRACKS:  # too loose to say which way is up
                known = {i.name: i.cyclicality for i in self.definition.indicators if i.cyclicality}
                direction = scaling.direction(fit.loadings, known)
            direction = direction or (1 if correlation >= 0 else -1)
        fit = fit.rescaled(Scale(slope=-1)) if direction == -1 else fit
        if self.definition.sign_by_vote:
            if contrary := [name for name, value in scaling.signed_loadings(fit.loadings, sign).items() if value < 0]:
                notes.append(f"The loading of {' and '.join(contrary)} has the opposite of the usual sign.")
            return fit.noting(*notes)
        for name, rises in sign.items():
            notes.append(f"The index {'rises' if rises > 0 else 'falls'} with {name}.")
            if scaling.is_weak(fit.loadings, name):
                notes.append(f"But {name} hardly moves with the others, so the index may be upside down. Change sign.")
        return fit.noting(*notes)

    def scale(self, fit: IndexFit) -> IndexFit:
        definition, usual = self.definition, _outside_shocks(fit)
        if definition.scale is None:
            return fit if self.estimator.has_units else fit.rescaled(scaling.standardizing(usual))
        series = self.scale_series(fit)
        if definition.scale_method == "calibrated":
            scale, notes = calibrate(fit.values, fit.dates, np.isnan(usual), series.rows)
            return fit.rescaled(scale).noting(*notes)
        series, breaks = series.without_breaks(usual)
        fit = fit.noting(*breaks)
        scale, correlation = series.match(usual, definition.scale_method == "centered"), series.correlation(usual)
        if definition.average_until:
            scale = scaling.zero_at_mean(
                scale, usual, fit.index["date"].dt.year().to_numpy() <= definition.average_until
            )
        if correlation < 0 and definition.sign and not definition.sign_by_vote:
            raise EstimationError(
                f"With the declared sign, the index falls as {series.name} rises (correlation {correlation:.2f}), "
                "so it cannot take its units. Change sign or scale."
                + (f" {correlations_of(fit).describe(fit.names)}" if isinstance(fit, FactorFit) else "")
            )
        if definition.sign_by_vote and definition.scale.national:  # a region need not follow the nation
            return fit.rescaled(scale)
        if correlation < scaling.TRACKS:
            doubtful = "scale is" if definition.sign_by_vote else "scale and sign are"
            fit = fit.noting(
                f"The index correlates only {correlation:.2f} with {series.name}, so its {doubtful} doubtful."
            )
        return fit.rescaled(scale).noting(*series.shock_notes(scale.apply(fit.values), usual))

    def scale_series(self, fit: IndexFit) -> scaling.ScaleSeries:
        scale = self.definition.scale
        assert scale is not None
        rows = self.inputs.references.filter(variable=scale.name)
        if scale.transformation in ("growth", "log_growth", "difference"):  # at an annual rate
            rows = rows.with_columns(pl.col("value") * pl.col("frequency").replace_strict(PERIODS_PER_YEAR))
        return self._beside(fit, scale.variable, rows)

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

    def yardstick(self, fit: IndexFit) -> scaling.ScaleSeries | None:
        """What the index and its rivals are judged by: its scale or target, and the entity's own if it has one."""
        definition, scale, entity = self.definition, self.definition.scale, self.inputs.entity
        is_borrowed = scale is not None and definition.source_of(scale, entity) != entity
        if scale is None or is_borrowed:
            own = [i.name for i in definition.indicators if scale and i.variable == scale.variable and not i.national]
            for name in filter(None, [*own, definition.target]):
                if not (rows := self.inputs.indicators.filter(variable=name)).is_empty():
                    return self._beside(fit, name, rows)
        if scale is None:
            return None
        series = self.scale_series(fit).without_breaks(_outside_shocks(fit))[0]
        return replace(series, name="national_" * is_borrowed + series.name)

    def _smoothed(self, held: Held) -> IndexFit:
        intercept, slope, ratios = held["scale"]
        scale = Scale(intercept, slope, {date.fromisoformat(day): ratio for day, ratio in ratios})
        fit = self.estimator.smooth(self.panel(), self.settings, held["model"])
        return fit if scale == Scale() else fit.rescaled(scale)

    def _beside(self, fit: IndexFit, name: str, rows: pl.DataFrame) -> scaling.ScaleSeries:
        frequency = self.definition.frequency
        is_monthly_growth = frequency == "monthly" and not self.definition.is_year_on_year
        return scaling.ScaleSeries(name, rows, frequency, period_of(fit.dates, frequency), is_monthly_growth)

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
            return self.scale_series(fit).correlation(_outside_shocks(fit))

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


def _outside_shocks(fit: IndexFit) -> Floats:
    return fit.values if fit.shocked is None else np.where(fit.shocked, np.nan, fit.values)
