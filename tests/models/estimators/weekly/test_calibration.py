"""Geweke's joint-distribution test of the whole sampler.

Draw parameters from the prior and data from the model, then run the sampler from the truth. If every step
keeps the posterior, the parameters it ends on are again draws from the prior, and fit the data as the truth
does. Repeats are independent, so the comparison needs no estimate of autocorrelation.
"""

import numpy as np
import pytest

from benchmarks.weekly_simulation import empty_panel, simulate_panel
from cyclescope.models.estimators.weekly.layout import (
    Parameters,
    new_chain,
    new_record,
    period_bounds,
    recorded_parameters,
)
from cyclescope.models.estimators.weekly.sampler import run_chain
from cyclescope.models.estimators.weekly.structures import Prior
from cyclescope.models.kernels.autoregression import is_stationary
from cyclescope.models.kernels.random import random_state

WEEKS, SWEEPS, LIMIT = 57, 40, 4.0
FREQUENCIES = ("monthly", "weekly", "quarterly", "weekly", "monthly")
ROWS = len(FREQUENCIES) + 1
MONTHS = period_bounds(empty_panel(WEEKS, FREQUENCIES), "monthly")
PRIOR = Prior(
    loading_mean=np.linspace(0, 1, ROWS),
    loading_precision=np.linspace(2, 5, ROWS),
    ar_mean=np.outer(np.linspace(0.7, 0.4, ROWS), [1, 0.2, 0, 0]),
    ar_precision=np.tile([15.0, 25, 40, 40], (ROWS, 1)),
    variance_shape=np.linspace(4, 6, ROWS),
    variance_scale=np.linspace(3, 1, ROWS),
    degrees_of_freedom=6.0,
)


def draw_truth(prior, rng):
    terms = np.ones((ROWS, 4))
    for row in range(ROWS):
        while not is_stationary(terms[row]):
            terms[row] = rng.normal(prior.ar_mean[row], prior.ar_precision[row] ** -0.5)
    free = np.isfinite(prior.variance_shape)
    variances = np.where(free, prior.variance_scale / rng.gamma(np.where(free, prior.variance_shape, 1)), 1)
    loadings = rng.normal(prior.loading_mean, prior.loading_precision**-0.5)
    return Parameters(terms[0], np.array(variances[0]), loadings[1:], terms[1:], variances[1:])


def features(parameters, factor, volatility, panel):
    """Parameters, their squares, and products that tie them to the data."""
    terms = np.r_[parameters.factor_ar, parameters.error_ar.ravel()]
    logs = np.log(np.r_[parameters.factor_variance, parameters.error_variances, volatility[::9]])
    errors = panel.values - np.outer(factor, parameters.loadings)
    misfit = np.log(np.nanmean(errors**2, axis=0) / parameters.error_variances)
    plain = np.r_[terms, parameters.loadings, logs, misfit, np.arcsinh(factor[::14])]
    return np.r_[plain, plain**2, np.log(np.mean(factor**2)), logs[6:].mean()]


def largest_drift(prior, fat_tailed, repeats, plant=lambda chain: chain):
    """The largest z-score among the features' mean changes."""
    rng, changes = np.random.default_rng(0), []
    for repeat in range(repeats):
        truth, half = draw_truth(prior, rng), prior.degrees_of_freedom / 2
        monthly = half / rng.gamma(half, size=len(MONTHS)) if fat_tailed else np.ones(len(MONTHS))
        volatility = np.repeat(monthly, MONTHS[:, 1] - MONTHS[:, 0])
        panel, factor, _ = simulate_panel(WEEKS, FREQUENCIES, truth, rng, volatility)
        complete = panel.values.copy()
        panel.values[[2, 20, 21, 22, 24, 55], 1] = panel.values[40:, 3] = np.nan
        panel.values[:10, 0] = panel.values[20:30, 0] = panel.values[45:, 4] = np.nan
        chain = new_chain(panel, truth, MONTHS if fat_tailed else MONTHS[:0], prior, random_state(repeat))
        chain.volatility.variance[:], chain.weekly.values[1, :WEEKS] = volatility, complete[:, 1]
        chain.low_frequency.proposal[:] = 0.15 * np.eye(5)  # a tuned proposal would depend on the start
        record = new_record(chain, panel, np.zeros(ROWS - 1), 1)
        assert run_chain(plant(chain), record, SWEEPS) >= 0
        ended = recorded_parameters(record.parameters[0], panel)
        after = features(ended, chain.factor[:WEEKS], chain.volatility.variance, panel)
        changes.append(after - features(truth, factor, volatility, panel))
    changes = np.array(changes)
    moving = changes[:, changes.std(axis=0) > 0]
    assert moving.shape[1] >= changes.shape[1] - (0 if fat_tailed else 17)
    return np.abs(moving.mean(axis=0) / moving.std(axis=0)).max() * np.sqrt(repeats)


def test_gaussian_shocks_with_the_factor_variance_fixed():
    assert largest_drift(PRIOR._replace(variance_shape=np.r_[np.inf, PRIOR.variance_shape[1:]]), False, 600) < LIMIT


def test_fat_tailed_shocks_with_the_factor_variance_free():
    assert largest_drift(PRIOR, True, 900) < LIMIT


def forget_the_jacobian(chain):
    """Dropping σ⁷ from the density of the low-frequency series' Metropolis step is the same as this."""
    chain.prior.variance_shape[len(chain.weekly.first) :] += 3.5
    return chain


def shift_the_calendar(chain):
    """Months start a week early."""
    chain.blocks.first[1 : len(MONTHS)] -= 1
    chain.blocks.length[[0, len(MONTHS) - 1]] += [-1, 1]
    return chain


@pytest.mark.parametrize("plant", [forget_the_jacobian, shift_the_calendar])
def test_a_planted_error_fails(plant):
    assert largest_drift(PRIOR, True, 400, plant) > LIMIT
