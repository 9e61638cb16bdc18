"""Running Markov chains until they have converged, by the diagnostics of Vehtari, and others (2021).

Draws have the shape (chains, draws, quantities). Both measures split each chain in two and work on
normal scores of ranks, so they notice drift within a chain and need no finite variance.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple, Protocol, TypeVar

import numpy as np
from scipy.special import ndtri
from scipy.stats import rankdata

from cyclescope.catalog.errors import InputError
from cyclescope.models.core.panel import Floats

MINIMUM_DRAWS = 8
MAXIMUM_R_HAT = 1.05
MINIMUM_EFFECTIVE_DRAWS = 100

_GROWTH = 4 / 3  # of a chain between two looks at its diagnostics


class Diagnostics(NamedTuple):
    """The worst of each measure among the quantities that are watched."""

    r_hat: float
    effective_sample_size: float

    @classmethod
    def of(cls, draws: Floats) -> "Diagnostics":
        """Quantities that never change say nothing, and are passed over."""
        moving = draws[:, :, np.ptp(draws, axis=(0, 1)) > 0]
        return cls(float(np.nanmax(split_r_hat(moving))), float(np.nanmin(effective_sample_size(moving))))

    @property
    def converged(self) -> bool:
        return self.r_hat <= MAXIMUM_R_HAT and self.effective_sample_size >= MINIMUM_EFFECTIVE_DRAWS

    def __str__(self) -> str:
        return (
            f"R-hat is {self.r_hat:.2f} (at most {MAXIMUM_R_HAT} passes) with "
            f"{self.effective_sample_size:.0f} effective draws ({MINIMUM_EFFECTIVE_DRAWS} pass)"
        )


class _Attempt(Protocol):
    @property
    def converged(self) -> bool: ...


_Run = TypeVar("_Run", bound=_Attempt)


def until_converged(attempts: Iterable[_Run]) -> _Run:
    """The first of ever longer runs that has converged, or else the last. A generator makes no more than that."""
    for attempt in attempts:
        if attempt.converged:
            break
    return attempt


def checkpoints(first: int, last: int) -> Iterator[int]:
    """The lengths at which a growing chain is diagnosed, from `first` to `last`."""
    while first < last:
        yield first
        first = round(first * _GROWTH)
    yield last


def split_r_hat(draws: Floats) -> Floats:
    """For each quantity, the worse of R-hat for location and for spread. Near 1 is good; NaN if constant."""
    distance = np.abs(draws - np.median(draws, axis=(0, 1)))
    return np.maximum(_r_hat(_split_scores(draws)), _r_hat(_split_scores(distance)))


def effective_sample_size(draws: Floats) -> Floats:
    """For each quantity, how many independent draws all chains together are worth; NaN if constant."""
    scores = _split_scores(draws)
    chains, length, _ = scores.shape
    spectrum = np.fft.rfft(scores - scores.mean(axis=1, keepdims=True), 2 * length, axis=1)
    autocovariance = np.fft.irfft(np.abs(spectrum) ** 2, axis=1)[:, :length].mean(axis=0) / length
    within, pooled = _variances(scores)
    correlation = 1 - (within - autocovariance) / pooled
    correlation[0] = 1
    # Geyer's rule: sum neighbouring lags while the sums stay positive, and never let them rise.
    pairs = correlation[0 : length - 1 : 2] + correlation[1:length:2]
    time = 2 * np.minimum.accumulate(np.maximum(pairs, 0), axis=0).sum(axis=0) - 1
    return chains * length / np.maximum(time, 1 / np.log10(chains * length))


def _split_scores(draws: Floats) -> Floats:
    if draws.ndim != 3 or draws.shape[1] < MINIMUM_DRAWS:
        raise InputError(
            f"Diagnostics need chains by draws by quantities, with {MINIMUM_DRAWS} draws or more, "
            f"not the shape {draws.shape}."
        )
    half = draws.shape[1] // 2
    halves = np.concatenate([draws[:, :half], draws[:, -half:]])
    ranks = rankdata(halves.reshape(-1, draws.shape[2]), axis=0)
    return ndtri((ranks - 0.375) / (len(ranks) + 0.25)).reshape(halves.shape)


def _variances(scores: Floats) -> tuple[Floats, Floats]:
    length = scores.shape[1]
    within = scores.var(axis=1, ddof=1).mean(axis=0)
    pooled = within * (length - 1) / length + scores.mean(axis=1).var(axis=0, ddof=1)
    return within, np.where(pooled > 0, pooled, np.nan)


def _r_hat(scores: Floats) -> Floats:
    within, pooled = _variances(scores)
    with np.errstate(divide="ignore"):
        return np.sqrt(pooled / within)
