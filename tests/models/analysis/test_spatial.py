import numpy as np
import pytest

from cyclescope.catalog.errors import InputError
from cyclescope.models.analysis.spatial import fit_spatial_model, neighbour_weights
from cyclescope.models.analysis.spillovers import spillovers


def test_weights_fall_with_squared_distance_and_stop_at_the_nearest():
    places = np.array([[0.0, 0], [1, 0], [0, 2], [9, 9]])
    np.testing.assert_allclose(neighbour_weights(places, 2)[0], [0, 0.8, 0.2, 0])
    with pytest.raises(InputError, match="same coordinates"):
        neighbour_weights(places[[0, 0, 1]], 1)


@pytest.mark.parametrize("delta", [-0.3, 0.5])
def test_recovers_a_known_coefficient_under_heteroskedasticity(delta):
    rng, size, truth, fits = np.random.default_rng(0), 200, np.array([1.0, 0.5, -0.02, delta]), []
    for _ in range(60):
        weights = neighbour_weights(rng.random((size, 2)), 4)
        regressors = np.column_stack([np.ones(size), rng.normal(size=size), rng.normal(50, 20, size)])
        # Variances that depend on the weights are what biases maximum likelihood.
        errors = rng.normal(size=size) * weights.sum(axis=0) * np.exp(0.4 * regressors[:, 1])
        y = np.linalg.solve(np.eye(size) - delta * weights, regressors @ truth[:-1] + errors)
        fits.append(fit_spatial_model(y, regressors, weights))
    estimates, errors = np.array([fit.estimates for fit in fits]), np.array([fit.standard_errors for fit in fits])
    assert abs(estimates[:, -1].mean() - delta) < 0.025
    assert (np.abs(estimates - truth) < 1.96 * errors).mean(axis=0).min() > 0.85
    np.testing.assert_allclose(errors.mean(axis=0), estimates.std(axis=0), rtol=0.3)


@pytest.mark.parametrize("effect", [0.0, 0.3])
def test_spillovers_are_told_apart_from_a_national_cycle(effect):
    rng = np.random.default_rng(1)
    weights, growth, nation = neighbour_weights(rng.random((60, 2)), 4), np.zeros((400, 60)), 0.0
    for t in range(1, 400):
        nation = 0.9 * nation + rng.normal()
        growth[t] = 0.4 * growth[t - 1] + effect * weights @ growth[t - 1] + nation + rng.normal(size=60)
    growth[100:110, 3] = growth[:380, 7] = np.nan
    found = spillovers(growth, weights)
    assert 7 not in [each.place for each in found] and len(found) > 45
    assert np.mean([each.estimate for each in found]) == pytest.approx(effect, abs=0.04)
