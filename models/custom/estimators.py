"""The three estimators on indicators of which nothing is known but their values."""

from datetime import date
from functools import partial

import numpy as np
import polars as pl
from pydantic import Field
from scipy.special import ndtri

from cyclescope.catalog.custom import CustomDefinition, is_yearly_change
from cyclescope.catalog.definitions import Declared
from cyclescope.catalog.errors import EstimationError, NotEnoughDataError
from cyclescope.models.core.inputs import EntityInputs
from cyclescope.models.core.panel import Floats, Panel
from cyclescope.models.core.scaling import Scale
from cyclescope.models.custom.units import Unscaled, turned
from cyclescope.models.estimators.annual.coverage import select
from cyclescope.models.estimators.annual.fit import QUICK, AnnualOptions, sample_posterior
from cyclescope.models.estimators.monthly.fit import FitOptions, fit_panel, unusable_series
from cyclescope.models.estimators.monthly.results import MAX_REPLICATIONS, factor_on
from cyclescope.models.estimators.weekly.fit import estimate_index
from cyclescope.models.estimators.weekly.prediction import index_reader
from cyclescope.models.indices.contract import EntityFit
from cyclescope.models.indices.state_weekly import QUICK_SWEEPS
from cyclescope.models.metro.indicators import observed_counts, shock_windows


class MonthlySettings(Declared):
    replications: int = Field(200, ge=0, le=MAX_REPLICATIONS)
    noise_floor: float = Field(0.25, ge=1e-6, le=1)
    shock_start: date = date(2020, 3, 1)
    shock_months: int = Field(10, ge=0, le=60)


def fit_weekly(inputs: EntityInputs, definition: CustomDefinition) -> Unscaled:
    settings = inputs.settings
    if inputs.quick:
        settings = settings.model_copy(update={"sweeps": min(settings.sweeps, QUICK_SWEEPS)})
    fit = estimate_index(Panel.from_long(inputs.indicators, "weekly"), None, settings, inputs.random_stream())
    _require_enough(definition, fit.panel, dict(fit.left_out))
    diagnostics = {"r_hat": fit.r_hat, "effective_sample_size": fit.effective_sample_size}
    tables = _tables(fit.index, fit.contributions, fit.loadings)
    return Unscaled(EntityFit(fit.converged, fit.sweeps, tables, diagnostics, fit.left_out, evaluate=index_reader(fit)))


def fit_monthly(inputs: EntityInputs, definition: CustomDefinition) -> Unscaled:
    settings: MonthlySettings = inputs.settings
    is_yearly, whole = definition.is_year_on_year, Panel.from_long(inputs.indicators, "monthly")
    # A change over a year meets the shock again a year later.
    months = settings.shock_months and settings.shock_months + 12 * is_yearly
    options = FitOptions(
        aggregation="average" if is_yearly else "growth",
        exclude=shock_windows(whole, settings.shock_start, months),
        shock=True,
        noise_floor=settings.noise_floor,
        min_factor_persistence=0,
    )
    left_out = {name: f"it {reason}" for name, reason in unusable_series(whole, options).items()}
    _require_enough(definition, whole, left_out)
    panel = Panel.from_long(inputs.indicators.filter(~pl.col("variable").is_in(list(left_out))), "monthly")
    fit = fit_panel(panel, options)
    if fit.degeneracy:
        raise EstimationError(f"The indicators share no cycle ({fit.degeneracy}).")
    replications = 0 if inputs.quick else settings.replications
    variance = fit.bootstrap_variance(replications, inputs.random_stream()) if replications else fit.factor_variance
    margin = ndtri(0.975) * np.sqrt(variance)
    index = {"date": panel.dates, "value": fit.factor, "lower": fit.factor - margin, "upper": fit.factor + margin}
    tables = _tables(
        pl.DataFrame(index | {"indicator_count": observed_counts(panel)}),
        _contribution_rows(panel, fit.contributions),
        pl.DataFrame({"variable": panel.names, "category": panel.categories, "value": fit.parameters.loadings}),
    )
    diagnostics = {"log_likelihood": fit.log_likelihood}
    notes = (*fit.notes, *_mixed_spans(definition, panel))
    fitted = EntityFit(fit.converged, fit.iterations, tables, diagnostics, left_out, notes, partial(factor_on, fit))
    return Unscaled(fitted, options.excluded(panel.periods))


