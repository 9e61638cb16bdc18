"""The Gibbs sampler: its sweep, and what is kept of the draws."""

from typing import NamedTuple

import numpy as np

from cyclescope.catalog.errors import EstimationError
from cyclescope.models.estimators.annual.model import Chain, Data, Floats, Priors
from cyclescope.models.estimators.annual.parameters import draw_dynamics, draw_loadings
from cyclescope.models.estimators.annual.states import draw_states
from cyclescope.models.estimators.annual.volatility import draw_volatilities
from cyclescope.models.kernels.banded import solve
from cyclescope.models.kernels.compiled import kernel
from cyclescope.models.kernels.random import RandomState

_KEPT = 1000


class Draws(NamedTuple):
    """Only the factor's paths are held draw by draw. Rows and columns are those of `model`."""

    factor: Floats
    loadings: Floats
    contributions: Floats
    """The mean over draws of each series' part in the factor's conditional mean; row 0 is that mean."""
    log_deviation: Floats
    """The mean and the mean square of log σ + ζ."""
    ar: Floats
    """The mean."""


@kernel
def sweep(state: RandomState, data: Data, priors: Priors, chain: Chain, bands: Floats, right_sides: Floats) -> bool:
    if not draw_states(state, data, chain, bands, right_sides):
        return False
    draw_dynamics(state, data, priors, chain)
    draw_loadings(state, data, priors, chain)
    if priors.drift_scale > 0.0:
        draw_volatilities(state, data, priors, chain)
    return True


@kernel
def _record(chain: Chain, bands: Floats, right_sides: Floats, draws: Draws, number: int) -> None:
    rows, size = right_sides.shape
    share = 1.0 / len(draws.factor)
    for t in range(size):
        draws.factor[number, t] = chain.paths[0, t]
    for j in range(rows):
        draws.loadings[number, j] = chain.loadings[j]
        for lag in range(chain.ar.shape[1]):
            draws.ar[j, lag] += share * chain.ar[j, lag]
        solve(bands[0], right_sides[j])
        log_scale = 0.5 * np.log(chain.variances[j])
        for t in range(size):
            draws.contributions[j, t] += share * right_sides[j, t]
            log_deviation = log_scale + chain.log_volatility[j, t]
            draws.log_deviation[0, j, t] += share * log_deviation
            draws.log_deviation[1, j, t] += share * log_deviation * log_deviation


@kernel
def _run(state: RandomState, data: Data, priors: Priors, chain: Chain, draws: Draws, sweeps: int, spacing: int) -> bool:
    rows, size = chain.paths.shape
    bands, right_sides = np.empty((rows, chain.ar.shape[1] + 1, size)), np.empty((rows, size))
    for left in range(sweeps - 1, -1, -1):
        if not sweep(state, data, priors, chain, bands, right_sides):
            return False
        if left % spacing == 0 and left // spacing < len(draws.factor):
            _record(chain, bands, right_sides, draws, len(draws.factor) - 1 - left // spacing)
    return True


def run_chain(state: RandomState, data: Data, priors: Priors, chain: Chain, sweeps: int, burn_in: int) -> Draws:
    """Advance `chain`, and keep up to a thousand evenly spaced draws from after the burn-in."""
    rows, size = chain.paths.shape
    spacing = -((burn_in - sweeps) // _KEPT)
    kept = (sweeps - burn_in) // spacing
    means = np.zeros((rows, size)), np.zeros((2, rows, size)), np.zeros(chain.ar.shape)
    draws = Draws(np.empty((kept, size)), np.empty((kept, rows)), *means)
    if not _run(state, data, priors, chain, draws, sweeps, spacing) or not np.isfinite(draws.factor).all():
        raise EstimationError("The sampler broke down. Look for a series that copies another or barely varies.")
    return draws


def joined(earlier: Draws, later: Draws) -> Draws:
    """Two stretches of one chain as one."""
    share = len(later.factor) / (len(earlier.factor) + len(later.factor))
    return Draws(
        np.vstack([earlier.factor, later.factor]),
        np.vstack([earlier.loadings, later.loadings]),
        (1 - share) * earlier.contributions + share * later.contributions,
        (1 - share) * earlier.log_deviation + share * later.log_deviation,
        (1 - share) * earlier.ar + share * later.ar,
    )
