"""Draws for the monthly, quarterly and annual series, given the factor.

Given a draw of its unseen weekly path, a low-frequency series' AR terms can hardly move. So the path and the
loading are integrated out and the AR terms and variance take a Metropolis step. It is made in
θ = (1, -a₁, …, -a₄) / σ, where the ridge that the data leave is nearly straight.
"""

import math

from cyclescope.models.estimators.weekly.compiled import part
from cyclescope.models.estimators.weekly.low_frequency_filter import block_mean, update_gains, whiten, whiten_transposed
from cyclescope.models.estimators.weekly.structures import (
    ORDER,
    Blocks,
    Filter,
    Floats,
    LowFrequencySeries,
    Prior,
    Workspace,
)
from cyclescope.models.kernels.autoregression import whitening_rows
from cyclescope.models.kernels.compiled import kernel
from cyclescope.models.kernels.random import RandomState, fill_normal, normal, uniform
from cyclescope.models.kernels.simd import WIDTH, Vector, choose, load, log, spread, sqrt, store


@kernel
def set_steps(steps: Floats, lane: int, coefficients: Floats, deviation: float, rows: Floats) -> bool:
    """Write one lane's AR(4) into a group's `steps`; if it is not stationary, leave them and return False."""
    if not (deviation > 0.0 and whitening_rows(coefficients, rows)):
        return False
    for j in range(ORDER + 1):
        for k in range(ORDER + 1):
            steps[j, k, lane] = (deviation if k == 0 else -rows[j, k]) / rows[j, 0]
    return True


@part
def _first_row(blocks: Blocks, prior: Prior, group: int) -> int:
    return len(prior.loading_mean) - WIDTH * (len(blocks.bounds) - 1 - group)


@part
def _log_prior(steps: Floats, lane: int, prior: Prior, row: int) -> float:
    """The density of θ, whose Jacobian is σ⁷."""
    deviation = steps[ORDER, 0, lane]
    density = (ORDER + 1 - 2 * prior.variance_shape[row]) * math.log(deviation)
    for lag in range(1, ORDER + 1):
        density -= 0.5 * (steps[ORDER, lag, lane] - prior.ar_mean[row, lag - 1]) ** 2 * prior.ar_precision[row, lag - 1]
    return density - prior.variance_scale[row] / deviation**2


@part
def _propose(now: Floats, trial: Floats, lane: int, root: Floats, noise: Floats, scratch: Floats) -> bool:
    theta, coefficients = scratch[0], scratch[1, :ORDER]
    for j in range(ORDER + 1):
        theta[j] = (1.0 if j == 0 else -now[ORDER, j, lane]) / now[ORDER, 0, lane]
        for k in range(ORDER + 1):
            theta[j] += root[j, k] * noise[k]
    for lag in range(ORDER):
        coefficients[lag] = -theta[lag + 1] / theta[0]
    return set_steps(trial, lane, coefficients, 1.0 / theta[0], scratch[2:])


@part
def _regress(
    blocks: Blocks, filter_: Filter, group: int, values: Floats, sums: Floats, prior: Prior, work: Floats
) -> tuple[Vector, Vector, Vector]:
    """The log likelihood with the loading integrated out; the loading's precision; that times its mean."""
    start, stop = blocks.bounds[group], blocks.bounds[group + 1]
    series, factor, first, length = work[0], work[1], blocks.first, blocks.length
    for block in range(start, stop):
        store(series, block, load(values, block))
        store(factor, block, spread(block_mean(sums, first[block], length[block])))
    for side in range(2):
        whiten(blocks, filter_, group, work[side])
    precision = load(prior.loading_precision, _first_row(blocks, prior, group))
    squares, shift = spread(0.0), precision * load(prior.loading_mean, _first_row(blocks, prior, group))
    for block in range(start, stop):
        y, x = load(series, block), load(factor, block)
        squares, shift, precision = squares + y * y, shift + x * y, precision + x * x
    misfit = squares - shift * shift / precision + log(precision) + load(filter_.log_determinants, group)
    return -0.5 * misfit, precision, shift


@part
def _copy_lanes(switch: Vector, source: Floats, target: Floats) -> None:
    for i in range(len(source)):
        for j in range(source.shape[1]):
            store(target, (i, j), choose(switch, load(source, (i, j)), load(target, (i, j))))


