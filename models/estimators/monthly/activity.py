"""The monthly index of Arias, Gascon and Rapach (2016): the factor itself, with shocks set apart."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np
from pydantic import Field

from cyclescope.catalog.calendars import date_of, month_of
from cyclescope.catalog.episodes import SPRING_2020
from cyclescope.catalog.errors import EstimationError
from cyclescope.models.core.options import Options
from cyclescope.models.core.panel import Floats, Panel, Window
from cyclescope.models.core.scaling import TRACKS, signed_loadings
from cyclescope.models.core.screening import screened
from cyclescope.models.estimators.monthly.equal_weights import correlations_of, with_equal_weights
from cyclescope.models.estimators.monthly.fit import FitOptions, fit_panel, unusable
from cyclescope.models.estimators.monthly.results import MAX_REPLICATIONS, FactorFit

# Interquartile ranges from the median. Hurricane Katrina moved New Orleans by 62, and Ida by 15; recessions, under 10.
_SHOCK_DISTANCE = 20
_WILD_DISTANCE = 10
_LEVEL_WITH_SIGNS = 0.2  # with three signs to get right, independent series pass one time in twenty
_CLEARLY_CLOSER = 0.1  # in correlation with the scale's series
_FOLLOWS_MEAN = 0.8  # about what a sound factor reaches if one series of three is pure noise


class MonthlyOptions(Options):
    replications: int = Field(200, ge=0, le=MAX_REPLICATIONS)
    noise_floor: float = Field(0.25, ge=1e-6, le=1)
    shock_start: date = SPRING_2020.first
    shock_months: int = Field(10, ge=0, le=60)


@dataclass(frozen=True)
class Knowledge:
    """What an index's definition tells the estimator beside the panel."""

    cyclicality: Mapping[str, int] = field(default_factory=dict)
    """1 or -1 for the series whose direction is known."""
    signals: Collection[str] = ()
    """The series whose jumps mark a disaster."""
    tracking: Callable[[FactorFit], float] | None = None
    """A fit's correlation with the series that the index is to follow."""


def shock_windows(panel: Panel, options: MonthlyOptions, signals: Collection[str]) -> tuple[Window, ...]:
    """The months from `shock_start`, and as many from each month in which one of the `signals` collapses."""
    if not options.shock_months:
        return ()
    months = options.shock_months + 12 * panel.traits.is_year_on_year  # a change over a year meets the shock twice
    onsets = [month_of(options.shock_start)]
    for month in panel.periods[(_distances(panel, signals) < -_SHOCK_DISTANCE).any(axis=1)].tolist():
        if not any(onset <= month < onset + months for onset in onsets):
            onsets.append(month)
    edges = (date_of(np.array([onset, onset + months - 1]), "monthly").tolist() for onset in sorted(onsets))
    return tuple((first, last) for first, last in edges if np.datetime64(first) <= panel.dates[-1])


def _distances(panel: Panel, signals: Collection[str]) -> Floats:
    """Months by series: the monthly `signals` in interquartile ranges from their medians, and zero for the rest."""
    distances = np.zeros(panel.values.shape)
    for i, (name, frequency) in enumerate(zip(panel.names, panel.frequencies, strict=True)):
        if name in signals and frequency == "monthly":
            low, middle, high = np.nanpercentile(panel.values[:, i], [25, 50, 75])
            if high > low:
                distances[:, i] = (panel.values[:, i] - middle) / (high - low)
    return distances


def screen(panel: Panel, options: MonthlyOptions) -> dict[str, str]:
    return unusable(panel, _fit_options(panel, options))


def estimate(
    panel: Panel,
    options: MonthlyOptions,
    seed: np.random.SeedSequence,
    quick: bool = False,
    known: Knowledge | None = None,
) -> FactorFit:
    """By maximum likelihood, or with equal weights where that finds no factor or a clearly worse one."""
    known = known or Knowledge(panel.traits.signs)
    # One such month can hold half a series' variance, and so set its weight in all the others.
    # A change over a year can lie as far out in a plain recession.
    signals = known.signals if options.shock_months and not panel.traits.is_year_on_year else ()
    is_wild = (np.abs(_distances(panel, signals)) > _WILD_DISTANCE).any(axis=1)
    is_wild &= ~panel.within(panel.traits.set_apart)
    fit = _fit_with_signs(panel, _fit_options(panel, options), panel.periods[is_wild].tolist())
    if equal := _equal_weights_if_better(fit, known):
        fit = equal
    elif fit.degeneracy:
        raise EstimationError(
            f"The indicators share no cycle ({fit.degeneracy}). {correlations_of(fit).describe(fit.names)} "
            "Check that each enters as a change and not as a trending level, drop one that follows none of the others, "
            "or add a monthly series that follows the cycle closely, such as employment or unemployment."
        )
    elif options.replications and not quick:
        fit = fit.with_variance(fit.bootstrap_variance(options.replications, seed))
    found = [
        f"Employment collapsed in {first:%Y-%m}, so the months to {last:%Y-%m} are treated as a shock."
        for first, last in panel.traits.set_apart
        if first != options.shock_start.replace(day=1)
    ]
    if is_wild.any():
        months = ", ".join(f"{day!s:.7}" for day in panel.dates[is_wild])
        found.append(f"Employment jumped in {months}, whose values take no part in estimation.")
    return fit.noting(*found)


