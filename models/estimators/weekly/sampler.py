"""The sweeps of one chain."""

import math

from cyclescope.models.estimators.weekly.compiled import entry, part
from cyclescope.models.estimators.weekly.factor import TOLERANCE, draw_factor
from cyclescope.models.estimators.weekly.low_frequency_filter import running_sum, update_gains
from cyclescope.models.estimators.weekly.low_frequency_series import (
    draw_low_frequency_parameters,
    draw_low_frequency_paths,
)
from cyclescope.models.estimators.weekly.recording import record_draw, record_mean
from cyclescope.models.estimators.weekly.structures import (
    ORDER,
    Chain,
    Floats,
    LowFrequencySeries,
    Prior,
    Record,
    WeeklySeries,
)
from cyclescope.models.estimators.weekly.weekly_series import (
    draw_gaps,
    draw_weekly_parameters,
    fill_errors,
    polynomial,
    shock_products,
    shocks_from,
)
from cyclescope.models.kernels.random import RandomState, gamma, uniform
from cyclescope.models.kernels.simd import WIDTH, choose, load, spread, store, total

_MEAN_TOLERANCE, _MEAN_ROUNDS = 1e-9, 50

VOLATILITY_EVERY = 4
"""Sweeps between draws of the volatility, which needs the low-frequency series' weekly paths."""


@part
def _rescale(
    random: RandomState, factor: Floats, weekly: WeeklySeries, low_frequency: LowFrequencySeries, prior: Prior
) -> None:
    """Multiply the factor by c and divide the loadings by it, which leaves the fit as it was.

    The other steps move along this line very slowly. This is Liu and Sabatti's generalized Gibbs step:
    c² is proposed from the factor's prior and accepted by the loadings'.
    """
    rows, count, size, agreement = len(weekly.loadings), 0, 0.0, 0.0
    for row in range(1, len(prior.loading_mean)):
        group, lane = divmod(row - rows, WIDTH)
        if row < rows or low_frequency.stop[group, lane] > 0:
            loading = weekly.loadings[row] if row < rows else low_frequency.loadings[group, lane]
            count += 1
            size += prior.loading_precision[row] * loading**2
            agreement += prior.loading_precision[row] * loading * prior.loading_mean[row]
    if count >= weekly.stop[0]:
        return
    squared = 2.0 * gamma(random, 0.5 * (weekly.stop[0] - count))
    scale = math.sqrt(squared * weekly.variances[0] / shock_products(weekly, 0, factor, factor)[0])
    if math.log(uniform(random)) < 0.5 * size * (1.0 - scale**-2) - agreement * (1.0 - 1.0 / scale):
        for t in range(0, len(factor), WIDTH):
            store(factor, t, scale * load(factor, t))
        for row in range(1, len(weekly.loadings)):
            weekly.loadings[row] /= scale
        for group in range(len(low_frequency.loadings)):
            store(low_frequency.loadings, group, load(low_frequency.loadings, group) / scale)


@part
def _apply_volatility(chain: Chain) -> None:
    """Bring up to date all that depends on `chain.volatility.variance`."""
    weekly, variance, deviations = chain.weekly, chain.volatility.variance, chain.volatility.deviations
    for t in range(len(variance)):
        deviations[t + ORDER] = math.sqrt(variance[t])
    for row in range(len(weekly.first)):
        weights = weekly.weights[row, weekly.first[row] + ORDER : weekly.stop[row]]
        own = variance[weekly.first[row] + ORDER :]
        for t in range(len(weights)):
            weights[t] = 1.0 / own[t]
    for group in range(len(chain.low_frequency.loadings)):
        update_gains(chain.blocks, chain.current, group, variance)


