"""Recession probabilities of one series, from two chains."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from cyclescope.models.core.mcmc import Diagnostics, checkpoints, until_converged
from cyclescope.models.estimators.markov_switching.episodes import Floats, Prior
from cyclescope.models.estimators.markov_switching.sampler import (
    Proposal,
    draw_paths,
    new_chain,
    new_draws,
    new_proposal,
    run_chain,
)
from cyclescope.models.kernels.random import RandomState, random_state

_LONGEST = 16  # times the draws asked for
_STARTS = (0.5, 2.0)  # each chain's first variance, over the proposal's
_WARM_UP, _PATHS_AHEAD = 10, 200
_PILOTS, _PILOT_SWEEPS, _PILOT_STEP = 4, 30, 4
_ENOUGH_ACCEPTED, _VARIANCE_TOLERANCE = 0.5, 0.06


@dataclass(frozen=True)
class Regimes:
    draws: NDArray[np.bool_]
    """Draws by weeks, the forecast weeks included: whether in recession."""
    filtered: Floats
    """At parameters near their posterior means."""
    diagnostics: Diagnostics
    """Of σ² and of the number of weeks in recession."""
    prior: Prior
    variance: float
    stay: Floats
    """With `variance`, the parameters of `filtered`."""
    means: Floats | None = None
    """The posterior mean of μ in each week."""

    @property
    def converged(self) -> bool:
        return self.diagnostics.converged

    def of_other(self, values: Floats, draws: int, weeks: int) -> "Regimes":
        """From other values at these parameters, with paths that go on for `weeks` more."""
        proposal = new_proposal(np.ascontiguousarray(values, dtype=float), self.variance, self.stay, self.prior)
        paths = np.zeros((draws, len(values) + weeks), np.bool_)
        draw_paths(new_chain(len(values), self.variance, random_state(0)), proposal, self.prior, paths)
        return replace(self, draws=paths, filtered=proposal.filtered, means=None)

    def ahead(self, values: Floats, weeks: int) -> Floats:
        """From other values, at these parameters: the probability of recession in their last week, then in more."""
        other = self.of_other(values, _PATHS_AHEAD * bool(weeks), weeks)
        return np.append(other.filtered[-1], other.draws[:, len(values) :].sum(axis=0) / _PATHS_AHEAD)

    @property
    def smoothed(self) -> Floats:
        return self.draws[:, : len(self.filtered)].sum(axis=0, dtype=np.int32) / len(self.draws)

    @property
    def forecast(self) -> Floats:
        return self.draws[:, len(self.filtered) :].mean(axis=0)


def regime_prior(shortest: int, weeks_per_observation: float, renewal: float = 0.0) -> Prior:
    """For a series of unit variance. It is worth two five-year expansions and two one-year recessions."""
    return Prior(
        size=np.ones(2),
        spread=np.ones(2),
        stays=np.array([500.0, 100.0]) * (1 - renewal),
        leaves=np.full(2, 2.0),
        shape=2.0,
        scale=0.2,
        shortest=int(shortest),
        weeks_per_observation=float(weeks_per_observation),
        renewal=float(renewal),
    )


def fit_regimes(values: Floats, prior: Prior, draws: int, seed: np.random.SeedSequence, ahead: int = 0) -> Regimes:
    """The chains go on until they converge, and are thinned to `draws`. Very few draws are only a trial."""
    values, random, is_trial = (
        np.ascontiguousarray(values, dtype=float),
        random_state(seed),
        draws <= _PILOTS * _PILOT_SWEEPS,
    )
    proposal = _rough_proposal(values, prior, random)
    proposal = proposal if is_trial else _refined(proposal, values, prior, random)
    return until_converged(_ever_longer(values, proposal, prior, random, draws, 1 if is_trial else _LONGEST, ahead))


def _ever_longer(
    values: Floats, proposal: Proposal, prior: Prior, random: RandomState, draws: int, longest: int, ahead: int
) -> Iterator[Regimes]:
    weeks, each = len(values), draws // len(_STARTS)
    chains = [new_chain(weeks, start * proposal.variance, random) for start in _STARTS]
    for chain in chains:
        run_chain(values, chain, proposal, prior, new_draws(_WARM_UP, weeks))
    paths, variances = np.zeros((len(chains), 0, weeks + ahead), np.bool_), np.zeros((len(chains), 0))
    mean_sum = np.zeros(weeks)
    for length in checkpoints(each, longest * each):
        more = [new_draws(length - paths.shape[1], weeks, ahead) for _ in chains]
        for chain, own in zip(chains, more, strict=True):
            run_chain(values, chain, proposal, prior, own)
            mean_sum += own.mean_sum
        paths = np.hstack([paths, [own.recession for own in more]])
        variances = np.hstack([variances, [own.variance for own in more]])
        yield Regimes(
            draws=np.concatenate(paths[:, np.arange(each) * length // each]),
            filtered=proposal.filtered,
            diagnostics=Diagnostics.of(np.dstack([variances, paths[:, :, :weeks].sum(axis=2)])),
            prior=prior,
            variance=proposal.variance,
            stay=np.exp(proposal.filter.log_stay),
            means=mean_sum / variances.size,
        )


def _rough_proposal(values: Floats, prior: Prior, random: RandomState) -> Proposal:
    """Pilot runs find the posterior's centre. The filter's cost is quadratic, so they use every fourth week."""
    thinned = values[::_PILOT_STEP].copy()
    coarse = prior._replace(
        stays=prior.stays / _PILOT_STEP,
        shortest=-(-prior.shortest // _PILOT_STEP),
        weeks_per_observation=prior.weeks_per_observation / _PILOT_STEP,
    )
    variance = 0.3 * values.var() * coarse.weeks_per_observation
    stay = coarse.stays / (coarse.stays + coarse.leaves)
    for _ in range(_PILOTS):
        _, variance, stay = _pilot(thinned, new_proposal(thinned, variance, stay, coarse), coarse, random)
    return new_proposal(values, variance * _PILOT_STEP, stay ** (1 / _PILOT_STEP), prior)


def _refined(proposal: Proposal, values: Floats, prior: Prior, random: RandomState) -> Proposal:
    """Pilot runs on every week, because thinning misjudges the variance of a series with spikes."""
    for _ in range(_PILOTS):
        accepted, variance, stay = _pilot(values, proposal, prior, random)
        if accepted >= _ENOUGH_ACCEPTED and abs(variance / proposal.variance - 1) < _VARIANCE_TOLERANCE:
            break
        proposal = new_proposal(values, variance, stay, prior)
    return proposal


def _pilot(values: Floats, proposal: Proposal, prior: Prior, random: RandomState) -> tuple[float, float, Floats]:
    """The share of proposals accepted, and the mean variance and chances of staying."""
    draws = new_draws(_PILOT_SWEEPS, len(values))
    accepted = run_chain(values, new_chain(len(values), proposal.variance, random), proposal, prior, draws)
    return accepted / _PILOT_SWEEPS, float(draws.variance.mean()), draws.stay.mean(axis=0)
