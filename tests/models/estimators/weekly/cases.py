"""Random small cases of the weekly model, and the dense textbook computation of their posterior."""

import numpy as np
from scipy.linalg import block_diag, cho_factor, cho_solve, toeplitz
from statsmodels.tsa.arima_process import arma_acovf

from cyclescope.models.estimators.weekly.layout import Parameters, new_chain, new_record, period_bounds, record_rows
from cyclescope.models.estimators.weekly.priors import paper_prior
from cyclescope.models.estimators.weekly.sampler import run_chain
from cyclescope.models.kernels.random import random_state


def stationary_terms(rng):
    terms = np.zeros(0)
    for partial in (rng.uniform(0.3, 0.97), *rng.uniform(-0.5, 0.5, 3)):
        terms = np.r_[terms - partial * terms[::-1], partial]
    return terms


def random_parameters(count, rng):
    return Parameters(
        factor_ar=stationary_terms(rng),
        factor_variance=np.array(rng.uniform(0.5, 2)),
        loadings=rng.normal(size=count),
        error_ar=np.array([stationary_terms(rng) for _ in range(count)]),
        error_variances=rng.uniform(0.1, 2, count),
    )


def punch_holes(panel, rng, inner_weekly_gaps):
    """A late start, an early end and gaps, leaving each series something."""
    weeks = len(panel.periods)
    for column, frequency in zip(panel.values.T, panel.frequencies, strict=True):
        known = np.flatnonzero(np.isfinite(column))
        kept = known[rng.integers(len(known) // 3 + 1) : len(known) - rng.integers(len(known) // 3 + 1)]
        if frequency != "weekly" or inner_weekly_gaps:
            kept = np.r_[kept[0], kept[rng.random(len(kept)) > 0.3], kept[-1]]
        column[~np.isin(np.arange(weeks), kept)] = np.nan


def path_covariance(terms, variance, volatility):
    """Of four stationary weeks and one more for each element of `volatility`."""
    size = len(volatility) + 4
    difference = np.eye(size)
    for lag, term in enumerate(terms, 1):
        difference[4:] -= term * np.eye(size, k=-lag)[4:]
    impulse = np.linalg.inv(difference)
    shocks = block_diag(toeplitz(arma_acovf(np.r_[1, -terms], [1], 4)), np.diag(volatility))
    return variance * impulse @ shocks @ impulse.T


def dense_model(panel, parameters, volatility):
    """For the factor and the observations: their covariances, and the observations."""
    weeks = len(panel.periods)
    factor = path_covariance(parameters.factor_ar, parameters.factor_variance, volatility[4:])
    designs, noises, crosses, observed = [], [], [], []
    for i, frequency in enumerate(panel.frequencies):
        known = np.flatnonzero(np.isfinite(panel.values[:, i]))
        ages, spans = known[:, None] - np.arange(weeks), panel.spans(i)[known, None]
        means = ((ages >= 0) & (ages < spans)) / spans
        errors, first = np.zeros((weeks, weeks)), known[0] if frequency == "weekly" else 0
        own = volatility[first + 4 :] if frequency == "weekly" else volatility
        full = path_covariance(parameters.error_ar[i], parameters.error_variances[i], own)
        errors[first:, first:] = full[first - weeks :, first - weeks :]
        designs.append(parameters.loadings[i] * means)
        noises.append(means @ errors @ means.T)
        crosses.append(errors @ means.T)
        observed.append(panel.values[known, i])
    design = np.vstack(designs)
    # Rows: the factor, then each series' weekly values.
    with_factor = np.kron(np.r_[1, parameters.loadings][:, None], factor @ design.T)
    with_factor[weeks:] += block_diag(*crosses)
    return factor, with_factor, design @ factor @ design.T + block_diag(*noises), np.concatenate(observed), noises


def dense_means(panel, parameters, volatility):
    _, cross, covariance, observed, _ = dense_model(panel, parameters, volatility)
    # Cholesky, because on long panels the pivots of an LU factorization can grow by 1e17.
    return (cross @ cho_solve(cho_factor(covariance), observed)).reshape(-1, len(panel.periods))


def held_chain(panel, parameters, volatility, draws):
    """A chain and its record after drawing at fixed parameters, and the means in the panel's order."""
    chain = new_chain(panel, parameters, period_bounds(panel, "monthly")[:0], paper_prior(panel), random_state(1))
    chain.volatility.variance[:] = volatility
    mean, record = (new_record(chain, panel, parameters.loadings, count) for count in (0, draws))
    assert run_chain(chain, mean, 0) >= 0 and run_chain(chain, record, 0) >= 0
    return chain, record, mean.sums[np.r_[0, record_rows(panel)], : len(panel.periods)]
