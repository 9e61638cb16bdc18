"""One entity's probabilities, recessions and forecasts, from its weekly index."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from cyclescope.models.core.inputs import EntityInputs
from cyclescope.models.cycles.chauvet_hamilton import chauvet_hamilton
from cyclescope.models.cycles.momentum import momentum
from cyclescope.models.cycles.packing import PackedDraws
from cyclescope.models.cycles.phases import recession_rows
from cyclescope.models.estimators.markov_switching.episodes import Floats
from cyclescope.models.estimators.markov_switching.fit import MAXIMUM_R_HAT, Regimes, fit_regimes, regime_prior
from cyclescope.models.estimators.weekly.fit import WeeklyIndex
from cyclescope.models.forecasting.weekly import forecast_index

FORECAST_WEEKS = 52

_DRAWS, _QUICK_DRAWS = 2000, 100  # one divides the other, so that quick and full fits pair off evenly
_STORED_WEEKS_AHEAD = 2 * FORECAST_WEEKS  # a state may end a year before the rest
_STREAM = 1000  # apart from the factor model's chains

_CONTRACTION_BELOW = 0.75  # standard deviations under the median momentum
_RECESSION_PRIOR = regime_prior(shortest=13, weeks_per_observation=8)
_CONTRACTION_PRIOR = regime_prior(shortest=8, weeks_per_observation=4)


@dataclass(frozen=True)
class EntityRegimes:
    tables: dict[str, pl.DataFrame]
    converged: bool
    notes: tuple[str, ...]


def entity_regimes(fit: WeeklyIndex, inputs: EntityInputs) -> EntityRegimes:
    dates, draws = fit.panel.dates, _QUICK_DRAWS if inputs.quick else _DRAWS
    seeds = np.random.SeedSequence(inputs.random_stream().entropy, spawn_key=(_STREAM,)).spawn(3)
    index = fit.index["value"].to_numpy()
    regimes = recession_regimes(index, inputs.settings.recession_below, draws, seeds[0])
    used = inputs.indicators.filter(~pl.col("variable").is_in(list(fit.left_out)))
    signal = momentum(pl.concat([used, inputs.references], how="diagonal"), dates)
    contracting, timely_r_hat = _contracting(signal, draws // 2, seeds[1])
    forecasts = forecast_index(fit, inputs.settings, FORECAST_WEEKS, np.random.default_rng(seeds[2]))
    recessions = [call.recession for call in chauvet_hamilton(regimes.smoothed)]
    probabilities = {"date": dates, "probability": regimes.smoothed, "filtered": regimes.filtered} | contracting
    tables = {
        "marts.probabilities": pl.DataFrame(probabilities, nan_to_null=True),
        "marts.recessions": recession_rows(recessions, dates, np.cumsum(index) / 52),
        "marts.forecasts": forecasts.with_columns(probability=regimes.forecast[:FORECAST_WEEKS]),
        "intermediate.regime_draws": PackedDraws.of(regimes.draws, dates[0].item(), len(dates)).row(),
    }
    r_hat, notes = max(regimes.r_hat, timely_r_hat), []
    if np.isnan(signal).all():
        notes.append(
            "There is no probability of contracting: it needs two years of weekly claims, "
            "or of the monthly unemployment rate or employment."
        )
    if r_hat > MAXIMUM_R_HAT and not inputs.quick:
        notes.append(f"The recession probabilities have not converged: R-hat is {r_hat:.2f}. Try another --seed.")
    return EntityRegimes(tables, r_hat <= MAXIMUM_R_HAT, tuple(notes))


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
