"""Shaping the Metropolis proposals of the low-frequency series to their posteriors."""

import numpy as np

from cyclescope.models.estimators.weekly.structures import ORDER, Chain, Floats

_STEP = 2.38 / np.sqrt(ORDER + 1)  # the best for a random walk, in standard deviations (Gelman, Roberts and Gilks)


def tune_proposals(chain: Chain) -> None:
    """Each series' steps get the inverse of the information on θ = (1, -a₁, …, -a₄) / σ where the chain stands."""
    blocks, stop = chain.blocks, chain.low_frequency.stop
    ar_precision = chain.prior.ar_precision[len(chain.weekly.first) :].reshape(*stop.shape, ORDER)
    for group, lane in np.argwhere(stop > 0):
        own, (deviation, *terms) = slice(*blocks.bounds[group : group + 2]), chain.current.steps[group, ORDER, :, lane]
        theta = np.r_[1.0, -np.array(terms)] / deviation
        of_data = _information(theta, round(blocks.length[own].mean()), int(blocks.seen[own, lane].sum()))
        slopes = deviation * np.column_stack([terms, np.eye(ORDER)])  # of the AR terms in θ, but for their sign
        of_prior = slopes.T * ar_precision[group, lane] @ slopes
        of_prior[0, 0] += deviation**2
        chain.low_frequency.proposal[group, lane] = _STEP * np.linalg.inv(np.linalg.cholesky(of_data + of_prior)).T


def _information(theta: Floats, span: int, count: int) -> Floats:
    """Whittle's approximation, for `count` means over `span` weeks. Their spectrum sums `span` weekly frequencies."""
    angles = (np.pi * (np.arange(count) + 0.5)[:, None] / count + 2 * np.pi * np.arange(span)) / span
    powers = np.exp(1j * angles[..., None] * np.arange(ORDER + 1))
    polynomial = np.einsum("fsj,j->fs", powers, theta)
    spectra = (np.sin(span * angles / 2) / np.sin(angles / 2) / np.abs(polynomial)) ** 2
    scores = 2 * np.einsum("fs,fsj->fj", spectra, (powers / polynomial[..., None]).real) / spectra.sum(axis=1)[:, None]
    return np.asarray(np.einsum("fi,fj->ij", scores, scores) / 2)
