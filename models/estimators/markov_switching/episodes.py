"""Exact filtering and sampling of regime paths, with each episode's mean integrated out.

    y[t] = μ[k] + ε[t],   ε ~ N(0, σ²),   for the weeks t of episode k

An episode is a recession or an expansion. Each has its own mean, normal and cut off at zero, and after its first
`shortest` weeks goes on with its regime's probability. The next may be of the same regime, so that an expansion can
slow, or a recession deepen, without a turning point. Given where an episode starts, its likelihood is a closed form
in its length and sum, so a recursion over starts (Fearnhead 2006) does the work of Hamilton's filter. A path is each
episode's regime and their `edges`: 0, each later start, and the length.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cyclescope.models.kernels.compiled import fast_kernel, kernel
from cyclescope.models.kernels.random import RandomState, uniform

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

EXPANSION, RECESSION = 0, 1

_NEGLIGIBLE = 36.0  # a weight this far under the largest, in logs, is lost in rounding
_SLOTS = 512  # of remembered weights; one for each week would take memory by the square of the length


class Prior(NamedTuple):
    """Arrays have an entry for each regime."""

    size: Floats
    """The centre of the normal for an episode's distance from zero."""
    spread: Floats
    """Its standard deviation."""
    stays: Floats
    leaves: Floats
    """The chance of going on for another week is Beta(stays, leaves)."""
    shape: float
    scale: float
    """σ² is inverse gamma."""
    shortest: int
    """The fewest weeks in an episode, unless the sample cuts it off."""
    weeks_per_observation: float
    """The likelihood is raised to one over this power, for a series whose weeks repeat each other."""
    renewal: float = 0.0
    """The chance that an episode is followed by another of its regime. At zero they alternate, as in the paper."""


class Filter(NamedTuple):
    """The recursion at fixed parameters. The first axis is the regime."""

    sums: Floats
    """Running sums of y from zero, with the sign that makes the regime's means positive, over σ²."""
    offset: Floats
    """The prior's centre over its variance."""
    constants: Floats
    """The terms of the log weight that depend only on an episode's length."""
    widths: Floats
    """Half the posterior variance of the mean, by length."""
    log_stay: Floats
    entries: Floats
    """The log density of the weeks before t jointly with an episode starting at t."""
    renewals: Floats
    """The share of each entry that follows an episode of the same regime."""
    weights: Floats
    """By slot and start: what `_weigh` left."""
    weighed: Integers
    """By slot: the stop whose weights `draw_path` left there. Paths share their turning points, and so the weights."""
    shortest: int
    renewal: float


@kernel
def log_normal_cdf(x: float) -> float:
    if x > 8.3:
        return 0.0
    if x > -30.0:
        return math.log(0.5 * math.erfc(-x / math.sqrt(2.0)))
    inverse = 1.0 / (x * x)
    series = 1.0 - inverse * (1.0 - inverse * (3.0 - 15.0 * inverse))
    return -0.5 * x * x + math.log(series / (-x * math.sqrt(2.0 * math.pi)))


@kernel
def log_evidence(total: float, weeks: int, variance: float, size: float, spread: float) -> float:
    """Of an episode whose signed values sum to `total`, over their density at a mean of zero."""
    precision = 1.0 / spread**2 + weeks / variance
    score = (size / spread**2 + total / variance) / math.sqrt(precision)
    whole = 0.5 * (score**2 - (size / spread) ** 2 - math.log(precision * spread**2))
    return whole + log_normal_cdf(score) - log_normal_cdf(size / spread)


def new_filter(values: Floats, variance: float, stay: Floats, prior: Prior) -> tuple[Filter, Floats]:
    """`variance` is σ² times the weeks per observation, here and in the sampler.

    Returns the filter at these parameters, and the probability of recession in each week given the weeks up to it.
    """
    running, lengths = np.r_[0.0, np.cumsum(values)] / variance, np.arange(len(values) + 1)
    precision = 1 / prior.spread[:, None] ** 2 + lengths / variance
    ratios = prior.size / prior.spread
    cut = 0.5 * ratios**2 + [log_normal_cdf(ratio) for ratio in ratios]
    going_on = np.log(stay)[:, None] * np.maximum(lengths - prior.shortest, 0)
    state = Filter(
        sums=np.stack([running, -running]),
        offset=prior.size / prior.spread**2,
        constants=going_on - 0.5 * np.log(precision * prior.spread[:, None] ** 2) - cut[:, None],
        widths=0.5 / precision,
        log_stay=np.log(stay),
        entries=np.full((2, len(lengths)), math.log(0.5)),
        renewals=np.zeros((2, len(lengths))),
        weights=np.zeros((2, min(_SLOTS, len(lengths)), len(lengths))),
        weighed=np.zeros((2, _SLOTS), np.int64),
        shortest=prior.shortest,
        renewal=prior.renewal,
    )
    filtered = np.empty(len(values))
    _run_filter(state, filtered)
    return state, filtered