@part
def _draw_volatility(chain: Chain) -> None:
    """Each month's s, from the shocks of every process in it. Shocks after a series' end are left out."""
    weekly, low_frequency, work, volatility = chain.weekly, chain.low_frequency, chain.work, chain.volatility
    squares, counts, scratch, variance = work.weeks[0], work.weeks[1], work.weeks[2], volatility.variance
    for t in range(0, len(squares), WIDTH):
        store(squares, t, spread(0.0))
        store(counts, t, spread(0.0))
    for row in range(len(weekly.first)):
        fill_errors(weekly, row, chain.factor, scratch)
        terms, weights = polynomial(weekly.whitening[row]), weekly.weights[row]
        for t in range(weekly.first[row] + ORDER, weekly.stop[row], WIDTH):
            shock, used = shocks_from(terms, scratch, t), choose(load(weights, t), spread(1.0), spread(0.0))
            store(squares, t, load(squares, t) + used * shock * shock * (1.0 / weekly.variances[row]))
            store(counts, t, load(counts, t) + used)
    running_sum(chain.factor, scratch)
    for group in range(len(low_frequency.loadings)):
        draw_low_frequency_paths(
            chain.random, chain.blocks, low_frequency, chain.current, group, scratch, volatility.deviations, work, True
        )
        stop, shocks = load(low_frequency.stop, group), work.shocks
        for t in range(len(variance)):
            shock, used = load(shocks, t + ORDER), choose(stop - float(t), spread(1.0), spread(0.0))
            squares[t] += total(used * shock * shock) * variance[t]
            counts[t] += total(used)
    for spell in range(len(volatility.spells)):
        first, stop_week = volatility.spells[spell, 0], volatility.spells[spell, 1]
        shape = scale = 0.5 * chain.prior.degrees_of_freedom
        for t in range(first, stop_week):
            shape, scale = shape + 0.5 * counts[t], scale + 0.5 * squares[t]
        drawn = scale / gamma(chain.random, shape)
        for t in range(first, stop_week):
            variance[t] = drawn
    _apply_volatility(chain)


@entry
def run_chain(chain: Chain, record: Record, sweeps: int) -> int:
    """Make `sweeps` sweeps and fill `record` at even intervals, with a mean for each draw. With no sweeps, record
    the posterior at the parameters as they are: its draws or, if there is room for none, its mean.

    Returns the number of conjugate-gradient steps, or -1 if the factor could not be drawn.
    """
    random, weekly, blocks, low_frequency, work = (
        chain.random,
        chain.weekly,
        chain.blocks,
        chain.low_frequency,
        chain.work,
    )
    factor, current, trial, variance = chain.factor, chain.current, chain.trial, chain.volatility.variance
    scratch, wanted, kept, steps = work.weeks[0], len(record.parameters), 0, 0
    mean = record.latest[0]
    _apply_volatility(chain)
    if not sweeps and not wanted:
        for _ in range(_MEAN_ROUNDS if len(weekly.gaps) else 1):  # the factor's mean and the gaps' depend on each other
            taken = draw_factor(random, weekly, blocks, low_frequency, current, work, False, _MEAN_TOLERANCE, mean)
            if taken < 0:
                return -1
            draw_gaps(random, weekly, mean, work.gap_band, False)
            if not taken:
                break
        record_mean(chain, record, 1.0)
    for sweep in range(sweeps if sweeps else wanted):
        taken = draw_factor(random, weekly, blocks, low_frequency, current, work, True, TOLERANCE, factor)
        if taken < 0:
            return -1
        steps += taken
        draw_gaps(random, weekly, factor, work.gap_band, True)
        if sweeps:
            draw_weekly_parameters(random, weekly, factor, chain.prior, work)
            running_sum(factor, scratch)
            for group in range(len(low_frequency.loadings)):
                draw_low_frequency_parameters(
                    random, blocks, low_frequency, current, trial, group, scratch, variance, chain.prior, work
                )
            _rescale(random, factor, weekly, low_frequency, chain.prior)
            if len(chain.volatility.spells) and sweep % VOLATILITY_EVERY == 0:
                _draw_volatility(chain)
        if (sweep + 1) * wanted >= (kept + 1) * sweeps and kept < wanted:
            sign = record_draw(chain, record, kept)
            kept += 1
            if sweeps:
                if draw_factor(random, weekly, blocks, low_frequency, current, work, False, TOLERANCE, mean) < 0:
                    return -1
                record_mean(chain, record, sign)
    return steps
