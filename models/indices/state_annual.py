"""The annual index of state economic activity since 1871, after Hoon, Liu, Müller and Zheng (2025)."""

from datetime import date
from typing import Any, Literal

import numpy as np
import polars as pl
from pydantic import Field, field_validator

from cyclescope.catalog.definitions import IndexDefinition
from cyclescope.catalog.errors import EstimationError, InputError, NotEnoughDataError, suggestion
from cyclescope.models.analysis.history import BASE_YEAR
from cyclescope.models.core.inputs import EntityInputs
from cyclescope.models.core.panel import Floats, Panel
from cyclescope.models.core.scaling import MINIMUM_OVERLAP, Scale, match_moments
from cyclescope.models.cycles.bry_boschan import Rules, bry_boschan
from cyclescope.models.cycles.phases import recession_rows
from cyclescope.models.estimators.annual.coverage import select, support
from cyclescope.models.estimators.annual.fit import QUICK, AnnualOptions, sample_posterior
from cyclescope.models.indices.contract import EntityFit

_REFERENCES = ("personal_income", "wages", "nonfarm_employment", "manufacturing", "farm_products")
"""The first of these that an entity has fixes the factor's sign."""


class Settings(AnnualOptions):
    start_year: int = Field(1871, ge=1790, le=2100)
    minimum_coverage: float = Field(0.25, ge=0, le=1)
    start_categories: int = Field(1, ge=1, le=6)
    national_gdp: bool = False
    exclude: tuple[str, ...] = ()
    scaling: Literal["moments", "regression", "national"] = "moments"
    scaling_first_year: int = 1964
    scaling_last_year: int = 2021
    turning_point_window: int = Field(1, ge=1, le=10)

    @field_validator("exclude", mode="before")
    @classmethod
    def _from_commas(cls, names: Any) -> Any:
        return names.replace(",", " ").split() if isinstance(names, str) else names


def configure(definition: IndexDefinition, settings: Settings) -> IndexDefinition:
    known = [indicator.name for indicator in definition.indicators]
    for name in settings.exclude:
        if name not in known:
            raise InputError(f"The setting exclude names {name!r}, which is no indicator.{suggestion(name, known)}")
    dropped = {*settings.exclude, *(() if settings.national_gdp else ("national_gdp",))}
    kept = tuple(indicator for indicator in definition.indicators if indicator.name not in dropped)
    return definition.model_copy(update={"indicators": kept, "start": date(settings.start_year, 1, 1)})


def fit_entity(inputs: EntityInputs) -> EntityFit:
    settings: Settings = inputs.settings
    if inputs.quick:
        settings = settings.model_copy(update=QUICK)
    whole = Panel.from_long(inputs.indicators, "annual")
    panel, left_out = select(whole, settings.minimum_coverage, settings.start_categories)
    years = panel.periods + 1970
    target, notes = _scaling_target(inputs.references, years, settings)
    reference = next((name for name in _REFERENCES if name in panel.names), panel.names[0])
    posterior = sample_posterior(panel, reference, settings, inputs.random_stream())

    scale, correlation = _scale(posterior.factor, target, settings)
    if correlation < 0.3:
        notes.append(f"The index's correlation with the GDP growth that scales it is only {correlation:.2f}.")
    fit = posterior.summarize(scale)
    log_level = np.cumsum(fit.index["value"].to_numpy())
    level = 100 * np.exp((log_level - log_level[np.abs(years - BASE_YEAR).argmin()]) / 100)
    recessions = bry_boschan(log_level, Rules(settings.turning_point_window, phase=1, cycle=2))
    behind = support(panel)
    if len(thin := years[behind["crops_only"].to_numpy()]):
        notes.append(f"{len(thin)} years between {thin[0]} and {thin[-1]} rest on crops alone.")
    return EntityFit(
        converged=fit.converged,
        iterations=fit.sweeps,
        tables={
            "marts.indices": fit.index.with_columns(level=level),
            "marts.contributions": fit.contributions,
            "marts.loadings": fit.loadings,
            "marts.recessions": recession_rows(recessions, panel.dates, log_level),
            "marts.volatility": fit.volatility,
            "marts.support": behind,
        },
        diagnostics={"r_hat": fit.r_hat, "effective_sample_size": fit.effective_sample_size},
        left_out=left_out,
        notes=tuple(notes),
        evaluate=lambda rows, day: scale.intercept + scale.slope * posterior.factor_on(rows, day),
    )


def _scaling_target(references: pl.DataFrame, years: np.ndarray, settings: Settings) -> tuple[Floats, list[str]]:
    """GDP growth in the years that scale the index, NaN in the others; and a note if it is the nation's."""

    def growth(name: str) -> Floats:
        known = dict(references.filter(variable=name).select(pl.col("date").dt.year(), "value").iter_rows())
        return np.array([known.get(year, np.nan) for year in years])

    first, last = settings.scaling_first_year, settings.scaling_last_year
    own, national = (
        np.where((years >= first) & (years <= last), growth("gdp_growth"), np.nan),
        growth("national_growth"),
    )
    if settings.scaling != "national" and np.isfinite(own).sum() >= MINIMUM_OVERLAP:
        return own, []
    if np.isfinite(national).sum() < MINIMUM_OVERLAP:
        raise NotEnoughDataError(
            f"Scaling the index needs {MINIMUM_OVERLAP} years of growth in real_gdp between {years[0]} and "
            f"{years[-1]}: the state's within {first} to {last}, or the nation's."
        )
    note = f"Scaled to the nation's GDP growth, for want of its own from {first} to {last}."
    return national, [] if settings.scaling == "national" else [note]


def _scale(factor: Floats, target: Floats, settings: Settings) -> tuple[Scale, float]:
    """The scale, and the correlation with the target."""
    scale, known = match_moments(factor, target), np.isfinite(target)
    correlation = float(np.corrcoef(factor[known], target[known])[0, 1])
    if settings.scaling != "regression":
        return scale, correlation
    if correlation <= 0:
        raise EstimationError("The factor does not rise with GDP growth, so a regression cannot scale it.")
    slope = scale.slope * correlation
    return Scale(float(np.mean(target[known] - slope * factor[known])), slope), correlation
