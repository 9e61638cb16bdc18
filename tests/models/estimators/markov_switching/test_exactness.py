"""The filter and the sampler against a sum over every path, with each mean integrated numerically."""

from collections import Counter
from functools import cache
from itertools import pairwise, product

import numpy as np
import pytest
from scipy import special, stats

from cyclescope.models.estimators.markov_switching.episodes import Prior, draw_path, log_normal_cdf, new_filter
from cyclescope.models.estimators.markov_switching.sampler import (
    new_chain,
    new_draws,
    new_proposal,
    positive_normal,
    run_chain,
)
from cyclescope.models.kernels.random import random_state

NODES, WIDTHS = (30 * part for part in special.roots_sh_legendre(600))


def random_case(seed, weeks):
    random = np.random.default_rng(seed)
    size, spread, stays, leaves = random.uniform([[0], [0.5], [3], [1]], [[2], [2], [9], [3]], (4, 2))
    prior = Prior(size, spread, stays, leaves, 3.0, 1.5, int(random.integers(1, 5)), 1.0, 0.4 * (seed % 2))
    return np.where(np.arange(weeks) % 7 < 3, 0.8, -0.8) + random.normal(0, 0.8, weeks), prior


def every_path(values, variances, prior):
    """For each possible path: its regimes, each regime's stays and leaves, and its likelihood at each variance."""

    @cache
    def evidence(regime, start, stop):
        size, spread = prior.size[regime], prior.spread[regime]
        weights = WIDTHS * stats.norm.pdf(NODES, size, spread) / stats.norm.sf(0, size, spread)
        squares = np.sum((values[start:stop, None] - (1 - 2 * regime) * NODES) ** 2, axis=0)
        return np.exp(-0.5 * squares / variances[:, None]) @ weights * variances ** (-(stop - start) / 2)

    def episodes_from(start):
        """Every way to cut the remaining weeks into episodes, each a regime, a start and a stop."""
        for regime, stop in product((0, 1), range(start + 1, len(values) + 1)):
            if stop == len(values):
                yield ((regime, start, stop),)
            elif start == 0 or stop - start >= prior.shortest:
                following = (rest for rest in episodes_from(stop) if prior.renewal or rest[0][0] != regime)
                yield from (((regime, start, stop), *rest) for rest in following)

    for episodes in episodes_from(0):
        stays, leaves, likelihood = np.zeros(2), np.zeros(2), 1.0
        for regime, start, stop in episodes:
            stays[regime] += max(stop - start - (prior.shortest if start else 1), 0)
            leaves[regime] += stop < len(values)
            likelihood = likelihood * evidence(regime, start, stop)
        for before, after in pairwise(episodes):
            likelihood = likelihood * (prior.renewal if before[0] == after[0] else 1 - prior.renewal)
        yield tuple(regime for regime, start, stop in episodes for _ in range(start, stop)), stays, leaves, likelihood


def path_probabilities(values, variance, stay, prior):
    weights = Counter()
    for path, stays, leaves, likelihood in every_path(values, np.array([variance]), prior):
        weights[path] += np.prod(stay**stays * (1 - stay) ** leaves) * likelihood[0]
    total = sum(weights.values())
    return {path: weight / total for path, weight in weights.items()}