def fit_annual(inputs: EntityInputs, definition: CustomDefinition) -> Unscaled:
    settings: AnnualOptions = inputs.settings.model_copy(update=QUICK) if inputs.quick else inputs.settings
    # The priors take the mean of the series for the factor, so those that fall in a boom are turned over.
    usable, _ = select(Panel.from_long(inputs.indicators, "annual"), 0, 1)
    component = dict(zip(usable.names, _first_component(usable), strict=True))
    signs = pl.when(pl.col("variable").is_in([name for name in component if component[name] < 0])).then(-1).otherwise(1)
    panel, left_out = select(Panel.from_long(turned(inputs.indicators, signs), "annual"), 0, 1)
    _require_enough(definition, panel, left_out)
    posterior = sample_posterior(panel, max(component, key=component.__getitem__), settings, inputs.random_stream())
    fit = posterior.summarize(Scale(0.0, 1.0))

    def evaluate(rows: pl.DataFrame, day: date) -> float:
        return posterior.factor_on(turned(rows, signs), day)

    diagnostics = {"r_hat": fit.r_hat, "effective_sample_size": fit.effective_sample_size}
    tables = _tables(fit.index, fit.contributions, turned(fit.loadings, signs))
    return Unscaled(EntityFit(fit.converged, fit.sweeps, tables, diagnostics, left_out, evaluate=evaluate))


def _mixed_spans(definition: CustomDefinition, panel: Panel) -> list[str]:
    spans = ("the period before", "a year before")
    others = [
        indicator.name
        for indicator in definition.indicators
        if indicator.name in panel.names and is_yearly_change(indicator) == (not definition.is_year_on_year)
    ]
    usual, other = spans[definition.is_year_on_year], spans[not definition.is_year_on_year]
    return [f"The index compares with {usual}, but {name} with {other}, so it turns at other times." for name in others]


def _first_component(panel: Panel) -> Floats:
    """Its largest loading is positive."""
    values = np.nan_to_num((panel.values - np.nanmean(panel.values, axis=0)) / np.nanstd(panel.values, axis=0))
    loadings = np.linalg.eigh(np.einsum("ti,tj->ij", values, values))[1][:, -1]
    return np.asarray(loadings * np.sign(loadings[np.abs(loadings).argmax()]))


def _require_enough(definition: CustomDefinition, panel: Panel, left_out: dict[str, str]) -> None:
    used, fewest = [name for name in panel.names if name not in left_out], definition.minimum_indicators
    reasons = "".join(f" {name} is left out: {why}." for name, why in left_out.items())
    if len(used) < fewest:
        raise NotEnoughDataError(f"It needs {fewest} indicators and has {', '.join(used) or 'none'}.{reasons}")
    if lost := [i.name for i in definition.indicators if i.required and i.name in left_out]:
        raise NotEnoughDataError(f"It cannot do without {lost[0]}.{reasons}")


def _contribution_rows(panel: Panel, parts: Floats) -> pl.DataFrame:
    labels = pl.DataFrame({"variable": [*panel.names, "constant"], "category": [*panel.categories, "constant"]})
    rows = pl.DataFrame({"date": panel.dates}).join(labels, how="cross", maintain_order="left_right")
    return rows.with_columns(value=np.pad(parts, ((0, 0), (0, 1))).ravel())


def _tables(index: pl.DataFrame, contributions: pl.DataFrame, loadings: pl.DataFrame) -> dict[str, pl.DataFrame]:
    return {"marts.indices": index, "marts.contributions": contributions, "marts.loadings": loadings}
