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
from cyclescope.models.kernels.random import random_state


def parameter_sets(drawn: Parameters, sets: int) -> Parameters:
    """Evenly spaced draws, as one chain."""
    chains, length, _ = drawn.loadings.shape
    chosen = np.linspace(0, chains * length - 1, sets).astype(int)[None]
    return drawn.take((chosen // length, chosen % length))


def smooth_at(panel: Panel, drawn: Parameters, volatility: Floats, sets: int, paths: int) -> Posterior:
    """Average over `sets` evenly spaced draws of the parameters, and draw `paths` paths at each, if any.

    The panel is standardized and has the fit's series. One with next to no observations follows the factor alone.
    """
    drawn, count = parameter_sets(drawn, sets), len(panel.names)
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
    factor, weekly_values = np.zeros(weeks), np.zeros((weeks, count))
    for first in range(sets):
        parameters = own_draws.take((0, first))
        set_parameters(chain, parameters, order)
        records.append(record := new_record(chain, own, parameters.loadings, paths))
        if run_chain(chain, record, 0) < 0:
            raise EstimationError("The factor could not be smoothed at the stored parameters.")
        means = record.sums[:, :weeks] / sets
        values = np.outer(means[0], drawn.loadings[0, first])
        values[:, used] = means[rows].T
        factor, weekly_values = factor + means[0], weekly_values + values
    last_weeks, last_errors = np.vstack([r.last_weeks for r in records]), np.zeros((sets * paths, count, ORDER))
    last_errors[:, used] = last_weeks[:, rows]
    index_draws = np.vstack([record.index for record in records])
    drawn = drawn.take((np.zeros((1, 1), int), np.arange(sets).repeat(paths)))
    return Posterior(
        factor, weekly_values, volatility, drawn, last_weeks[None, :, 0], last_errors[None], index_draws[None]
    )
