"""What is read off a chain at each kept draw."""

from cyclescope.models.estimators.weekly.compiled import part
from cyclescope.models.estimators.weekly.low_frequency_filter import running_sum
from cyclescope.models.estimators.weekly.low_frequency_series import draw_low_frequency_paths
from cyclescope.models.estimators.weekly.structures import (
    ORDER,
    Chain,
    Floats,
    LowFrequencySeries,
    Record,
    WeeklySeries,
)
from cyclescope.models.estimators.weekly.weekly_series import extend_errors, fill_errors
from cyclescope.models.kernels.simd import WIDTH, load, spread, store


@part
def _read_parameters(weekly: WeeklySeries, low_frequency: LowFrequencySeries, steps: Floats, out: Floats) -> None:
    for row in range(len(weekly.first)):
        out[row, 0], out[row, ORDER + 1] = weekly.loadings[row], weekly.variances[row]
        for lag in range(1, ORDER + 1):
            out[row, lag] = -weekly.whitening[row, ORDER, lag]
    row = len(weekly.first)
    for group in range(len(low_frequency.loadings)):
        for lane in range(WIDTH):
            if low_frequency.stop[group, lane] > 0:
                out[row, 0], out[row, ORDER + 1] = (
                    low_frequency.loadings[group, lane],
                    steps[group, ORDER, 0, lane] ** 2,
                )
                for lag in range(1, ORDER + 1):
                    out[row, lag] = steps[group, ORDER, lag, lane]
                row += 1


@part
def _fill_weeks(chain: Chain, noisy: bool, out: Floats) -> None:
    """Given the factor in row 0 of `out`, write a draw of each series' λf + u, or its mean, below it."""
    weekly, low_frequency, work, deviations = chain.weekly, chain.low_frequency, chain.work, chain.volatility.deviations
    factor, scratch, weeks = out[0], work.weeks[0], len(chain.volatility.variance)
    for row in range(1, len(weekly.first)):
        fill_errors(weekly, row, factor, scratch)
        extend_errors(chain.random, weekly, row, deviations, 1.0 if noisy else 0.0, scratch)
        for t in range(0, weeks, WIDTH):
            store(out, (row, t), weekly.loadings[row] * load(factor, t) + load(scratch, t))
    running_sum(factor, scratch)
    row = len(weekly.first)
    for group in range(len(low_frequency.loadings)):
        draw_low_frequency_paths(
            chain.random, chain.blocks, low_frequency, chain.current, group, scratch, deviations, work, noisy
        )
        for lane in range(WIDTH):
            if low_frequency.stop[group, lane] > 0:
                loading, errors, values = low_frequency.loadings[group, lane], work.path[ORDER:], out[row]
                for t in range(weeks):
                    values[t] = loading * factor[t] + errors[t, lane]
                row += 1


@part
def _copy_factor(factor: Floats, target: Floats) -> None:
    for t in range(0, len(factor), WIDTH):
        store(target, t, load(factor, t))


@part
def record_mean(chain: Chain, record: Record, sign: float) -> None:
    """Row 0 of `record.latest` must hold the factor's mean given the parameters. The point estimate averages
    such means and not draws, whose noise would show from week to week."""
    paths = record.latest
    _fill_weeks(chain, False, paths)
    for row in range(len(paths)):
        turn = 1.0 if row else sign
        for t in range(0, len(chain.volatility.variance), WIDTH):
            store(record.sums, (row, t), load(record.sums, (row, t)) + turn * load(paths, (row, t)))


@part
def record_draw(chain: Chain, record: Record, draw: int) -> float:
    """Leaves the factor in row 0 of `record.latest`. Returns the sign that turns it to agree with the anchor."""
    parameters, paths, weeks = record.parameters[draw], record.latest, len(chain.volatility.variance)
    _read_parameters(chain.weekly, chain.low_frequency, chain.current.steps, parameters)
    agreement = size = 0.0
    for row in range(1, len(paths)):
        agreement, size = agreement + record.anchor[row] * parameters[row, 0], size + parameters[row, 0] ** 2
    sign = -1.0 if agreement < 0.0 else 1.0
    _copy_factor(chain.factor, paths[0])
    _fill_weeks(chain, True, paths)
    for k in range(ORDER):
        t = weeks - ORDER + k
        record.last_weeks[draw, 0, k] = sign * paths[0, t]
        for row in range(1, len(paths)):
            record.last_weeks[draw, row, k] = paths[row, t] - parameters[row, 0] * paths[0, t]
    for row in range(1, len(paths)):
        parameters[row, 0] *= sign
    index = chain.work.weeks[0]
    for t in range(0, weeks, WIDTH):
        weighted = spread(0.0)
        for row in range(1, len(paths)):
            weighted += parameters[row, 0] * load(paths, (row, t))
        store(index, t, weighted * (1.0 / size))
    for t in range(weeks):
        record.index[draw, t] = index[t]
        record.volatility_sum[t] += chain.volatility.variance[t]
    return sign
