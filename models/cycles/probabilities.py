"""One entity's probabilities of recession and of contracting, from Markov-switching models."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from cyclescope.models.core.panel import Floats
from cyclescope.models.core.result import IndexFit
from cyclescope.models.cycles.momentum import momentum
from cyclescope.models.estimators.markov_switching.fit import MAXIMUM_R_HAT, Regimes, fit_regimes, regime_prior

FORECAST_WEEKS = 52

_DRAWS, _QUICK_DRAWS = 2000, 100  # one divides the other, so that quick and full fits pair off evenly
_STORED_WEEKS_AHEAD = 2 * FORECAST_WEEKS  # a state may end a year before the rest

_CONTRACTION_BELOW = 0.75  # standard deviations under the median momentum
_RECESSION_PRIOR = regime_prior(shortest=13, weeks_per_observation=8)
_CONTRACTION_PRIOR = regime_prior(shortest=8, weeks_per_observation=4)


@dataclass(frozen=True)
class Probabilities:
    rows: pl.DataFrame
    regimes: Regimes
    converged: bool
    notes: tuple[str, ...]


def recession_probabilities(
    fit: IndexFit, references: pl.DataFrame, below: float, seeds: Sequence[np.random.SeedSequence], quick: bool
) -> Probabilities:
    """A recession's mean lies more than `below` standard deviations under the index's."""
    draws, signal = _QUICK_DRAWS if quick else _DRAWS, momentum(references, fit.dates)
    regimes = recession_regimes(fit.values, below, draws, seeds[0])
    contracting, timely_r_hat = _contracting(signal, draws // 2, seeds[1])
    columns = {"date": fit.dates, "probability": regimes.smoothed, "filtered": regimes.filtered} | contracting
    r_hat, notes = max(regimes.r_hat, timely_r_hat), []
    if np.isnan(signal).all():
        notes.append(
            "There is no probability of contracting: it needs two years of weekly claims, "
            "or of the monthly unemployment rate or employment."
        )
    if r_hat > MAXIMUM_R_HAT and not quick:
        notes.append(f"The recession probabilities have not converged: R-hat is {r_hat:.2f}. Try another --seed.")
    return Probabilities(pl.DataFrame(columns, nan_to_null=True), regimes, r_hat <= MAXIMUM_R_HAT, tuple(notes))


def recession_regimes(index: Floats, below: float, draws: int, seed: np.random.SeedSequence) -> Regimes:
    """Without the compression, a deep recession is best fitted as several, with false expansions between them."""
    values = np.arcsinh(2 * ((index - index.mean()) / index.std() + below))
    return fit_regimes(values / values.std(), _RECESSION_PRIOR, draws, seed, _STORED_WEEKS_AHEAD)


def _contracting(signal: Floats, draws: int, seed: np.random.SeedSequence) -> tuple[dict[str, Floats], float]:
    """The two columns, and R-hat. Weeks without a signal are left out of the chain and have no probability."""
    known, (smoothed, filtered), r_hat = np.isfinite(signal), np.full((2, len(signal)), np.nan), 1.0
    if known.any():
        values = np.arcsinh(signal[known] + _CONTRACTION_BELOW)
        regimes = fit_regimes(values / values.std(), _CONTRACTION_PRIOR, draws, seed)
        smoothed[known], filtered[known], r_hat = regimes.smoothed, regimes.filtered, regimes.r_hat
    return {"contracting": smoothed, "contracting_filtered": filtered}, r_hat