@pytest.mark.parametrize("seed", range(8))
def test_filtered_probabilities_equal_the_sum_over_paths(seed):
    values, prior = random_case(seed, 3 + min(seed, 6))
    values[-2] *= 1 + seed  # far into the tail of the wrong regime
    stay = np.array([0.85, 0.7])
    expected = [
        sum(chance * path[-1] for path, chance in path_probabilities(values[:stop], 0.6, stay, prior).items())
        for stop in range(1, len(values) + 1)
    ]
    np.testing.assert_allclose(new_filter(values, 0.6, stay, prior)[1], expected, atol=1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_paths_are_drawn_as_often_as_they_are_probable(seed):
    (values, prior), stay, count = random_case(seed, 8), np.array([0.8, 0.7]), 20_000
    exact = path_probabilities(values, 1.0, stay, prior)
    (state, filtered), random = new_filter(values, 1.0, stay, prior), random_state(seed)
    edges, regimes = np.zeros((2, 9), np.int64)
    seen = dict.fromkeys(exact, 0)
    for _ in range(count):
        episodes = draw_path(state, filtered[-1], random, edges, regimes)
        seen[tuple(np.repeat(regimes[:episodes], np.diff(edges[: episodes + 1])).tolist())] += 1
    observed, expected = np.array(list(seen.values())), count * np.array(list(exact.values()))
    bins = np.where(expected < 10, expected.argmax(), np.arange(len(exact)))
    used = np.unique(bins)
    assert stats.chisquare(np.bincount(bins, observed)[used], np.bincount(bins, expected)[used]).pvalue > 0.001


def test_remembered_weights_change_no_path_where_weeks_share_a_slot():
    values, prior = random_case(0, 1200)
    state, filtered = new_filter(values, 1.0, np.array([0.95, 0.9]), prior)
    assert state.weights.shape[1] < len(values) / 2

    def paths(forgetting):
        random, (edges, regimes) = random_state(0), np.zeros((2, len(values) + 1), np.int64)
        for _ in range(50):
            state.weighed[:] *= not forgetting
            yield edges[: draw_path(state, filtered[-1], random, edges, regimes)].tolist()

    assert list(paths(forgetting=False)) == list(paths(forgetting=True))


@pytest.mark.parametrize(("seed", "weeks_per_observation"), [(0, 1.0), (1, 1.0), (2, 3.0)])
def test_the_chain_reaches_the_exact_posterior_from_a_poor_proposal(seed, weeks_per_observation):
    values, prior = random_case(seed, 10)
    prior = prior._replace(weeks_per_observation=weeks_per_observation)
    variances = np.geomspace(0.02, 200, 200)
    # Raising the likelihood to a power multiplies the variance in its exponent, but not in its constant.
    density = stats.invgamma.pdf(variances, prior.shape, scale=prior.scale) * variances
    density *= variances ** (len(values) / 2 * (1 - 1 / weeks_per_observation))
    paths, stays, leaves, likelihoods = map(
        np.array, zip(*every_path(values, weeks_per_observation * variances, prior), strict=True)
    )
    joint = special.beta(prior.stays + stays, prior.leaves + leaves).prod(axis=1)[:, None] * likelihoods * density
    joint /= joint.sum()

    draws, proposal = new_draws(200_000, 10), new_proposal(values, 2.5, np.array([0.6, 0.8]), prior)
    run_chain(values, new_chain(10, 1.0, random_state(seed)), proposal, prior, draws)
    np.testing.assert_allclose(draws.recession.mean(axis=0), joint.sum(axis=1) @ paths, atol=0.012)
    assert draws.variance.mean() / weeks_per_observation == pytest.approx(joint.sum(axis=0) @ variances, rel=0.015)
    expected_stay = joint.sum(axis=1) @ ((prior.stays + stays) / (prior.stays + stays + prior.leaves + leaves))
    np.testing.assert_allclose(draws.stay.mean(axis=0), expected_stay, atol=0.004)


@pytest.mark.parametrize("mean", [3.0, 0.0, -1.0, -40.0])
def test_truncated_normals_follow_their_distribution(mean):
    random = random_state(0)
    drawn = [positive_normal(random, mean, 2.0) for _ in range(5000)]
    assert stats.kstest(drawn, stats.truncnorm(-mean / 2, np.inf, mean, 2).cdf).pvalue > 0.001


def test_the_log_of_the_normal_cdf_holds_in_both_tails():
    points = np.r_[np.linspace(-35, 10, 91), -1e3]
    np.testing.assert_allclose([log_normal_cdf(x) for x in points], special.log_ndtr(points), rtol=1e-10, atol=1e-15)
