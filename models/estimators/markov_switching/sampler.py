"""The Markov chain over regime paths and parameters.

A sweep proposes a whole new path from the filter at fixed parameters and accepts it by Metropolis-Hastings,
with the means and the chances of staying integrated out. It then draws those, and σ². The costly filter thus
runs a few times in a chain and not once in every sweep, and the chain is still exact.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cyclescope.models.estimators.markov_switching.episodes import (
    RECESSION,
    Filter,
    Floats,
    Integers,
    Prior,
    draw_path,
    log_evidence,
    new_filter,
)
from cyclescope.models.kernels.compiled import kernel
from cyclescope.models.kernels.random import RandomState, gamma, normal, uniform


class Proposal(NamedTuple):
    filter: Filter
    filtered: Floats
    variance: float


class Chain(NamedTuple):
    """Where the chain stands; changed in place."""

    edges: Integers
    regimes: Integers
    episodes: Integers
    """Their number alone, which is zero before the first sweep."""
    variance: Floats
    """One number."""
    random: RandomState


class Draws(NamedTuple):
    recession: NDArray[np.bool_]
    """Draws by weeks, and on past the last week for as long as there is room."""
    variance: Floats
    stay: Floats
    """Draws by regimes."""
    mean_sum: Floats
    """Of each week's episode mean, over the draws."""


def new_proposal(values: Floats, variance: float, stay: Floats, prior: Prior) -> Proposal:
    return Proposal(*new_filter(values, variance, stay, prior), float(variance))


def new_chain(weeks: int, variance: float, random: RandomState) -> Chain:
    edges, regimes = np.zeros((2, weeks + 1), np.int64)
    return Chain(edges, regimes, np.zeros(1, np.int64), np.array([float(variance)]), random)


def new_draws(count: int, weeks: int, ahead: int = 0) -> Draws:
    regimes = np.zeros((count, weeks + ahead), np.bool_)
    return Draws(regimes, np.zeros(count), np.zeros((count, 2)), np.zeros(weeks))


@kernel
def positive_normal(random: RandomState, mean: float, deviation: float) -> float:
    """A normal cut off at zero; far in the tail, by Robert's exponential proposal."""
    edge = -mean / deviation
    rate = 0.5 * (edge + math.sqrt(edge * edge + 4.0))
    while not math.isnan(edge):
        if edge < 0.0:
            x = normal(random)
            if x > edge:
                return deviation * (x - edge)
        else:
            excess = -math.log(uniform(random)) / rate
            if math.log(uniform(random)) < -0.5 * (edge + excess - rate) ** 2:
                return deviation * excess
    return math.nan


@kernel
def _transitions(edges: Integers, regimes: Integers, count: int, regime: int, shortest: int) -> tuple[int, int]:
    """How often an episode of the regime went on when it could have ended, and how often one ended."""
    stays = leaves = 0
    for k in range(count):
        if regimes[k] == regime:
            stays += max(edges[k + 1] - edges[k] - (shortest if k else 1), 0)
            leaves += k < count - 1
    return stays, leaves


@kernel
def _log_importance(
    sums: Floats, edges: Integers, regimes: Integers, count: int, variance: float, proposal: Proposal, prior: Prior
) -> float:
    """The path's posterior given σ² over its chance under the proposal, up to a constant."""
    total = 0.0
    for k in range(count):
        regime, weeks = regimes[k], edges[k + 1] - edges[k]
        signed = (1 - 2 * regime) * (sums[edges[k + 1]] - sums[edges[k]])
        size, spread = prior.size[regime], prior.spread[regime]
        total += log_evidence(signed, weeks, variance, size, spread)
        total -= log_evidence(signed, weeks, proposal.variance, size, spread)
    for regime in range(2):
        stays, leaves = _transitions(edges, regimes, count, regime, prior.shortest)
        a, b, log_stay = prior.stays[regime] + stays, prior.leaves[regime] + leaves, proposal.filter.log_stay[regime]
        total += math.lgamma(a) + math.lgamma(b) - math.lgamma(a + b)
        total -= stays * log_stay + leaves * math.log(-math.expm1(log_stay))
    return total


