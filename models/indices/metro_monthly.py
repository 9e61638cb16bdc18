"""The monthly metro index of Arias, Gascon and Rapach (2016): one factor, in the units of GDP growth."""

from dataclasses import replace
from datetime import date
from functools import partial

import numpy as np
import polars as pl
from pydantic import Field
from scipy.special import ndtri

from cyclescope.catalog.definitions import Declared
from cyclescope.catalog.errors import EstimationError, NotEnoughDataError
from cyclescope.models.core.calibration import Calibration, calibrate
from cyclescope.models.core.inputs import EntityInputs
from cyclescope.models.core.panel import Panel
from cyclescope.models.cycles.growth_rules import date_recessions
from cyclescope.models.cycles.phases import Flags, recession_rows
from cyclescope.models.estimators.monthly.fit import FitOptions, fit_panel, unusable_series
from cyclescope.models.estimators.monthly.results import MAX_REPLICATIONS, FactorFit, factor_on
from cyclescope.models.indices.contract import EntityFit
from cyclescope.models.metro import indicators

__all__ = ["Settings", "fit_entity"]

_LEVEL_WITH_SIGNS = 0.2  # with three signs to get right, independent series pass one time in twenty
_UNINFORMED = 0.9  # the share of the factor's variance that is left where the data say next to nothing


class Settings(Declared):
    replications: int = Field(ge=0, le=MAX_REPLICATIONS)
    income_spline: bool
    noise_floor: float = Field(ge=1e-6, le=1)
    shock_start: date
    shock_months: int = Field(ge=0, le=60)


def fit_entity(inputs: EntityInputs) -> EntityFit:
    settings: Settings = inputs.settings
    rows = _as_fitted(inputs.indicators, settings)
    panel = Panel.from_long(rows, "monthly")
    windows = indicators.shock_windows(panel, settings.shock_start, settings.shock_months)
    options = FitOptions(exclude=windows, shock=True, noise_floor=settings.noise_floor, min_factor_persistence=0)
    panel, fit, left_out = _fit(rows, options, inputs.definition.minimum_indicators)
    shocked = options.excluded(panel.periods)
    scale = calibrate(fit.factor, panel.dates, shocked, inputs.references.filter(variable="real_gdp"))

    replications = 0 if inputs.quick else settings.replications
    variance = fit.bootstrap_variance(replications, inputs.random_stream()) if replications else fit.factor_variance
    growth, margin = scale.intercept + scale.slopes * fit.factor, ndtri(0.975) * scale.slopes * np.sqrt(variance)
    log_level = np.cumsum(growth) / 12 - growth[0] / 12
    index = {"date": panel.dates, "value": growth, "lower": growth - margin, "upper": growth + margin}
    index |= {"level": 100 * np.exp(log_level / 100), "indicator_count": indicators.observed_counts(panel)}
    tables = {
        "marts.indices": pl.DataFrame(index),
        "marts.contributions": _contributions(panel, fit, scale),
        "marts.loadings": pl.DataFrame(
            {"variable": panel.names, "category": panel.categories, "value": fit.parameters.loadings}
        ),
        "marts.recessions": recession_rows(date_recessions(growth, shocked), panel.dates, log_level),
        "marts.shock_months": pl.DataFrame({"date": panel.dates[shocked]}),
    }
    found = [
        f"Employment collapsed in {first:%Y-%m}, so the months to {last:%Y-%m} are treated as a shock."
        for first, last in windows
        if first != settings.shock_start.replace(day=1)
    ]
    notes = (*fit.notes, *found, *scale.notes, *_thin_end(fit, shocked))
    diagnostics, evaluate = {"log_likelihood": fit.log_likelihood}, partial(_evaluate, fit, scale, settings)
    return EntityFit(fit.converged, fit.iterations, tables, diagnostics, left_out, notes, evaluate)


