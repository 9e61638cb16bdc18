"""The draw of the whole factor path, with the low-frequency series' errors integrated out.

The factor's precision is Q = B + Σᵢ λᵢ² A'Σᵢ⁻¹A. B is a band, from the factor's prior and the weekly
series. A takes period means, and the low-frequency filter applies Σᵢ⁻¹. Adding noise with covariance Q to the
right-hand side turns a solution into a draw, and conjugate gradients find it in a few steps.
"""

import math

from cyclescope.models.estimators.weekly.compiled import part
from cyclescope.models.estimators.weekly.low_frequency_filter import block_mean, running_sum, whiten, whiten_transposed
from cyclescope.models.estimators.weekly.preconditioner import precondition, prepare
from cyclescope.models.estimators.weekly.structures import (
    ORDER,
    Blocks,
    Filter,
    Floats,
    LowFrequencySeries,
    WeeklySeries,
    Workspace,
)
from cyclescope.models.estimators.weekly.weekly_series import polynomial, shock_at, shocks_from
from cyclescope.models.kernels.banded import factorize
from cyclescope.models.kernels.random import RandomState, fill_normal
from cyclescope.models.kernels.simd import WIDTH, load, spread, sqrt, store, total

TOLERANCE = 1e-4
"""The squared error left in a draw, in posterior variances and summed over all weeks."""

MAXIMUM_STEPS = 1000

_PRECISION, _PRECONDITIONER = 0, 1
_RESIDUAL, _DIRECTION, _PRODUCT, _SUMS, _EDGES = 0, 1, 2, 3, 4


@part
def _clear(x: Floats) -> None:
    for t in range(0, len(x), WIDTH):
        store(x, t, spread(0.0))


@part
def _add_weekly_series(weekly: WeeklySeries, row: int, band: Floats, shift: Floats, shocks: Floats) -> None:
    """Add λ²Ω / σ² to the band and λΩy / σ² to the right-hand side."""
    rows, weights, values = weekly.whitening[row], weekly.weights[row], weekly.values[row]
    first, stop = weekly.first[row], weekly.stop[row]
    weight = weekly.loadings[row] / weekly.variances[row]
    strength = weight * weekly.loadings[row]
    a1, a2, a3, a4 = terms = polynomial(rows)
    _clear(shocks)
    for t in range(first + ORDER, stop, WIDTH):
        store(shocks, t, weight * load(weights, t) * shocks_from(terms, values, t))
    for t in range(first - first % WIDTH, stop, WIDTH):
        near = load(shift, t) + load(shocks, t) + a1 * load(shocks, t + 1) + a2 * load(shocks, t + 2)
        store(shift, t, near + a3 * load(shocks, t + 3) + a4 * load(shocks, t + 4))
        w0, w1 = strength * load(weights, t), strength * a1 * load(weights, t + 1)
        w2, w3 = strength * a2 * load(weights, t + 2), strength * a3 * load(weights, t + 3)
        w4 = strength * a4 * load(weights, t + 4)
        store(band, (0, t), load(band, (0, t)) + w0 + a1 * w1 + a2 * w2 + a3 * w3 + a4 * w4)
        store(band, (1, t), load(band, (1, t)) + a1 * w0 + a2 * w1 + a3 * w2 + a4 * w3)
        store(band, (2, t), load(band, (2, t)) + a2 * w0 + a3 * w1 + a4 * w2)
        store(band, (3, t), load(band, (3, t)) + a3 * w0 + a4 * w1)
        store(band, (4, t), load(band, (4, t)) + a4 * w0)
    for known in range(ORDER):
        start = shock_at(rows, values, first, first + known)
        for i in range(known + 1):
            shift[first + known - i] += weight * rows[known, i] * start
            for j in range(i, known + 1):
                band[j - i, first + known - i] += strength * rows[known, i] * rows[known, j]


@part
def _band_times(band: Floats, x: Floats, out: Floats) -> None:
    """The last lanes are padding, where x is zero."""
    for t in range(0, len(x) - WIDTH, WIDTH):
        value = load(band, (0, t)) * load(x, t)
        for k in range(1, ORDER + 1):
            value += load(band, (k, t + k)) * load(x, t + k)
            if t > 0:
                value += load(band, (k, t)) * load(x, t - k)
        store(out, t, value)
    for k in range(1, ORDER + 1):
        for t in range(k, WIDTH):
            out[t] += band[k, t] * x[t - k]
    store(out, len(x) - WIDTH, spread(0.0))


