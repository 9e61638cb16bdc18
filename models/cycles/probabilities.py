"""One entity's probabilities of recession and of contracting, from Markov-switching models."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from cyclescope.models.core.held import Held
from cyclescope.models.core.mcmc import Diagnostics
from cyclescope.models.core.panel import Floats
from cyclescope.models.cycles.chauvet_hamilton import chauvet_hamilton
from cyclescope.models.cycles.phases import Recession
from cyclescope.models.estimators.markov_switching.episodes import Prior
from cyclescope.models.estimators.markov_switching.fit import Regimes, fit_regimes, regime_prior

FORECAST_WEEKS = 52

_DRAWS, _QUICK_DRAWS = 2000, 100  # one divides the other, so that quick and full fits pair off evenly
_STORED_WEEKS_AHEAD = 2 * FORECAST_WEEKS  # a state may end a year before the rest

_RECESSION_PRIOR = regime_prior(shortest=13, weeks_per_observation=8, renewal=0.5)
_PAPER_PRIOR = regime_prior(shortest=1, weeks_per_observation=1)
_CONTRACTION_PRIOR = regime_prior(shortest=8, weeks_per_observation=4, renewal=0.5)
_CONTRACTION_BELOW = 0.75  # standard deviations under the median momentum
_KNEE = 10.0  # a lower one would leave three weeks of thirtyfold claims in doubt
_MOVED = 0.05  # standard deviations: a smaller change in a value does not reopen its week's probability
_UPDATE_DRAWS = 1000  # independent, and so worth more than a chain's
_REOPENED_WEEKS, _LEAD_IN_WEEKS = 104, 312


@dataclass(frozen=True)
class Switching:
    """A Markov-switching model of a series' distance from a threshold, below which a recession's mean lies."""

    threshold: float
    knee: float | None
    """Beyond this distance values are compressed by asinh, so that 2020 does not set the variance."""
    deviation: float
    regimes: Regimes
    values: Floats
    """The distances, over their `deviation`."""

    @classmethod
    def fit(
        cls,
        series: Floats,
        threshold: float,
        knee: float | None,
        prior: Prior,
        draws: int,
        seed: np.random.SeedSequence,
    ) -> "Switching":
        values = _distance(series, threshold, knee)
        regimes = fit_regimes(values / values.std(), prior, draws, seed, _STORED_WEEKS_AHEAD)
        return cls(threshold, knee, float(values.std()), regimes, values / values.std())

    @classmethod
    def update(cls, series: Floats, held: Held) -> "Switching":
        """At the parameters of `held()`. Its paths stand until two years before the first value that has moved."""
        values, stored = _distance(series, held["threshold"], held["knee"]) / held["deviation"], held["regimes"]
        shared = min(len(values), len(held["values"]))
        moved = np.argmax(np.append(np.abs(values[:shared] - held["values"][:shared]) > _MOVED, True))
        kept = max(int(moved) - _REOPENED_WEEKS, 0)
        first, paths = max(kept - _LEAD_IN_WEEKS, 0), np.unpackbits(stored["draws"], axis=1)[:, :kept].view(np.bool_)
        parts = {"diagnostics": Diagnostics(*stored["diagnostics"]), "prior": Prior(*stored["prior"])}
        new = Regimes(**stored | parts).of_other(values[first:], min(len(paths), _UPDATE_DRAWS), _STORED_WEEKS_AHEAD)
        regimes = replace(
            new,
            draws=np.hstack([paths, np.tile(new.draws[:, kept - first :], (len(paths) // len(new.draws), 1))]),
            filtered=np.append(stored["filtered"][:kept], new.filtered[kept - first :]),
        )
        return cls(held["threshold"], held["knee"], held["deviation"], regimes, values)

    def held(self) -> Held:
        packed = {"draws": np.packbits(self.regimes.draws, axis=1), "means": None}
        return vars(self) | {"regimes": vars(self.regimes) | packed}

    def ahead(self, series: Floats, weeks: int = 0) -> Floats:
        """From another series, at these parameters: the probability in its last week, then in `weeks` more."""
        return self.regimes.ahead(_distance(series, self.threshold, self.knee) / self.deviation, weeks)


@dataclass(frozen=True)
class Probabilities:
    columns: dict[str, Floats]
    """Those of marts.probabilities."""
    recessions: list[Recession]
    recession: Switching
    contraction: Switching | None
    converged: bool
    notes: tuple[str, ...]

    def rows(self, dates: pl.Series) -> pl.DataFrame:
        return pl.DataFrame({"date": dates} | self.columns, nan_to_null=True)

    def held(self) -> Held:
        return {"recession": self.recession.held(), "contraction": self.contraction and self.contraction.held()}


def recession_probabilities(
    series: Floats,
    signal: Floats,
    below: float,
    as_paper: bool,
    seeds: Sequence[np.random.SeedSequence],
    quick: bool,
    held: Held | None = None,
) -> Probabilities:
    """A recession's mean lies more than `below` standard deviations under that of the series.

    `signal` is the labor market's momentum. Weeks without one have no probability of contracting.
    With `held`, nothing is estimated.
    """
    draws, threshold = _QUICK_DRAWS if quick else _DRAWS, float(series.mean() - below * series.std())
    knee, prior = (None, _PAPER_PRIOR) if as_paper else (float(series.std()) / 2, _RECESSION_PRIOR)
    if held:
        recession = Switching.update(series, held["recession"])
    else:
        recession = Switching.fit(series, threshold, knee, prior, draws, seeds[0])
    known, (smoothed, filtered), contraction, notes = np.isfinite(signal), np.full((2, len(signal)), np.nan), None, []
    if known.any():
        if held and held["contraction"]:
            contraction = Switching.update(signal[known], held["contraction"])
        else:
            contraction = Switching.fit(
                signal[known], -_CONTRACTION_BELOW, _KNEE, _CONTRACTION_PRIOR, draws // 2, seeds[1]
            )
        smoothed[known], filtered[known] = contraction.regimes.smoothed, contraction.regimes.filtered
    else:
        notes.append(
            "There is no probability of contracting: it needs two years of weekly claims, "
            "or of the monthly unemployment rate or employment."
        )
    unconverged = [model.regimes for model in (recession, contraction) if model and not model.regimes.converged]
    if unconverged and not quick:
        notes.append(
            f"The recession probabilities have not converged: {unconverged[0].diagnostics}. Try another --seed."
        )
    columns = {"probability": recession.regimes.smoothed, "filtered": recession.regimes.filtered}
    columns |= {"contracting": smoothed, "contracting_filtered": filtered}
    # A spell just at the threshold can be probable by the model and yet have a mean above it.
    called = [call.recession for call in chauvet_hamilton(recession.regimes.smoothed)]
    recessions = [spell for spell in called if series[spell.periods].mean() < recession.threshold]
    return Probabilities(columns, recessions, recession, contraction, not unconverged, tuple(notes))


def _distance(series: Floats, threshold: float, knee: float | None) -> Floats:
    return series - threshold if knee is None else np.arcsinh((series - threshold) / knee)