def _as_fitted(rows: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    return indicators.spline_income(rows) if settings.income_spline else rows


def _evaluate(fit: FactorFit, scale: Calibration, settings: Settings, rows: pl.DataFrame, day: date) -> float:
    own = scale.slopes[fit.dates == np.datetime64(day, "M")]
    slope = float(own[0]) if len(own) else scale.usual_slope
    return scale.intercept + slope * factor_on(fit, _as_fitted(rows, settings), day)


def _fit(rows: pl.DataFrame, options: FitOptions, fewest: int) -> tuple[Panel, FactorFit, dict[str, str]]:
    """The indicators that were used, their fit with the sign of employment, and why the rest were left out."""
    everything = Panel.from_long(rows, "monthly")
    left_out = {name: f"it {reason}" for name, reason in unusable_series(everything, options).items()}
    left_out |= indicators.redundant_total(_usable(rows, left_out, fewest))
    while True:
        panel = _usable(rows, left_out, fewest)
        fit = fit_panel(panel, options)
        if fit.degeneracy:
            return _fit_jobs_alone(panel, options, fewest, left_out, fit.degeneracy)
        loadings = dict(zip(panel.names, fit.parameters.loadings, strict=True))
        unemployment = loadings.get(indicators.UNEMPLOYMENT, 0.0)
        direction = sum(loadings.get(name, 0.0) for name in indicators.EMPLOYMENT) or -unemployment
        if direction * unemployment <= 0:
            return panel, fit if direction > 0 else fit.mirrored(), left_out
        # Kept, it would turn the next jump in unemployment into a boom.
        left_out[indicators.UNEMPLOYMENT] = "it rises with employment in these data"


def _fit_jobs_alone(
    panel: Panel, options: FitOptions, fewest: int, left_out: dict[str, str], flaw: str
) -> tuple[Panel, FactorFit, dict[str, str]]:
    """In a small metro, noisy series of pay and hours can hide a cycle that employment and unemployment share.

    Their signs are known beforehand, which makes up for a weaker test of independence.
    """
    signs = dict.fromkeys(indicators.EMPLOYMENT, 1) | {indicators.UNEMPLOYMENT: -1}
    jobs = panel.keep([i for i, name in enumerate(panel.names) if name in signs])
    if len(jobs.names) >= max(fewest, 3) and "monthly" in jobs.frequencies:
        fit = fit_panel(jobs, options, level=_LEVEL_WITH_SIGNS)
        agreement = np.sign(fit.parameters.loadings) @ [signs[name] for name in jobs.names]
        if not fit.degeneracy and abs(agreement) == len(jobs.names):
            note = "The evidence of a common cycle is weak, and only employment and unemployment are used."
            fit = replace(fit if agreement > 0 else fit.mirrored(), notes=(note, *fit.notes))
            others = {name: "with it the indicators share no cycle" for name in panel.names if name not in signs}
            return jobs, fit, left_out | others
    raise EstimationError(f"The indicators share no cycle ({flaw}). Add monthly employment.")


def _usable(rows: pl.DataFrame, left_out: dict[str, str], fewest: int) -> Panel:
    kept = rows.filter(~pl.col("variable").is_in(list(left_out)))
    names = kept["variable"].unique(maintain_order=True).to_list()
    if len(names) < fewest:
        problem = f"{fewest} indicators are needed, and the usable ones are: {', '.join(names) or 'none'}."
    elif not (kept["frequency"] == "monthly").any():
        problem = "A monthly indicator is needed, such as nonfarm_employment or unemployment_rate."
    elif not {*indicators.EMPLOYMENT, indicators.UNEMPLOYMENT} & set(names):
        problem = "Employment or the unemployment rate is needed to give the index its sign."
    else:
        return Panel.from_long(kept, "monthly")
    raise NotEnoughDataError(" ".join([problem, *(f"{name} is left out: {why}." for name, why in left_out.items())]))


def _contributions(panel: Panel, fit: FactorFit, scale: Calibration) -> pl.DataFrame:
    months = len(panel.periods)
    parts = np.column_stack([scale.slopes[:, None] * fit.contributions, np.full(months, scale.intercept)])
    return pl.DataFrame(
        {
            "date": np.tile(panel.dates, parts.shape[1]),
            "variable": np.repeat([*panel.names, "constant"], months),
            "category": np.repeat([*panel.categories, "constant"], months),
            "value": parts.T.ravel(),
        }
    )


def _thin_end(fit: FactorFit, shocked: Flags) -> list[str]:
    left = fit.factor_variance * (1 - fit.parameters.factor_persistence**2)
    informed = np.flatnonzero((left < _UNINFORMED) | shocked)
    if not len(informed) or informed[-1] == len(left) - 1:
        return []
    month = fit.dates[informed[-1]].astype("datetime64[M]")
    return [f"After {month} the data say almost nothing, so the index is near its mean. Add monthly labor data."]