@part
def _add_band_noise(random: RandomState, root: Floats, noise: Floats, weeks: int, out: Floats) -> None:
    """Add L √D z, whose covariance is the band that `root` factorizes."""
    _clear(noise)
    fill_normal(random, noise[:weeks])
    for t in range(0, weeks, WIDTH):
        store(noise, t, load(noise, t) / sqrt(load(root, (0, t))))
    for k in range(ORDER + 1):
        for t in range(0, weeks, WIDTH):
            term = load(noise, t) * load(root, (k, t + k)) if k else load(noise, t)
            store(out, t + k, load(out, t + k) + term)


@part
def _add_low_frequency_series(
    blocks: Blocks,
    low_frequency: LowFrequencySeries,
    filter_: Filter,
    work: Workspace,
    x: Floats,
    with_data: bool,
    out: Floats,
) -> None:
    """Add Σᵢ λᵢ A'Σᵢ⁻¹(λᵢ A x). With data, take off y inside, and the noise in `work.blocks[1]`."""
    sums, edges, lanes, noise = work.weeks[_SUMS], work.weeks[_EDGES], work.blocks[0], work.blocks[1]
    first, length, values = blocks.first, blocks.length, low_frequency.values
    running_sum(x, sums)
    _clear(edges)
    for group in range(len(low_frequency.loadings)):
        loadings = load(low_frequency.loadings, group)
        start, stop = blocks.bounds[group], blocks.bounds[group + 1]
        for block in range(start, stop):
            fitted = loadings * block_mean(sums, first[block], length[block])
            store(lanes, block, fitted - load(values, block) if with_data else fitted)
        whiten(blocks, filter_, group, lanes)
        for block in range(start, stop if with_data else start):
            store(lanes, block, load(lanes, block) - load(noise, block))
        whiten_transposed(blocks, filter_, group, lanes)
        before = 0.0
        for block in range(start, stop):
            each = total(loadings * load(lanes, block)) / length[block]
            edges[first[block]] += each - before
            before = each
    level = 0.0
    for t in range(len(work.path) - ORDER):
        level += edges[t]
        out[t] += level


@part
def _copy_band(source: Floats, target: Floats) -> None:
    for k in range(ORDER + 1):
        for t in range(0, source.shape[1], WIDTH):
            store(target, (k, t), load(source, (k, t)))


@part
def _dot(x: Floats, y: Floats) -> float:
    summed = spread(0.0)
    for t in range(0, len(x), WIDTH):
        summed += load(x, t) * load(y, t)
    return total(summed)


@part
def _combine(a: float, x: Floats, b: float, y: Floats) -> None:
    """x becomes a x + b y."""
    for t in range(0, len(x), WIDTH):
        store(x, t, a * load(x, t) + b * load(y, t))


@part
def draw_factor(
    random: RandomState,
    weekly: WeeklySeries,
    blocks: Blocks,
    low_frequency: LowFrequencySeries,
    filter_: Filter,
    work: Workspace,
    noisy: bool,
    tolerance: float,
    factor: Floats,
) -> int:
    """Overwrite `factor` with a draw, or with its mean. Returns the steps taken, or -1 on failure."""
    weeks = len(work.path) - ORDER
    band, root = work.bands[_PRECISION], work.bands[_PRECONDITIONER]
    residual, direction, product = work.weeks[_RESIDUAL], work.weeks[_DIRECTION], work.weeks[_PRODUCT]
    _clear(residual)
    _clear(band.reshape(band.size))
    for t in range(weeks, len(factor)):
        band[0, t] = 1.0
    for row in range(len(weekly.first)):
        _add_weekly_series(weekly, row, band, residual, product)
    _copy_band(band, root)
    if not prepare(blocks, low_frequency, filter_, work.blocks, work.years, root):
        return -1
    noise = work.blocks[1].reshape(work.blocks[1].size)
    _clear(noise)
    if noisy:
        _copy_band(band, work.bands[2])
        if not factorize(work.bands[2]):
            return -1
        _add_band_noise(random, work.bands[2], product, weeks, residual)
        fill_normal(random, noise)
    _band_times(band, factor, product)
    _add_low_frequency_series(blocks, low_frequency, filter_, work, factor, True, product)
    _combine(1.0, residual, -1.0, product)
    _clear(direction)
    previous = 1.0
    for step in range(MAXIMUM_STEPS):
        _combine(0.0, product, 1.0, residual)
        precondition(root, work.years, product)
        error = _dot(residual, product)
        if not error > tolerance:
            return -1 if math.isnan(error) else step
        _combine(error / previous, direction, 1.0, product)
        _band_times(band, direction, product)
        _add_low_frequency_series(blocks, low_frequency, filter_, work, direction, False, product)
        distance = error / _dot(direction, product)
        _combine(1.0, factor, distance, direction)
        _combine(1.0, residual, -distance, product)
        previous = error
    return -1
