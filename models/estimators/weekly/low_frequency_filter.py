"""The Kalman filter for period means of a weekly AR(4), one step a period and eight series at a time.

The state is the last four weekly values. With Σ the covariance of a series' observed means and
W'W = Σ⁻¹, `whiten` applies W and `whiten_transposed` applies W', so Σ itself is never formed.

Row n + 3 of a group's `responses` describes the week n after a state: columns 0 to 3 give its expected
value from the state, 4 to 7 the expected mean of weeks 1 to n, and 8 the sum of the impulse response.
"""

from cyclescope.models.estimators.weekly.compiled import part
from cyclescope.models.estimators.weekly.structures import ORDER, Blocks, Filter, Floats
from cyclescope.models.kernels.simd import Vector, load, log, spread, sqrt, store

Four = tuple[Vector, Vector, Vector, Vector]

_MEAN, _CUMULATIVE, _PRECISION = 4, 8, 4
_BLOCKS_PER_LOG = 16  # few enough that the product of their variances cannot overflow


@part
def _four(array: Floats, row: int, column: int) -> Four:
    return (
        load(array, (row, column)),
        load(array, (row, column + 1)),
        load(array, (row, column + 2)),
        load(array, (row, column + 3)),
    )


@part
def _dot(a: Four, b: Four) -> Vector:
    return (a[0] * b[0] + a[1] * b[1]) + (a[2] * b[2] + a[3] * b[3])


@part
def _plus(a: Four, weight: Vector, b: Four) -> Four:
    return a[0] + weight * b[0], a[1] + weight * b[1], a[2] + weight * b[2], a[3] + weight * b[3]


@part
def _times(rows: tuple[Four, Four, Four, Four], x: Four) -> Four:
    return _dot(rows[0], x), _dot(rows[1], x), _dot(rows[2], x), _dot(rows[3], x)


@part
def _transition(responses: Floats, weeks: int) -> tuple[Four, Four, Four, Four]:
    return (
        _four(responses, weeks + 3, 0),
        _four(responses, weeks + 2, 0),
        _four(responses, weeks + 1, 0),
        _four(responses, weeks, 0),
    )


@part
def _fill_responses(steps: Floats, responses: Floats) -> None:
    for column in range(ORDER):
        store(responses, (3 - column, column), spread(1.0))
        summed = spread(0.0)
        for row in range(ORDER, len(responses)):
            value = spread(0.0)
            for lag in range(1, ORDER + 1):
                value += load(steps, (ORDER, lag)) * load(responses, (row - lag, column))
            summed += value
            store(responses, (row, column), value)
            store(responses, (row, _MEAN + column), summed * (1.0 / (row - 3)))
    for row in range(3, len(responses)):
        store(responses, (row, _CUMULATIVE), load(responses, (row - 1, _CUMULATIVE)) + load(responses, row))


@part
def _stationary_covariance(steps: Floats) -> tuple[Four, Four, Four, Four]:
    c0 = load(steps, (0, 0)) * load(steps, (0, 0))
    c1 = load(steps, (1, 1)) * c0
    c2 = load(steps, (2, 1)) * c1 + load(steps, (2, 2)) * c0
    c3 = load(steps, (3, 1)) * c2 + load(steps, (3, 2)) * c1 + load(steps, (3, 3)) * c0
    return (c0, c1, c2, c3), (c1, c0, c1, c2), (c2, c1, c0, c1), (c3, c2, c1, c0)


@part
def _own_shocks(
    responses: Floats, shock_variance: Vector, volatility: Floats, first: int, weeks: int
) -> tuple[Vector, Four, Four, Four, Four, Four]:
    """What a block's shocks add to the variance of its mean, its covariance with the state, and the state's rows."""
    variance = g0 = g1 = g2 = spread(0.0)
    cross = p0 = p1 = p2 = p3 = g0, g0, g0, g0
    share, last = 1.0 / weeks, first + weeks - 1
    for age in range(weeks):
        g = load(responses, age + 3), g0, g1, g2
        g0, g1, g2 = g[0], g[1], g[2]
        size = shock_variance * volatility[last - age]
        in_mean = load(responses, (age + 3, _CUMULATIVE)) * share
        variance += size * in_mean * in_mean
        cross = _plus(cross, size * in_mean, g)
        p0, p1 = _plus(p0, size * g[0], g), _plus(p1, size * g[1], g)
        p2, p3 = _plus(p2, size * g[2], g), _plus(p3, size * g[3], g)
    return variance, cross, p0, p1, p2, p3


@part
def _repeats(volatility: Floats, first: int, weeks: int) -> bool:
    """Whether these weeks have the volatility of as many before them, so that their shocks add the same."""
    changes = 0
    for t in range(first, first + weeks):
        changes += volatility[t] != volatility[t - weeks]
    return changes == 0