def _fit_options(panel: Panel, options: MonthlyOptions) -> FitOptions:
    return FitOptions(
        aggregation="average" if panel.traits.is_year_on_year else "growth",
        exclude=panel.traits.set_apart,
        shock=True,
        noise_floor=options.noise_floor,
        min_factor_persistence=0,
    )


def _fit_with_signs(whole: Panel, options: FitOptions, wild: list[int]) -> FactorFit:
    """A countercyclical series that rises with the procyclical ones is left out: its next jump would read as a boom."""
    left_out, signs = dict[str, str](), whole.traits.signs
    while True:
        panel = screened(whole, left_out)
        fit = fit_panel(panel, options, wild=wild)
        if fit.degeneracy:
            fit = _fit_signed_series_alone(panel, options, wild) or fit
            return replace(fit, left_out=left_out | dict(fit.left_out))
        agreeing = signed_loadings(fit.loadings, signs)
        rising = sum(value for name, value in agreeing.items() if signs[name] > 0) or sum(agreeing.values())
        contrary = [name for name, value in agreeing.items() if signs[name] < 0 and value * rising < 0]
        if not contrary:
            return replace(fit.mirrored() if rising < 0 else fit, left_out=left_out)
        left_out[contrary[0]] = "it rises in good times in these data"


def _fit_signed_series_alone(panel: Panel, options: FitOptions, wild: list[int]) -> FactorFit | None:
    """In a small metro, noisy series of pay and hours can hide a cycle that employment and unemployment share.

    Their signs are known beforehand, which makes up for a weaker test of independence.
    """
    signs = panel.traits.signs
    signed = panel.keep([i for i, name in enumerate(panel.names) if name in signs])
    if len(signed.names) >= max(panel.traits.fewest_series, 3) and "monthly" in signed.frequencies:
        fit = fit_panel(signed, options, level=_LEVEL_WITH_SIGNS, wild=wild)
        agreement = np.sign(list(signed_loadings(fit.loadings, signs).values())).sum()
        if not fit.degeneracy and abs(agreement) == len(signed.names):
            note = f"The evidence of a common cycle is weak, and only {', '.join(signed.names)} are used."
            others = {name: "with it the indicators share no cycle" for name in panel.names if name not in signs}
            return replace(fit if agreement > 0 else fit.mirrored(), notes=(note, *fit.notes), left_out=others)
    return None


def _equal_weights_if_better(fit: FactorFit, known: Knowledge) -> FactorFit | None:
    """A sound fit is judged by the scale's series or, lacking one, by how far its smooth series' mean is from it."""
    if not (fit.degeneracy or known.tracking or fit.panel.traits.is_year_on_year):
        return None
    correlations = correlations_of(fit)
    signs = correlations.signs(np.array([known.cyclicality.get(name, 0) for name in fit.names]))
    if (fit.degeneracy or not known.tracking) and not correlations.show_a_cycle(signs):
        return None
    equal = with_equal_weights(fit, signs, correlations.mean(signs))
    if fit.degeneracy:
        why = "Maximum likelihood found no common factor"
    elif known.tracking:
        ours, theirs = float(np.sign(fit.parameters.loadings @ signs)) * known.tracking(fit), known.tracking(equal)
        if theirs < max(ours + _CLEARLY_CLOSER, TRACKS):
            return None
        why = f"The estimated weights follow the scale's series less well ({ours:.2f} against {theirs:.2f})"
    else:
        usual = ~fit.panel.within(fit.panel.traits.set_apart)
        if (agreement := abs(np.corrcoef(fit.factor[usual], equal.factor[usual])[0, 1])) >= _FOLLOWS_MEAN:
            return None
        why = f"The estimated factor correlates only {agreement:.2f} with the indicators' mean"
    against = [name for name, sign in zip(fit.names, signs, strict=True) if sign < 0]
    turned = f", with {' and '.join(against)} turned over" if against else ""
    return equal.noting(f"{why}, so the indicators have equal weights{turned}.", correlations.describe(fit.names))
