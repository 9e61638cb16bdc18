"""One entity's probabilities of recession and of contracting, from Markov-switching models."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from cyclescope.models.core.panel import Floats
from cyclescope.models.cycles.chauvet_hamilton import chauvet_hamilton
from cyclescope.models.cycles.phases import Recession
from cyclescope.models.estimators.markov_switching.episodes import Prior
from cyclescope.models.estimators.markov_switching.fit import MAXIMUM_R_HAT, Regimes, fit_regimes, regime_prior

FORECAST_WEEKS = 52

_DRAWS, _QUICK_DRAWS = 2000, 100  # one divides the other, so that quick and full fits pair off evenly
_STORED_WEEKS_AHEAD = 2 * FORECAST_WEEKS  # a state may end a year before the rest

_RECESSION_PRIOR = regime_prior(shortest=13, weeks_per_observation=8, renewal=0.5)
_PAPER_PRIOR = regime_prior(shortest=1, weeks_per_observation=1)
_CONTRACTION_PRIOR = regime_prior(shortest=8, weeks_per_observation=4, renewal=0.5)
_CONTRACTION_BELOW = 0.75  # standard deviations under the median momentum
_KNEE = 10.0  # a lower one would leave three weeks of thirtyfold claims in doubt


@dataclass(frozen=True)
class Switching:
    """A Markov-switching model of a series' distance from a threshold, below which a recession's mean lies."""

    threshold: float
    knee: float | None
    """Beyond this distance values are compressed by asinh, so that 2020 does not set the variance."""
    deviation: float
    regimes: Regimes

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
        return cls(threshold, knee, float(values.std()), regimes)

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


def recession_probabilities(
    series: Floats, signal: Floats, below: float, as_paper: bool, seeds: Sequence[np.random.SeedSequence], quick: bool
) -> Probabilities:
    """A recession's mean lies more than `below` standard deviations under that of the series.

    `signal` is the labor market's momentum. Weeks without one have no probability of contracting.
    """
    draws, threshold = _QUICK_DRAWS if quick else _DRAWS, float(series.mean() - below * series.std())
    knee, prior = (None, _PAPER_PRIOR) if as_paper else (float(series.std()) / 2, _RECESSION_PRIOR)
    recession = Switching.fit(series, threshold, knee, prior, draws, seeds[0])
    known, (smoothed, filtered), contraction, notes = np.isfinite(signal), np.full((2, len(signal)), np.nan), None, []
    if known.any():
        contraction = Switching.fit(signal[known], -_CONTRACTION_BELOW, _KNEE, _CONTRACTION_PRIOR, draws // 2, seeds[1])
        smoothed[known], filtered[known] = contraction.regimes.smoothed, contraction.regimes.filtered
    else:
        notes.append(
            "There is no probability of contracting: it needs two years of weekly claims, "
            "or of the monthly unemployment rate or employment."
        )
    r_hat = max(model.regimes.r_hat for model in (recession, contraction) if model)
    if r_hat > MAXIMUM_R_HAT and not quick:
        notes.append(f"The recession probabilities have not converged: R-hat is {r_hat:.2f}. Try another --seed.")
    columns = {"probability": recession.regimes.smoothed, "filtered": recession.regimes.filtered}
    columns |= {"contracting": smoothed, "contracting_filtered": filtered}
    # A spell just at the threshold can be probable by the model and yet have a mean above it.
    called = [call.recession for call in chauvet_hamilton(recession.regimes.smoothed)]
    recessions = [spell for spell in called if series[spell.periods].mean() < threshold]
    return Probabilities(columns, recessions, recession, contraction, r_hat <= MAXIMUM_R_HAT, tuple(notes))


def _distance(series: Floats, threshold: float, knee: float | None) -> Floats:
    return series - threshold if knee is None else np.arcsinh((series - threshold) / knee)
