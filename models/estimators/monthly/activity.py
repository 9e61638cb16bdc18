"""The monthly index of Arias, Gascon and Rapach (2016): the factor itself, with shocks set apart."""

from collections.abc import Collection
from dataclasses import replace
from datetime import date

import numpy as np
from pydantic import Field

from cyclescope.catalog.calendars import date_of, month_of
from cyclescope.catalog.episodes import SPRING_2020
from cyclescope.catalog.errors import EstimationError
from cyclescope.models.core.options import Options
from cyclescope.models.core.panel import Panel, Window
from cyclescope.models.core.scaling import signed_loadings
from cyclescope.models.core.screening import screened
from cyclescope.models.estimators.monthly.fit import FitOptions, fit_panel, unusable
from cyclescope.models.estimators.monthly.results import MAX_REPLICATIONS, FactorFit

# Interquartile ranges from the median. Hurricane Katrina moved New Orleans by 62; strikes and storms, by under 10.
_SHOCK_DISTANCE = 20
_LEVEL_WITH_SIGNS = 0.2  # with three signs to get right, independent series pass one time in twenty
_UNINFORMED = 0.9  # the share of the factor's variance that is left where the data say next to nothing


class MonthlyOptions(Options):
    replications: int = Field(200, ge=0, le=MAX_REPLICATIONS)
    noise_floor: float = Field(0.25, ge=1e-6, le=1)
    shock_start: date = SPRING_2020.first
    shock_months: int = Field(10, ge=0, le=60)


def shock_windows(panel: Panel, options: MonthlyOptions, signals: Collection[str]) -> tuple[Window, ...]:
    """The months from `shock_start`, and as many from each month in which one of the `signals` collapses."""
    if not options.shock_months:
        return ()
    months = options.shock_months + 12 * panel.traits.is_year_on_year  # a change over a year meets the shock twice
    onsets = [month_of(options.shock_start)]
    collapses: set[int] = set()
    for name, frequency, column in zip(panel.names, panel.frequencies, panel.values.T, strict=True):
        if name in signals and frequency == "monthly":
            low, middle, high = np.nanpercentile(column, [25, 50, 75])
            if high > low:
                collapses.update(panel.periods[column < middle - _SHOCK_DISTANCE * (high - low)].tolist())
    for month in sorted(collapses):
        if not any(onset <= month < onset + months for onset in onsets):
            onsets.append(month)
    edges = (date_of(np.array([onset, onset + months - 1]), "monthly").tolist() for onset in sorted(onsets))
    return tuple((first, last) for first, last in edges if np.datetime64(first) <= panel.dates[-1])


def screen(panel: Panel, options: MonthlyOptions) -> dict[str, str]:
    return unusable(panel, _fit_options(panel, options))


def estimate(panel: Panel, options: MonthlyOptions, seed: np.random.SeedSequence, quick: bool = False) -> FactorFit:
    fit = _fit_with_signs(panel, _fit_options(panel, options))
    if options.replications and not quick:
        fit = fit.with_variance(fit.bootstrap_variance(options.replications, seed))
    found = [
        f"Employment collapsed in {first:%Y-%m}, so the months to {last:%Y-%m} are treated as a shock."
        for first, last in panel.traits.set_apart
        if first != options.shock_start.replace(day=1)
    ]
    return fit.noting(*found, *_thin_end(fit))


def _fit_options(panel: Panel, options: MonthlyOptions) -> FitOptions:
    return FitOptions(
        aggregation="average" if panel.traits.is_year_on_year else "growth",
        exclude=panel.traits.set_apart,
        shock=True,
        noise_floor=options.noise_floor,
        min_factor_persistence=0,
    )


def _fit_with_signs(whole: Panel, options: FitOptions) -> FactorFit:
    """A countercyclical series that rises with the procyclical ones is left out: its next jump would read as a boom."""
    left_out, signs = dict[str, str](), whole.traits.signs
    while True:
        panel = screened(whole, left_out)
        fit = fit_panel(panel, options)
        if fit.degeneracy:
            fit = _fit_signed_series_alone(panel, options, fit.degeneracy)
            return replace(fit, left_out=left_out | dict(fit.left_out))
        agreeing = signed_loadings(fit.loadings, signs)
        rising = sum(value for name, value in agreeing.items() if signs[name] > 0) or sum(agreeing.values())
        contrary = [name for name, value in agreeing.items() if signs[name] < 0 and value * rising < 0]
        if not contrary:
            return replace(fit.mirrored() if rising < 0 else fit, left_out=left_out)
        left_out[contrary[0]] = "it rises in good times in these data"


def _fit_signed_series_alone(panel: Panel, options: FitOptions, flaw: str) -> FactorFit:
    """In a small metro, noisy series of pay and hours can hide a cycle that employment and unemployment share.

    Their signs are known beforehand, which makes up for a weaker test of independence.
    """
    signs = panel.traits.signs
    signed = panel.keep([i for i, name in enumerate(panel.names) if name in signs])
    if len(signed.names) >= max(panel.traits.fewest_series, 3) and "monthly" in signed.frequencies:
        fit = fit_panel(signed, options, level=_LEVEL_WITH_SIGNS)
        agreement = np.sign(list(signed_loadings(fit.loadings, signs).values())).sum()
        if not fit.degeneracy and abs(agreement) == len(signed.names):
            note = f"The evidence of a common cycle is weak, and only {', '.join(signed.names)} are used."
            others = {name: "with it the indicators share no cycle" for name in panel.names if name not in signs}
            return replace(fit if agreement > 0 else fit.mirrored(), notes=(note, *fit.notes), left_out=others)
    raise EstimationError(f"The indicators share no cycle ({flaw}). Add a monthly series that follows it closely.")


def _thin_end(fit: FactorFit) -> list[str]:
    left = fit.factor_variance * (1 - fit.parameters.factor_persistence**2)
    informed = np.flatnonzero((left < _UNINFORMED) | fit.panel.within(fit.panel.traits.set_apart))
    if not len(informed) or informed[-1] == len(left) - 1:
        return []
    month = fit.dates[informed[-1]].astype("datetime64[M]")
    return [f"After {month} the data say almost nothing, so the index is near its mean. Add monthly labor data."]
