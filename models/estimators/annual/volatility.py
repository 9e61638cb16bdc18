"""Blocks 5 and 6 of the sampler: log volatilities, and the variances of their steps.

log ε² is taken as the ten-normal mixture of Omori, Chib, Shephard and Nakajima (2007), which makes half the
log squared shock a noisy observation of the random walk ζ. Given ζ its step variance ω² can barely move, so under
a vague prior ω² is drawn first by a Metropolis step with ζ integrated out, and then again from its inverse gamma.
"""

import math

import numpy as np

from cyclescope.models.estimators.annual.model import Chain, Data, Floats, Priors
from cyclescope.models.estimators.annual.parameters import shocks_of
from cyclescope.models.kernels.compiled import fast_kernel, fused_kernel, kernel
from cyclescope.models.kernels.random import RandomState, fill_normal, gamma, normal, uniform

# fmt: off
PROBABILITIES = np.array([.00609, .04775, .13057, .20674, .22715, .18842, .12047, .05591, .01575, .00115])
MEANS = np.array([1.92677, 1.34744, .73504, .02266, -.85173, -1.97278, -3.46788, -5.55246, -8.68384, -14.65])
VARIANCES = np.array([.11265, .17788, .26768, .40611, .62699, .98583, 1.57469, 2.54498, 4.16591, 7.33342])
# fmt: on
_LOG_HEIGHTS = np.log(PROBABILITIES / np.sqrt(VARIANCES))
_WIDEST = len(MEANS) - 1
_PROPOSAL_SPREAD = 1.5
_TIGHT_SHAPE = 25.0
"""A prior with this shape holds ω² within a fifth of its mean, and the inverse gamma alone crosses that range."""


@fused_kernel
def _exp(x: float) -> float:
    """Within 1e-7 of exp on (-40, 40), in arithmetic that vectorizes as a call to the C library does not."""
    y = (x if x > -100.0 else -100.0) * (1 / 256)
    y = 1.0 + y * (1.0 + y * (1 / 2 + y * (1 / 6 + y * (1 / 24 + y * (1 / 120 + y * (1 / 720))))))
    for _ in range(8):
        y *= y
    return y


@fast_kernel
def pick_components(noise: Floats, uniforms: Floats, sums: Floats, means: Floats, variances: Floats) -> None:
    """The mean and variance of a mixture component for each value of log ε², by inverting `uniforms`.

    Weights are relative to the widest component's, which rules both tails, so they never all vanish.
    """
    size = len(noise)
    for t in range(size):
        sums[0, t] = 0.0
        means[t], variances[t] = MEANS[0], VARIANCES[0]
    for k in range(_WIDEST):
        height, centre, curvature = _LOG_HEIGHTS[k] - _LOG_HEIGHTS[_WIDEST], MEANS[k], 0.5 / VARIANCES[k]
        before, after = sums[k], sums[k + 1]
        for t in range(size):
            widest = (noise[t] - MEANS[_WIDEST]) ** 2 * (0.5 / VARIANCES[_WIDEST])
            after[t] = before[t] + _exp(height + widest - curvature * (noise[t] - centre) ** 2)
    for t in range(size):
        uniforms[t] *= sums[_WIDEST, t] + 1.0
    for k in range(1, _WIDEST + 1):
        below, mean_step, variance_step = sums[k], MEANS[k] - MEANS[k - 1], VARIANCES[k] - VARIANCES[k - 1]
        for t in range(size):
            passed = 1.0 if uniforms[t] > below[t] else 0.0
            means[t] += passed * mean_step
            variances[t] += passed * variance_step


@fused_kernel
def filter_walk(observations: Floats, noise: Floats, drift: float, waited: int, filtered: Floats) -> float:
    """Kalman-filter a random walk that left zero `waited` steps before its first observation's own step.

    Fills `filtered` with means and variances; returns the log likelihood without the 2π term.
    """
    mean, variance = 0.0, waited * drift
    squares, determinant = 0.0, 1.0
    for t in range(len(observations)):
        variance += drift
        total = variance + noise[t]
        inverse, surprise = 1.0 / total, observations[t] - mean
        mean += variance * inverse * surprise
        variance = variance * noise[t] * inverse
        filtered[0, t], filtered[1, t] = mean, variance
        squares += surprise * surprise * inverse
        determinant *= total
        if not 1e-200 < determinant < 1e200:
            squares += math.log(determinant)
            determinant = 1.0
    return -0.5 * (squares + math.log(determinant))


@fused_kernel
def sample_walk(filtered: Floats, drift: float, waited: int, walk: Floats) -> float:
    """Turn the standard normals in `walk` into a draw of it. Returns Σ step² / the step's length."""
    last = len(walk) - 1
    following = walk[last] = filtered[0, last] + math.sqrt(filtered[1, last]) * walk[last]
    squares = 0.0
    for back in range(last):
        t = np.uint64(last - 1 - back)
        share = filtered[1, t] / (filtered[1, t] + drift)
        value = (1.0 - share) * filtered[0, t] + math.sqrt(share * drift) * walk[t] + share * following
        squares += (following - value) ** 2
        following = walk[t] = value
    return squares + following * following / (waited + 1)


@kernel
def draw_volatilities(state: RandomState, data: Data, priors: Priors, chain: Chain) -> None:
    rows, size = chain.paths.shape
    lags = chain.ar.shape[1]
    scratch, sums, filtered = np.empty((6, size)), np.empty((len(MEANS), size)), np.empty((2, 2, size))
    for j in range(rows):
        first, stop = data.first[j], data.stop[j]
        count, waited = stop - first, first - lags
        shocks_of(chain.paths[j], chain.ar[j], scratch[0])
        shocks, walk = scratch[0, first:stop], chain.log_volatility[j, first:stop]
        observations, uniforms, means = scratch[1, :count], scratch[2, :count], scratch[3, :count]
        noise, precision = scratch[4, :count], 1.0 / chain.variances[j]
        floor = priors.floors[j]
        for t in range(count):
            observations[t] = math.log((shocks[t] ** 2 + floor) * precision) - 2.0 * walk[t]
            uniforms[t] = uniform(state)
        pick_components(observations, uniforms, sums, means, noise)
        for t in range(count):
            observations[t] = walk[t] + 0.5 * (observations[t] - means[t])
            noise[t] *= 0.25

        drift = proposal = chain.drift[j]
        likelihood, accepted = filter_walk(observations, noise, drift, waited, filtered[0]), 0
        if priors.drift_shape < _TIGHT_SHAPE:
            step = _PROPOSAL_SPREAD * normal(state)
            proposal = drift * math.exp(step)
            gain = priors.drift_scale * (1.0 / drift - 1.0 / proposal) - priors.drift_shape * step
            gain += filter_walk(observations, noise, proposal, waited, filtered[1])
            accepted = int(math.log(uniform(state)) < gain - likelihood)

        fill_normal(state, walk)
        squares = sample_walk(filtered[accepted], proposal if accepted else drift, waited, walk)
        chain.drift[j] = (priors.drift_scale + 0.5 * squares) / gamma(state, priors.drift_shape + 0.5 * count)
        precisions = chain.precisions[j, first:stop]
        for t in range(count):
            precisions[t] = precision * _exp(-2.0 * walk[t])
