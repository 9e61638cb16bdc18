from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cyclescope.catalog.errors import EstimationError, InputError
from cyclescope.models.kernels.statespace.kalman import StateSpace, log_likelihood, smooth, stationary_cov


def random_model(rng, states, series):
    transition = rng.normal(size=(states, states)) * (rng.random((states, states)) < 0.5) / states
    shocks = rng.normal(size=(states, states)) + 2 * np.eye(states)
    noise = rng.uniform(0.1, 1, series)
    noise[0] = 0.0
    design = rng.normal(size=(series, states)) * (rng.random((series, states)) < 0.7)
    design[0, 0] = 1.0
    mean, intercept = rng.normal(size=(2, states))
    return StateSpace(transition, shocks @ shocks.T, design, noise, mean, np.eye(states), intercept)


def conditioned(model, data):
    """The log likelihood, and the means and covariance of all states, from their joint distribution."""
    periods, size = len(data), len(model.transition)
    response = np.linalg.inv(np.eye(periods * size) - np.kron(np.eye(periods, k=-1), model.transition))
    shocks = np.kron(np.eye(periods), model.state_cov)
    shocks[:size, :size] = model.initial_cov
    mean = response @ np.concatenate([model.initial_mean, *[model.intercept] * (periods - 1)])
    cov, seen = response @ shocks @ response.T, ~np.isnan(data.ravel())
    design = np.kron(np.eye(periods), model.design)[seen]
    total = design @ cov @ design.T + np.diag(np.tile(model.noise_variances, periods)[seen])
    error, gain = data.ravel()[seen] - design @ mean, np.linalg.solve(total, design @ cov).T
    deviance = np.linalg.slogdet(2 * np.pi * total)[1] + error @ np.linalg.solve(total, error)
    return -deviance / 2, (mean + gain @ error).reshape(periods, size), cov - gain @ design @ cov


@given(st.integers(0, 10_000), st.integers(1, 6), st.integers(1, 4), st.integers(1, 15))
def test_equals_the_joint_distribution(seed, states, series, periods):
    rng = np.random.default_rng(seed)
    model, data = random_model(rng, states, series), rng.normal(size=(periods, series))
    data[rng.random(data.shape) < 0.3] = np.nan
    likelihood, means, cov = conditioned(model, data)
    result = smooth(model, data)
    assert log_likelihood(model, data) == result.log_likelihood == pytest.approx(likelihood, abs=1e-7)
    np.testing.assert_allclose(result.means, means, atol=1e-7)
    np.testing.assert_allclose(result.variances.ravel(), np.diag(cov), atol=1e-7)
    np.testing.assert_allclose(result.last_cov, cov[-states:, -states:], atol=1e-7)
    np.testing.assert_allclose(smooth(model, data, model.design).means, means @ model.design.T, atol=1e-7)
    middle = periods // 2
    np.testing.assert_allclose(result.filtered[middle], conditioned(model, data[: middle + 1])[1][-1], atol=1e-7)
    data[middle:] = np.nan
    np.testing.assert_allclose(result.predicted[middle], conditioned(model, data)[1][middle], atol=1e-7)


def test_matches_the_new_york_feds_matlab_code(shared):
    entries = pl.read_csv(shared / "reference" / "dfm_frbny_system.csv")
    panel = pl.read_csv(shared / "reference" / "dfm_frbny_panel.csv")

    def matrix(name, rows=18, columns=18):
        part, full = entries.filter(matrix=name), np.zeros((rows, columns))
        full[part["row"], part["col"]] = part["value"]
        return full

    transition, state_cov, design = matrix("transition"), matrix("state_cov"), matrix("design", 5)
    model = StateSpace(
        transition,
        state_cov,
        design,
        np.diag(matrix("obs_cov", 5, 5)),
        transition @ matrix("initial_mean")[:, 0],
        transition @ matrix("initial_cov") @ transition.T + state_cov,
    )
    data = panel.select("^.*_standardized$").to_numpy()
    result = smooth(model, data, design)
    np.testing.assert_allclose(result.means, panel.select("^.*_smoothed$").to_numpy(), atol=1e-9, rtol=0)
    constant = np.isfinite(data).sum() * np.log(2 * np.pi) / 2
    assert result.log_likelihood + constant == pytest.approx(matrix("loglik_without_constant")[0, 0], abs=1e-8)


def test_a_constraint_may_be_repeated_but_not_contradicted():
    one = np.ones((1, 1))
    model = StateSpace(0.5 * one, one, np.ones((2, 1)), np.zeros(2), np.zeros(1), one)
    assert log_likelihood(model, np.array([[2.0, 2.0]])) == log_likelihood(model, np.array([[2.0, np.nan]]))
    assert log_likelihood(model, np.array([[2.0, 3.0]])) == -np.inf
    with pytest.raises(EstimationError, match="contradict"):
        smooth(model, np.array([[2.0, 3.0]]))


def test_a_matrix_of_the_wrong_shape_is_named():
    model = random_model(np.random.default_rng(0), 3, 2)
    with pytest.raises(InputError, match="state_cov"):
        log_likelihood(replace(model, state_cov=np.eye(2)), np.zeros((5, 2)))


def test_stationary_covariance():
    transition, shocks = np.array([[1.2, -0.21], [1.0, 0.0]]), np.diag([1.0, 0.0])
    cov = stationary_cov(transition, shocks)
    np.testing.assert_allclose(cov, transition @ cov @ transition.T + shocks, atol=1e-9)
    with pytest.raises(EstimationError, match="not stable"):
        stationary_cov(np.eye(2), shocks)