@part
def draw_low_frequency_parameters(
    random: RandomState,
    blocks: Blocks,
    low_frequency: LowFrequencySeries,
    current: Filter,
    trial: Filter,
    group: int,
    sums: Floats,
    volatility: Floats,
    prior: Prior,
    work: Workspace,
) -> None:
    """A Metropolis step for each lane's AR terms and variance, then its loading. `sums` is the factor's."""
    now, proposed, roots = current.steps[group], trial.steps[group], low_frequency.proposal[group]
    noise, scratch = work.small[:WIDTH], work.small[WIDTH:]
    log_ratio, accepted, means, spreads = work.lanes[0], work.lanes[1], work.lanes[2:4], work.lanes[4:]
    row = _first_row(blocks, prior, group)
    _copy_lanes(spread(1.0), now, proposed)
    for lane in range(WIDTH):
        log_ratio[lane], accepted[lane] = -math.inf, 0.0
        fill_normal(random, noise[lane])
        if low_frequency.stop[group, lane] > 0 and _propose(now, proposed, lane, roots[lane], noise[lane], scratch):
            log_ratio[lane] = _log_prior(proposed, lane, prior, row + lane) - _log_prior(now, lane, prior, row + lane)
    update_gains(blocks, trial, group, volatility)
    for side in range(2):
        fit, precision, shift = _regress(
            blocks, trial if side else current, group, low_frequency.values, sums, prior, work.blocks
        )
        store(log_ratio, 0, load(log_ratio, 0) + (2.0 * side - 1.0) * fit)
        store(means, side, shift / precision)
        store(spreads, side, 1.0 / sqrt(precision))
    for lane in range(WIDTH):
        if low_frequency.stop[group, lane] > 0:
            acceptance = math.exp(min(log_ratio[lane], 0.0)) if log_ratio[lane] > -math.inf else 0.0
            kept = 1 if uniform(random) < acceptance else 0
            accepted[lane] = kept
            low_frequency.loadings[group, lane] = means[kept, lane] + spreads[kept, lane] * normal(random)
    switch, start, stop = load(accepted, 0), blocks.bounds[group], blocks.bounds[group + 1]
    _copy_lanes(switch, proposed, now)
    _copy_lanes(switch, trial.responses[group], current.responses[group])
    _copy_lanes(switch, trial.gains[start:stop], current.gains[start:stop])
    new, old = load(trial.log_determinants, group), load(current.log_determinants, group)
    store(current.log_determinants, group, choose(switch, new, old))


@part
def _simulate(steps: Floats, deviations: Floats, shocks: Floats, path: Floats) -> None:
    u1 = u2 = u3 = u4 = spread(0.0)
    for t in range(len(path)):
        j = min(t, ORDER)
        value = load(steps, (j, 0)) * deviations[t] * load(shocks, t) + load(steps, (j, 4)) * u4
        value = value + load(steps, (j, 3)) * u3 + load(steps, (j, 2)) * u2 + load(steps, (j, 1)) * u1
        store(path, t, value)
        u1, u2, u3, u4 = value, u1, u2, u3


@part
def draw_low_frequency_paths(
    random: RandomState,
    blocks: Blocks,
    low_frequency: LowFrequencySeries,
    filter_: Filter,
    group: int,
    sums: Floats,
    deviations: Floats,
    work: Workspace,
    noisy: bool,
) -> None:
    """Leave a draw of the group's weekly errors, or their mean, in `work.path` and its standardized
    shocks in `work.shocks`: simulate freely, then correct the shocks by what the data say."""
    steps, shocks, path, surprise = filter_.steps[group], work.shocks, work.path, work.blocks[0]
    first, length, values = blocks.first, blocks.length, low_frequency.values
    start, stop = blocks.bounds[group], blocks.bounds[group + 1]
    for t in range(len(shocks)):
        store(shocks, t, spread(0.0))
    if noisy:
        fill_normal(random, shocks.reshape(shocks.size))
    _simulate(steps, deviations, shocks, path)
    for block in range(start, stop):
        summed = load(low_frequency.loadings, group) * (sums[first[block] + length[block]] - sums[first[block]])
        for t in range(first[block], first[block] + length[block]):
            summed += load(path, t + ORDER)
        store(surprise, block, load(values, block) - summed * (1.0 / length[block]))
    whiten(blocks, filter_, group, surprise)
    whiten_transposed(blocks, filter_, group, surprise)
    carry1 = carry2 = carry3 = carry4 = spread(0.0)
    block = stop - 1
    for t in range(len(path) - 1, -1, -1):
        right_side, j = carry1, min(t, ORDER)
        if t >= ORDER:
            block -= t - ORDER < first[block]
            right_side += load(surprise, block) * (1.0 / length[block])
        store(shocks, t, load(shocks, t) + load(steps, (j, 0)) * deviations[t] * right_side)
        carry1, carry2 = carry2 + load(steps, (j, 1)) * right_side, carry3 + load(steps, (j, 2)) * right_side
        carry3, carry4 = carry4 + load(steps, (j, 3)) * right_side, load(steps, (j, 4)) * right_side
    _simulate(steps, deviations, shocks, path)
