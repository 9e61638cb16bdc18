"""The posterior of the factor model for a standardized panel, from several chains."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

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
from cyclescope.models.estimators.weekly.proposal import tune_proposals
from cyclescope.models.estimators.weekly.sampler import run_chain
from cyclescope.models.estimators.weekly.start import Component, scattered_start
from cyclescope.models.estimators.weekly.structures import Chain, Floats, Integers, Prior, Record
from cyclescope.models.kernels.random import random_state

CHAINS = 2
KEPT_DRAWS = 400
"""Of each chain, at most."""

WARM_UP_SHARE = 0.25

_TUNINGS = 6  # of the proposals, during the warm-up
_LEAST_THINNING = 4  # keeping a draw costs about as much as a sweep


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
    sweeps: int = 0

    def turned(self) -> "Posterior":
        """The same fit with the factor's sign changed."""
        return replace(
            self,
            factor=-self.factor,
            parameters=replace(self.parameters, loadings=-self.parameters.loadings),
            last_factors=-self.last_factors,
            index_draws=-self.index_draws,
        )


def ever_longer(
    panel: Panel,
    component: Component,
    spells: Integers,
    prior: Prior,
    lengths: Iterable[int],
    seed: np.random.SeedSequence,
) -> Iterator[Posterior]:
    """The posterior after each of the `lengths`, in sweeps of all chains together. The chains start apart, and go on.

    `spells` are the months with a volatility of their own.
    """
    chains = []
    for number in range(CHAINS):
        # Not `seed.spawn`, which would change the caller's seed.
        own = np.random.SeedSequence(seed.entropy, spawn_key=(*seed.spawn_key, number))
        start = scattered_start(panel, component, prior, np.random.default_rng(own))
        chains.append(new_chain(panel, start, spells, prior, random_state(own)))
    stretches: dict[int, list[Record]] = {}
    done, thinning = 0, 0.0
    for length in (sweeps // CHAINS for sweeps in lengths):
        warm_up = 0 if done else int(length * WARM_UP_SHARE) // _TUNINGS * _TUNINGS
        thinning = thinning or max(_LEAST_THINNING, (length - warm_up) / KEPT_DRAWS)
        draws = int((length - done - warm_up) / thinning + 1e-9)
        stretches[length] = [new_record(chain, panel, component.loadings, draws) for chain in chains]
        for chain, record in zip(chains, stretches[length], strict=True):
            for _ in range(_TUNINGS * bool(warm_up)):
                tune_proposals(chain)
                _advance(chain, new_record(chain, panel, component.loadings, 0), warm_up // _TUNINGS)
            tune_proposals(chain)
            _advance(chain, record, length - done - warm_up)
        # A chain that needs to be long may also have been slow to forget its start.
        stretches, done = {end: own for end, own in stretches.items() if end > length * WARM_UP_SHARE}, length
        yield _pooled(list(stretches.values()), panel, length * CHAINS)


def _advance(chain: Chain, record: Record, sweeps: int) -> None:
    if run_chain(chain, record, sweeps) < 0:
        raise EstimationError(
            "The factor could not be drawn. Look for indicators that repeat each other or follow an exact trend."
        )


def _pooled(stretches: list[list[Record]], panel: Panel, sweeps: int) -> Posterior:
    """Means are over all the kept draws, and the draws themselves are thinned to KEPT_DRAWS."""
    records, rows = [record for stretch in stretches for record in stretch], record_rows(panel)
    count = sum(len(record.index) for record in records)
    kept = np.linspace(0, count // CHAINS - 1, min(count // CHAINS, KEPT_DRAWS)).round().astype(int)

    def draws(name: str) -> NDArray[Any]:
        by_chain = zip(*stretches, strict=True)
        return np.stack([np.concatenate([getattr(record, name) for record in own])[kept] for own in by_chain])

    means = sum((record.sums[:, : len(panel.periods)] for record in records), np.zeros(1)) / count
    last_weeks = draws("last_weeks")
    return Posterior(
        factor=means[0],
        weekly_values=means[rows].T,
        volatility=np.sum([record.volatility_sum for record in records], axis=0) / count,
        parameters=recorded_parameters(draws("parameters"), panel),
        last_factors=last_weeks[:, :, 0],
        last_errors=last_weeks[:, :, rows],
        index_draws=draws("index"),
        sweeps=sweeps,
    )
