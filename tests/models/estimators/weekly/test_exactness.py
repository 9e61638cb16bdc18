"""At fixed parameters the sampler's fast routines equal dense algebra and statsmodels."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from benchmarks.weekly_peer import state_space
from benchmarks.weekly_simulation import simulate_panel
from cyclescope.models.estimators.weekly.layout import record_rows, sampler_order
from cyclescope.models.estimators.weekly.sampler import run_chain
from tests.models.estimators.weekly.cases import dense_means, dense_model, held_chain, punch_holes, random_parameters

COUNTS = st.sampled_from([0, 1, 2, 3])


def random_case(seed, weeks, counts, inner_weekly_gaps=False, steady=False):
    rng = np.random.default_rng(seed)
    frequencies = rng.permutation(np.repeat(["weekly", "monthly", "quarterly", "annual"], counts)).tolist()
    parameters = random_parameters(len(frequencies), rng)
    volatility = np.ones(weeks) if steady else rng.lognormal(size=weeks)
    panel, _, _ = simulate_panel(weeks, frequencies, parameters, rng, volatility)
    punch_holes(panel, rng, inner_weekly_gaps)
    return panel, parameters, volatility


@settings(max_examples=12)
@given(st.integers(0, 10_000), st.integers(53, 120), st.tuples(COUNTS, COUNTS, COUNTS, COUNTS).filter(any))
@example(1, 64, (3, 0, 0, 0))
@example(2, 71, (0, 17, 0, 0))
@example(4, 83, (9, 9, 9, 2))
@example(3, 110, (0, 0, 0, 1))
def test_means_and_determinants_equal_dense_algebra(seed, weeks, counts):
    panel, parameters, volatility = random_case(seed, weeks, counts)
    chain, _, means = held_chain(panel, parameters, volatility, 1)
    expected = dense_means(panel, parameters, volatility)
    for i in range(len(panel.names)):
        if panel.frequencies[i] == "weekly":  # the dense model has no errors before the first observation
            first = np.isfinite(panel.values[:, i]).argmax()
            expected[i + 1, :first] = means[i + 1, :first]
    np.testing.assert_allclose(means, expected, atol=1e-3)
    noises = dense_model(panel, parameters, volatility)[-1]
    determinants = [np.linalg.slogdet(noises[i])[1] for i in sampler_order(panel)[counts[0] :]]
    np.testing.assert_allclose(chain.current.log_determinants[chain.low_frequency.stop > 0], determinants, atol=1e-8)


@pytest.mark.parametrize("annual", [1, 9])
def test_precise_annual_series_cost_no_more_steps_and_keep_the_dense_mean(annual):
    def steps_and_error(variance):
        rng = np.random.default_rng(0)
        frequencies = ["weekly", "monthly", *["annual"] * annual]
        parameters = replace(random_parameters(len(frequencies), rng), factor_ar=np.array([0.99, 0, 0, 0]))
        parameters.error_variances[2:] = variance
        panel, _, _ = simulate_panel(520, frequencies, parameters, rng, np.ones(520))
        chain, record, means = held_chain(panel, parameters, np.ones(520), 1)
        return run_chain(chain, record, 0), np.abs(means[0] - dense_means(panel, parameters, np.ones(520))[0]).max()

    (loose, _), (precise, error) = steps_and_error(1e4), steps_and_error(1e-2)
    assert precise <= loose + 5 and error < 1e-3


@pytest.mark.parametrize("counts", [(2, 2, 1, 0), (1, 0, 0, 0), (0, 1, 2, 1)])
def test_draws_of_the_factor_have_the_dense_covariance(counts):
    panel, parameters, volatility = random_case(4, 60, counts, inner_weekly_gaps=True)
    _, record, means = held_chain(panel, parameters, volatility, 6000)
    factor, cross, covariance, _, _ = dense_model(panel, parameters, volatility)
    expected = factor - cross[:60] @ np.linalg.solve(covariance, cross[:60].T)
    spread = np.sqrt(np.diag(expected))
    assert np.abs((means[0] - dense_means(panel, parameters, volatility)[0]) / spread).max() < 0.01
    drawn = np.cov(record.last_weeks[:, 0].T)
    assert np.abs((drawn - expected[-4:, -4:]) / np.outer(spread[-4:], spread[-4:])).max() < 0.1


def test_means_and_the_spread_of_the_index_equal_statsmodels():
    panel, parameters, volatility = random_case(5, 150, (2, 2, 1, 0), steady=True)
    _, record, means = held_chain(panel, parameters, volatility, 4000)
    model = state_space(panel, parameters)
    smoothed, states = model.smooth(), np.argmax(model["selection"], axis=0)
    to_values = np.zeros((5, model.k_states))
    to_values[:, 0], to_values[np.arange(5), states[1:]] = parameters.loadings, 1
    np.testing.assert_allclose(means[0], smoothed.smoothed_state[0], atol=2e-3)
    np.testing.assert_allclose(means[1:], to_values @ smoothed.smoothed_state, atol=2e-3)
    weights = parameters.loadings @ to_values / np.sum(parameters.loadings**2)
    variance = np.einsum("i,ijt,j->t", weights, smoothed.smoothed_state_cov, weights)
    np.testing.assert_allclose(record.index.std(axis=0), np.sqrt(variance), rtol=0.05)
    errors = record.last_weeks[:, record_rows(panel), -1]
    np.testing.assert_allclose(errors.var(axis=0), np.diag(smoothed.smoothed_state_cov[..., -1])[states[1:]], rtol=0.1)
