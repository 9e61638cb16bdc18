"""The posterior of the factor and the series' weekly values on other data, at parameters that are held fixed."""

from dataclasses import replace

import numpy as np

from cyclescope.catalog.errors import EstimationError
from cyclescope.models.core.panel import Floats, Panel
from cyclescope.models.estimators.weekly.layout import (
    Parameters,
    new_chain,
    new_record,
    record_rows,
    sampler_order,
    set_parameters,
)
from cyclescope.models.estimators.weekly.posterior import Posterior
from cyclescope.models.estimators.weekly.priors import paper_prior
from cyclescope.models.estimators.weekly.sampler import run_chain
from cyclescope.models.estimators.weekly.structures import ORDER
from cyclescope.models.kernels.autoregression import is_stationary
from cyclescope.models.kernels.random import random_state

_SETS = 8


def parameter_sets(drawn: Parameters) -> Parameters:
    """One chain that stands for the posterior: its mean, then evenly spaced draws."""
    chains, length, _ = drawn.loadings.shape
    chosen = np.linspace(0, chains * length - 1, _SETS + 1).astype(int)[None]
    sets = drawn.take((chosen // length, chosen % length))
    mean = Parameters(*(values.mean(axis=(0, 1)) for values in vars(drawn).values()))
    if all(is_stationary(terms) for terms in (mean.factor_ar, *mean.error_ar)):  # or else the first draw stays
        for name, values in vars(sets).items():
            values[0, 0] = getattr(mean, name)
    return sets


def smooth_at(panel: Panel, drawn: Parameters, volatility: Floats, paths: int) -> Posterior:
    """The means at the first of `parameter_sets`, and `paths` draws at each of the others.

    The panel is standardized and has the fit's series. One with next to no observations follows the factor alone.
    """
    observed = np.isfinite(panel.values).sum(axis=0)
    used = np.flatnonzero(observed > ORDER * np.equal(panel.frequencies, "weekly")).tolist()
    own, weeks = panel.keep(used), len(panel.periods)
    own_draws = replace(
        drawn,
        loadings=drawn.loadings[..., used],
        error_ar=drawn.error_ar[..., used, :],
        error_variances=drawn.error_variances[..., used],
    )
    chain = new_chain(own, own_draws.take((0, 0)), np.zeros((0, 2), np.int64), paper_prior(own), random_state(0))
    chain.volatility.variance[:] = volatility
    rows, order, records = record_rows(own), sampler_order(own), []
    for number, count in enumerate([0] + [paths] * _SETS * bool(paths)):
        parameters = own_draws.take((0, number))
        set_parameters(chain, parameters, order)
        records.append(new_record(chain, own, parameters.loadings, count))
        if run_chain(chain, records[-1], 0) < 0:
            raise EstimationError("The factor could not be smoothed at the stored parameters.")
    means = records[0].sums[:, :weeks]
    weekly_values = np.outer(means[0], drawn.loadings[0, 0])
    weekly_values[:, used] = means[rows].T
    last_weeks = np.vstack([record.last_weeks for record in records])
    last_errors = np.zeros((len(last_weeks), len(panel.names), ORDER))
    last_errors[:, used] = last_weeks[:, rows]
    index_draws = np.vstack([record.index for record in records])
    drawn = drawn.take((np.zeros((1, 1), int), np.arange(1, _SETS + 1).repeat(paths)))
    return Posterior(
        means[0], weekly_values, volatility, drawn, last_weeks[None, :, 0], last_errors[None], index_draws[None]
    )