@part
def update_gains(blocks: Blocks, filter_: Filter, group: int, volatility: Floats) -> None:
    """Work out a group's responses, gains and log det Σ from its `steps`."""
    steps, responses, gains = filter_.steps[group], filter_.responses[group], filter_.gains
    first, length, seen = blocks.first, blocks.length, blocks.seen
    _fill_responses(steps, responses)
    shock_variance = load(steps, (ORDER, 0)) * load(steps, (ORDER, 0))
    covariance = _stationary_covariance(steps)
    log_determinant, product, zero, one = spread(0.0), spread(1.0), spread(0.0), spread(1.0)
    start = blocks.bounds[group]
    own = _own_shocks(responses, shock_variance, volatility, first[start], length[start])
    for block in range(start, blocks.bounds[group + 1]):
        weeks = length[block]
        a, mean = _transition(responses, weeks), _four(responses, weeks + 3, _MEAN)
        with_mean = _times(covariance, mean)
        variance, cross = _dot(mean, with_mean), _times(a, with_mean)
        p0, p1 = _times(a, _times(covariance, a[0])), _times(a, _times(covariance, a[1]))
        p2, p3 = _times(a, _times(covariance, a[2])), _times(a, _times(covariance, a[3]))
        if block > start and not (weeks == length[block - 1] and _repeats(volatility, first[block], weeks)):
            own = _own_shocks(responses, shock_variance, volatility, first[block], weeks)
        variance, cross = variance + own[0], _plus(cross, one, own[1])
        p0, p1, p2, p3 = _plus(p0, one, own[2]), _plus(p1, one, own[3]), _plus(p2, one, own[4]), _plus(p3, one, own[5])
        observed = load(seen, block)
        precision = observed / variance
        for k in range(ORDER):
            store(gains, (block, k), cross[k] * precision)
        store(gains, (block, _PRECISION), sqrt(precision))
        minus = zero - precision
        p0, p1 = _plus(p0, minus * cross[0], cross), _plus(p1, minus * cross[1], cross)
        p2, p3 = _plus(p2, minus * cross[2], cross), _plus(p3, minus * cross[3], cross)
        # Only the upper triangle is kept: that holds it symmetric, and the compiler drops the rest.
        covariance = (
            p0,
            (p0[1], p1[1], p1[2], p1[3]),
            (p0[2], p1[2], p2[2], p2[3]),
            (p0[3], p1[3], p2[3], p3[3]),
        )
        product *= observed * variance + (1.0 - observed)
        if block % _BLOCKS_PER_LOG == 0:
            log_determinant, product = log_determinant + log(product), spread(1.0)
    store(filter_.log_determinants, group, log_determinant + log(product))


@part
def whiten(blocks: Blocks, filter_: Filter, group: int, values: Floats) -> None:
    """Overwrite the group's rows of `values` with their standardized forecast errors, 0 where not seen."""
    responses, gains, length = filter_.responses[group], filter_.gains, blocks.length
    state = spread(0.0), spread(0.0), spread(0.0), spread(0.0)
    for block in range(blocks.bounds[group], blocks.bounds[group + 1]):
        weeks = length[block]
        error = load(values, block) - _dot(_four(responses, weeks + 3, _MEAN), state)
        state = _plus(_times(_transition(responses, weeks), state), error, _four(gains, block, 0))
        store(values, block, error * load(gains, (block, _PRECISION)))


@part
def whiten_transposed(blocks: Blocks, filter_: Filter, group: int, values: Floats) -> None:
    """Apply W' to the group's rows of `values`, by running `whiten` backwards."""
    responses, gains, length = filter_.responses[group], filter_.gains, blocks.length
    zero = spread(0.0)
    later = zero, zero, zero, zero
    for block in range(blocks.bounds[group + 1] - 1, blocks.bounds[group] - 1, -1):
        weeks = length[block]
        value = load(values, block) * load(gains, (block, _PRECISION)) + _dot(_four(gains, block, 0), later)
        store(values, block, value)
        a, x = _transition(responses, weeks), later[0]
        carried = _plus((x * a[0][0], x * a[0][1], x * a[0][2], x * a[0][3]), later[1], a[1])
        carried = _plus(_plus(carried, later[2], a[2]), later[3], a[3])
        later = _plus(carried, zero - value, _four(responses, weeks + 3, _MEAN))


@part
def running_sum(path: Floats, sums: Floats) -> None:
    """`sums[t]` becomes the sum of `path` before week t, so that any block's mean is one subtraction."""
    so_far = 0.0
    for t in range(len(path)):
        sums[t] = so_far
        so_far += path[t]


@part
def block_mean(sums: Floats, first: int, length: int) -> float:
    return (sums[first + length] - sums[first]) / length