@kernel
def _draw_parameters(values: Floats, sums: Floats, chain: Chain, prior: Prior, draws: Draws, row: int) -> None:
    edges, regimes, count, variance, squares = chain.edges, chain.regimes, chain.episodes[0], chain.variance[0], 0.0
    for k in range(count):
        regime = regimes[k]
        sign, weight = 1 - 2 * regime, 1.0 / prior.spread[regime] ** 2
        precision = weight + (edges[k + 1] - edges[k]) / variance
        centre = (weight * prior.size[regime] + sign * (sums[edges[k + 1]] - sums[edges[k]]) / variance) / precision
        mean = sign * positive_normal(chain.random, centre, 1.0 / math.sqrt(precision))
        for t in range(edges[k], edges[k + 1]):
            squares += (values[t] - mean) ** 2
            draws.mean_sum[t] += mean
            draws.recession[row, t] = regime == RECESSION
    shape = prior.shape + 0.5 * len(values) / prior.weeks_per_observation
    chain.variance[0] = (prior.scale * prior.weeks_per_observation + 0.5 * squares) / gamma(chain.random, shape)
    draws.variance[row] = chain.variance[0]
    for regime in range(2):
        stays, leaves = _transitions(edges, regimes, count, regime, prior.shortest)
        going_on = gamma(chain.random, prior.stays[regime] + stays)
        draws.stay[row, regime] = going_on / (going_on + gamma(chain.random, prior.leaves[regime] + leaves))


@kernel
def _extend(chain: Chain, prior: Prior, stay: Floats, recession: NDArray[np.bool_]) -> None:
    """Simulate the regimes past the last week."""
    count = chain.episodes[0]
    regime, weeks = chain.regimes[count - 1], chain.edges[count]
    age = weeks - chain.edges[count - 1] if count > 1 else prior.shortest
    for t in range(weeks, len(recession)):
        if age >= prior.shortest and uniform(chain.random) > stay[regime]:
            regime, age = regime if uniform(chain.random) < prior.renewal else 1 - regime, 0
        recession[t], age = regime == RECESSION, age + 1


@kernel
def draw_paths(chain: Chain, proposal: Proposal, prior: Prior, recession: NDArray[np.bool_]) -> None:
    """At the proposal's parameters, fill each row with a path, which goes on past the last week."""
    for row in recession:
        chain.episodes[0] = draw_path(proposal.filter, proposal.filtered[-1], chain.random, chain.edges, chain.regimes)
        for k in range(chain.episodes[0]):
            for t in range(chain.edges[k], chain.edges[k + 1]):
                row[t] = chain.regimes[k] == RECESSION
        _extend(chain, prior, np.exp(proposal.filter.log_stay), row)


@kernel
def run_chain(values: Floats, chain: Chain, proposal: Proposal, prior: Prior, draws: Draws) -> int:
    """One sweep for each row of `draws`. Returns how many proposals were accepted."""
    sums, edges, accepted = np.zeros(len(values) + 1), np.zeros(len(values) + 1, np.int64), 0
    regimes = np.zeros_like(edges)
    for t in range(len(values)):
        sums[t + 1] = sums[t] + values[t]
    for row in range(len(draws.variance)):
        count, variance = (
            draw_path(proposal.filter, proposal.filtered[-1], chain.random, edges, regimes),
            chain.variance[0],
        )
        gain = _log_importance(sums, edges, regimes, count, variance, proposal, prior)
        gain -= _log_importance(sums, chain.edges, chain.regimes, chain.episodes[0], variance, proposal, prior)
        if chain.episodes[0] == 0 or math.log(uniform(chain.random)) < gain:
            for k in range(count + 1):
                chain.edges[k], chain.regimes[k] = edges[k], regimes[k]
            chain.episodes[0] = count
            accepted += 1
        _draw_parameters(values, sums, chain, prior, draws, row)
        _extend(chain, prior, draws.stay[row], draws.recession[row])
    return accepted