@fast_kernel
def _bound(entries: Floats, sums: Floats, constants: Floats, widths: Floats, total: float, out: Floats) -> None:
    """Log weights but for the normal cdf: cheap, and never too small. Tables by length come longest first."""
    for i in range(len(out)):
        excess = max(total - sums[i], 0.0)
        out[i] = entries[i] + constants[-1 - i] + widths[-1 - i] * excess * excess


@kernel
def _weigh(state: Filter, regime: int, first: int, last: int, stop: int, out: Floats) -> float:
    """Weigh the episodes that start from `first` to before `last` and reach to before `stop`.

    Returns the log of their sum, and leaves their shares of it in `out`.
    """
    if last <= first:
        return -math.inf
    sums, widths = state.sums[regime], state.widths[regime]
    total, lengths = sums[stop] + state.offset[regime], slice(stop - last + 1, stop - first + 1)
    entries, constants = state.entries[regime][first:last], state.constants[regime][lengths]
    _bound(entries, sums[first:last], constants, widths[lengths], total, out[first:last])
    if first == 0:  # the first episode may have begun long before, so it has no shortest length
        out[0] += (min(stop, state.shortest) - 1) * state.log_stay[regime]
    top = -math.inf
    for start in range(first, last):
        top = max(top, out[start])
    mass = 0.0
    for start in range(first, last):
        gap, out[start] = out[start] - top, 0.0
        if gap > -_NEGLIGIBLE:
            score = (total - sums[start]) * math.sqrt(2.0 * widths[stop - start])
            if score < 0.0:
                out[start] = math.exp(gap + 0.5 * score * score + log_normal_cdf(score))
            else:
                out[start] = math.exp(gap) * (1.0 if score > 8.3 else 0.5 * math.erfc(-score / math.sqrt(2.0)))
            mass += out[start]
    for start in range(first, last):
        out[start] *= 1.0 / mass
    return top + math.log(mass)


@kernel
def _log_add(a: float, b: float) -> float:
    return max(a, b) + math.log1p(math.exp(-abs(a - b)))


@kernel
def _old_enough(state: Filter, stop: int) -> int:
    """Episodes that start before this week may end at `stop`."""
    return max(stop - state.shortest + 1, 1)


@kernel
def _run_filter(state: Filter, filtered: Floats) -> None:
    zero = np.int64(0)  # a literal would compile `_weigh` a second time
    ends, shares = np.zeros(2), np.zeros(len(filtered))
    for stop in range(1, len(filtered) + 1):
        odds, young = 0.0, _old_enough(state, stop)
        for regime in range(2):
            old = _weigh(state, regime, zero, young, stop, shares)  # type: ignore[arg-type]
            ends[regime] = old + math.log(-math.expm1(state.log_stay[regime]))
            odds = _log_add(old, _weigh(state, regime, young, stop, stop, shares)) - odds
        for regime in range(2):
            renewed = ends[regime] + np.log(state.renewal)
            state.entries[regime, stop] = _log_add(ends[1 - regime] + math.log1p(-state.renewal), renewed)
            state.renewals[regime, stop] = math.exp(renewed - state.entries[regime, stop])
        filtered[stop - 1] = 1.0 / (1.0 + math.exp(-odds))


@kernel
def _pick(shares: Floats, count: int, random: RandomState) -> int:
    left, chosen = uniform(random), 0
    for i in range(count - 1, -1, -1):
        if shares[i] > 0.0:
            left, chosen = left - shares[i], i
            if left <= 0.0:
                break
    return chosen


@kernel
def draw_path(state: Filter, last_in_recession: float, random: RandomState, edges: Integers, regimes: Integers) -> int:
    """Draw episodes from the last back. Returns their number."""
    regime = RECESSION if uniform(random) < last_in_recession else EXPANSION
    stop, count = state.sums.shape[1] - 1, 0
    edges[0], starts = stop, stop
    while stop > 0:
        shares = state.weights[regime, stop % _SLOTS]
        if state.weighed[regime, stop % _SLOTS] != stop:
            _weigh(state, regime, np.int64(0), starts, stop, shares)  # type: ignore[arg-type]
            state.weighed[regime, stop % _SLOTS] = stop
        stop = _pick(shares, starts, random)
        regimes[count], edges[count + 1], starts, count = regime, stop, _old_enough(state, stop), count + 1
        if uniform(random) >= state.renewals[regime, stop]:
            regime = 1 - regime
    for i in range((count + 1) // 2):
        edges[i], edges[count - i] = edges[count - i], edges[i]
        regimes[i], regimes[count - 1 - i] = regimes[count - 1 - i], regimes[i]
    return count
