from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cyclescope.models.estimators.monthly.e_step import score
from cyclescope.models.estimators.monthly.model import state_space
from cyclescope.models.estimators.monthly.problem import Problem
from cyclescope.models.kernels.statespace.kalman import smooth
from tests.models.estimators.monthly.simulation import dense, random_parameters, simulate


@st.composite
def cases(draw):
    rng = np.random.default_rng(draw(st.integers(0, 10_000)))
    spans = tuple(draw(st.lists(st.sampled_from([1, 3, 12]), min_size=1, max_size=6)))
    aggregation = draw(st.sampled_from(["growth", "average"]))
    parameters = random_parameters(rng, spans, rng.uniform(-0.9, 0.99))
    parameters = replace(parameters, error_persistence=rng.uniform(-0.99, 0.99, len(spans)))
    missing = draw(st.sampled_from([0.0, 0.2, 0.8]))
    panel, _ = simulate(rng, parameters, spans, draw(st.integers(12, 90)), aggregation, missing)
    return parameters, Problem(panel.values, spans, aggregation)


@given(cases())
def test_e_step_and_kalman_smoother_equal_the_dense_computation(case):
    parameters, problem = case
    likelihood, mean, variance = dense(parameters, problem.spans, problem.aggregation, problem.data)
    theta = problem.theta(parameters)
    assert problem.log_likelihood(theta) == pytest.approx(likelihood, abs=1e-7)
    np.testing.assert_allclose(problem.factor(theta), mean, atol=1e-7)
    np.testing.assert_allclose(problem.factor_variance(theta), variance, atol=1e-7)

    model = state_space(parameters, problem.spans, problem.aggregation)
    smoothed = smooth(model, problem.data, np.eye(len(model.transition))[:1])
    assert smoothed.log_likelihood == pytest.approx(likelihood, abs=1e-7)
    np.testing.assert_allclose(smoothed.means[:, 0], mean, atol=1e-7)
    np.testing.assert_allclose(smoothed.variances[:, 0], variance, atol=1e-7)


@given(cases())
def test_score_is_the_slope_of_the_likelihood(case):
    parameters, problem = case
    theta = problem.theta(parameters)
    problem.log_likelihood(theta)
    score(problem.layout, problem.values, theta, problem.work)
    scores = problem.work.scores.copy()

    def slope(field, step):
        moved = (replace(parameters, **{field: getattr(parameters, field) + 1e-6 * s * step}) for s in (1, -1))
        up, down = (problem.log_likelihood(problem.theta(each)) for each in moved)
        return pytest.approx((up - down) / 2e-6, rel=1e-4, abs=1e-4)

    assert scores[-1, 1] == slope("factor_persistence", 1.0)
    for i, step in enumerate(np.eye(len(problem.spans))):
        assert scores[i, 0] == slope("loadings", step)
        assert scores[i, 1] == slope("error_persistence", step)
        assert scores[i, 2] == slope("error_variances", step * parameters.error_variances)
