"""Geweke's test: alternating the sampler with fresh data must leave the prior as it is."""

import numpy as np
import pytest
from scipy import stats

from cyclescope.models.core.mcmc import effective_sample_size
from cyclescope.models.estimators.markov_switching.episodes import Prior
from cyclescope.models.estimators.markov_switching.sampler import new_chain, new_draws, new_proposal, run_chain
from cyclescope.models.kernels.random import random_state

WEEKS, AHEAD, DRAWS = 14, 6, 15_000
PRIOR = Prior(np.array([0.5, 0.8]), np.array([0.4, 0.7]), np.array([9.0, 5.0]), np.array([2.0, 2.0]), 5.0, 6.0, 3, 1.0)
PRIOR = PRIOR._replace(renewal=0.3)
LARGEST_SCORE = 3.5


def watched(recession, means, variance, stay):
    past = recession[:, :WEEKS]
    turns = (recession[:, 1:] != recession[:, :-1]).T
    of_path = [past[:, 0], past.mean(axis=1), recession[:, -1], turns[: WEEKS - 1].sum(0), turns[WEEKS - 1 :].sum(0)]
    of_means = [means.clip(0).mean(axis=1), means.clip(None, 0).mean(axis=1), (means**2).mean(axis=1)]
    return np.column_stack([*of_path, *of_means, np.log(variance), stay, stay[:, 1] * past.mean(axis=1)])


@pytest.fixture(scope="module")
def from_prior():
    """Simulated week by week, with none of the sampler's code."""
    random, count = np.random.default_rng(0), 100_000
    stay = random.beta(PRIOR.stays, PRIOR.leaves, (count, 2))
    regime, age, mean = random.integers(2, size=count), np.full(count, PRIOR.shortest), np.zeros(count)
    regimes, means, starts = [], [], np.ones(count, bool)
    for _ in range(WEEKS + AHEAD):
        size, spread = PRIOR.size[regime[starts]], PRIOR.spread[regime[starts]]
        distance = stats.norm.isf(random.random(len(size)) * stats.norm.sf(0, size, spread), size, spread)
        mean[starts] = (1 - 2 * regime[starts]) * distance
        regimes.append(regime == 1)
        means.append(mean.copy())
        starts = (age >= PRIOR.shortest) & (random.random(count) > stay[np.arange(count), regime])
        turns = starts & (random.random(count) > PRIOR.renewal)
        regime, age = np.where(turns, 1 - regime, regime), np.where(starts, 1, age + 1)
    variance = PRIOR.scale / random.gamma(PRIOR.shape, size=count)
    return watched(np.array(regimes).T, np.array(means[:WEEKS]).T, variance, stay)


def largest_score(from_prior, prior=PRIOR, accept_all=False):
    random, chain, kept = np.random.default_rng(1), new_chain(WEEKS, 1.0, random_state(1)), []
    values = random.standard_normal(WEEKS)
    for _ in range(DRAWS):
        if accept_all:
            chain.episodes[0] = 0
        draw = new_draws(1, WEEKS, AHEAD)
        run_chain(values, chain, new_proposal(values, 2.0, np.array([0.75, 0.75]), prior), prior, draw)
        values = draw.mean_sum + np.sqrt(draw.variance) * random.standard_normal(WEEKS)
        kept.append((draw.recession[0], draw.mean_sum, draw.variance[0], draw.stay[0]))
    chained = watched(*map(np.array, zip(*kept, strict=True)))
    error = np.sqrt(from_prior.var(axis=0) * (1 / effective_sample_size(chained[None]) + 1 / len(from_prior)))
    return np.max(np.abs(chained.mean(axis=0) - from_prior.mean(axis=0)) / error)


def test_the_sampler_keeps_the_joint_distribution(from_prior):
    assert largest_score(from_prior) < LARGEST_SCORE


@pytest.mark.parametrize("error", [{"accept_all": True}, {"prior": PRIOR._replace(shape=PRIOR.shape + 0.5)}])
def test_a_planted_error_fails(from_prior, error):
    assert largest_score(from_prior, **error) > 2 * LARGEST_SCORE
