"""The weekly index of retail trade, benchmarked to the Census months."""

from dataclasses import replace
from datetime import date
from functools import partial

import numpy as np
import polars as pl

from cyclescope.catalog.definitions import IndexDefinition, Indicator
from cyclescope.catalog.errors import InputError, suggestion
from cyclescope.models.core.inputs import Analysis, AnalysisInputs, EntityInputs
from cyclescope.models.estimators.retail.calendar import week_of
from cyclescope.models.estimators.retail.data import CENSUS, Monthly, assemble
from cyclescope.models.estimators.retail.estimate import Estimate, estimate
from cyclescope.models.estimators.retail.fit import tabulate
from cyclescope.models.estimators.retail.path import trace_path
from cyclescope.models.estimators.retail.settings import Settings
from cyclescope.models.indices.contract import EntityFit
from cyclescope.models.indices.retail_backtest import BACKTEST
from cyclescope.models.indices.retail_inputs import monthly, sources_of

__all__ = ["BACKTEST", "Settings", "analyse", "configure", "fit_entity"]

_YEARS_OF_HISTORY = 13  # for the seasonal factors and the benchmark


def configure(definition: IndexDefinition, settings: Settings) -> IndexDefinition:
    """Add and describe the series that the settings name, and choose the deflator."""
    pattern = definition.own_series
    assert pattern is not None
    indicators = {indicator.name: indicator for indicator in definition.indicators}
    if CENSUS in (*settings.series, *settings.without):
        raise InputError(f"{CENSUS} is the benchmark; `series` and `without` take daily and weekly series.")
    for name, treatment in settings.series.items():
        known = indicators.get(name) or _own(pattern, name)
        changes = treatment.model_dump(exclude_unset=True)
        indicators[name] = known.model_copy(update={"treatment": known.treatment | changes})
    for name in settings.without:
        if name not in indicators and not name.startswith(pattern.variable):
            raise InputError(f"`without` names {name}, which the index does not use.{suggestion(name, indicators)}")
        # Still declared, for no entity, so that a user's own series is not found again by its prefix.
        indicators[name] = _own(pattern, name).model_copy(update={"entities": ()})
    references = tuple(
        reference.model_copy(update={"variable": settings.deflator}) if reference.name == "prices" else reference
        for reference in definition.references
    )
    start = min(definition.start, definition.start.replace(year=settings.start.year - _YEARS_OF_HISTORY))
    changed = {"indicators": tuple(indicators.values()), "references": references, "start": start}
    return definition.model_copy(update=changed)


def fit_entity(inputs: EntityInputs) -> EntityFit:
    sources, settings, random = sources_of(inputs), inputs.settings, np.random.default_rng(inputs.random_stream())
    data = assemble(sources, settings)
    fitted = estimate(data, settings, 1 if inputs.quick else settings.starts, random)
    prices = monthly(inputs.references, "prices")
    fit = tabulate(data, fitted, sources.sales, prices, settings, random, with_ranges=not inputs.quick)
    scales = np.std(fit.index["growth"].to_numpy()) / np.nanstd(data.values[:, :-1], axis=0)
    loadings = {"variable": data.names, "category": data.categories, "value": fitted.parameters.gamma * scales}
    tables = {
        "marts.indices": fit.index.select("date", "value", "lower", "upper", "growth", "indicator_count"),
        "marts.contributions": fit.contributions,
        "marts.nowcasts": fit.nowcasts,
        "marts.loadings": pl.DataFrame(loadings),
        "marts.benchmarked_weeks": fit.index.drop("lower", "upper", "growth", "indicator_count"),
        "marts.nowcast_contributions": fit.nowcast_contributions,
        "marts.variance_shares": fit.variance_shares,
        "marts.parameters": fit.parameters,
        "marts.weekly_series": fit.weekly_series,
    }
    diagnostics = {"log_likelihood": fit.log_likelihood}
    evaluate = partial(_evaluate, inputs, sources.factors, fitted)
    return EntityFit(fit.converged, fit.iterations, tables, diagnostics, fit.left_out, fit.notes, evaluate=evaluate)


def analyse(inputs: AnalysisInputs) -> Analysis:
    """Repeat the fit's notes as warnings, so that every run says how thin the index is and what it left out."""
    return Analysis(notes=tuple(inputs.read("marts.fits").filter(status="ok")["message"].drop_nulls()))


def _evaluate(inputs: EntityInputs, factors: Monthly, fitted: Estimate, indicators: pl.DataFrame, day: date) -> float:
    """The index on a day from other data, with the parameters and the Census seasonal factors held fixed."""
    sources = replace(sources_of(replace(inputs, indicators=indicators)), factors=factors)
    week = int(week_of(np.array([day], "datetime64[D]"))[0])
    data = assemble(sources, inputs.settings, int(sources.sales.months.max(initial=week // 4 - 1)) + 1)
    if week < data.weeks[0]:
        return float(data.sales[0])
    return float(trace_path(data.with_columns(fitted.names), fitted.parameters).levels[week - data.weeks[0]])


def _own(pattern: Indicator, name: str) -> Indicator:
    return pattern.model_copy(update={"name": name, "variable": name})
