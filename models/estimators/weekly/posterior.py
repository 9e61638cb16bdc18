"""The posterior of the factor model for a standardized panel, from several chains."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from cyclescope.catalog.errors import EstimationError
from cyclescope.models.core.panel import Panel
from cyclescope.models.estimators.weekly.layout import (
    Parameters,
    new_chain,
    new_record,
    record_rows,
    recorded_parameters,
)
from cyclescope.models.estimators.weekly.sampler import run_chain
from cyclescope.models.estimators.weekly.start import Component, scattered_start
from cyclescope.models.estimators.weekly.structures import Floats, Integers, Prior
from cyclescope.models.kernels.random import random_state

CHAINS = 2
KEPT_DRAWS = 400
"""Of each chain, at most."""

WARM_UP_SHARE = 0.25

_LEAST_THINNING = 3  # keeping a draw costs about as much as a sweep


@dataclass(frozen=True)
class Posterior:
    """Draws have the axes (chains, draws) in front, and series are in the panel's order."""

    factor: Floats
    """The mean of f in each week."""
    weekly_values: Floats
    """Weeks by series: the mean of λf + u. It agrees with every observation."""
    volatility: Floats
    """The mean of s in each week."""
    parameters: Parameters
    last_factors: Floats
    """Draws of f in the last four weeks, oldest first: with `last_errors`, where a forecast starts."""
    last_errors: Floats
    index_draws: NDArray[np.float32]
    """Draws of (λ'λ)⁻¹λ'y in each week."""

    def turned(self) -> "Posterior":
        """The same fit with the factor's sign changed."""
        parameters = replace(self.parameters, loadings=-self.parameters.loadings)
        return Posterior(
            -self.factor,
            self.weekly_values,
            self.volatility,
            parameters,
            -self.last_factors,
            self.last_errors,
            -self.index_draws,
        )


def sample_posterior(
    panel: Panel, component: Component, spells: Integers, prior: Prior, sweeps: int, seed: np.random.SeedSequence
) -> Posterior:
    """Share `sweeps` between chains that start apart. `spells` are the months with a volatility of their own."""
    length, weeks, anchor = sweeps // CHAINS, len(panel.periods), component.loadings
    warm_up = int(length * WARM_UP_SHARE)
    draws, records = min(KEPT_DRAWS, (length - warm_up) // _LEAST_THINNING), []
    for number in range(CHAINS):
        # Not `seed.spawn`, which would change the caller's seed.
        own = np.random.SeedSequence(seed.entropy, spawn_key=(*seed.spawn_key, number))
        chain = new_chain(
            panel,
            scattered_start(panel, component, prior, np.random.default_rng(own)),
            spells,
            prior,
            random_state(own),
        )
        records.append(new_record(chain, panel, anchor, draws))
        if run_chain(chain, records[-1], warm_up, length) < 0:
            raise EstimationError(
                "The factor could not be drawn. Look for indicators that repeat each other or follow an exact trend."
            )
    rows, count = record_rows(panel), CHAINS * draws
    means = sum((record.sums[:, :weeks] for record in records), np.zeros(1)) / count
    last_weeks = np.stack([record.last_weeks for record in records])
    return Posterior(
        factor=means[0],
        weekly_values=means[rows].T,
        volatility=np.sum([record.volatility_sum for record in records], axis=0) / count,
        parameters=recorded_parameters(np.stack([record.parameters for record in records]), panel),
        last_factors=last_weeks[:, :, 0],
        last_errors=last_weeks[:, :, rows],
        index_draws=np.stack([record.index for record in records]),
    )
