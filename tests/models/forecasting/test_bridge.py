import numpy as np
import pytest
from scipy import optimize, stats

from cyclescope.models.forecasting.bridge import bridge, from_months
from cyclescope.models.forecasting.regression import robust_regression
from tests.models.indices.sectors import autoregression


def test_regression_finds_the_posterior_mode():
    random = np.random.default_rng(0)
    design = np.column_stack([np.ones(30), random.normal(size=(30, 2))])
    outcome = design @ [1, 0.2, 2] + random.standard_t(3, 30)

    def cost(theta):
        errors = stats.t.logpdf(outcome - design @ theta[:3], 4, scale=np.exp(theta[3]))
        return -errors.sum() - stats.norm.logpdf(theta[1:3], 0.5, 0.3).sum()

    fit = robust_regression(outcome, design, np.array([0, 0.5, 0.5]), np.array([np.inf, 0.3, 0.3]))
    assert fit.coefficients == pytest.approx(optimize.minimize(cost, np.zeros(4)).x[:3], abs=1e-4)


def test_published_months_give_the_growth_of_the_quarters_mean():
    growth = np.random.default_rng(0).normal(size=120)
    outlook = from_months(growth)
    assert outlook.growth[1:] == pytest.approx(np.diff(np.cumsum(growth).reshape(-1, 3).mean(axis=1)))
    assert not outlook.errors.any()


def test_past_errors_are_those_of_the_same_forecast_made_earlier():
    growth = 0.2 + np.sin(np.arange(120) / 5) + 0.3 * np.random.default_rng(0).normal(size=120)
    known = growth[:115]
    lagged = np.column_stack([np.ones(112), known[:-3], known[1:-2], known[2:-1]])
    coefficients = np.linalg.lstsq(lagged, known[3:])[0]
    path = list(growth[:103])
    for _ in range(5):
        path.append(coefficients @ [1, *path[-3:]])
    missed = np.diff(np.cumsum(growth[:108] - path).reshape(-1, 3).mean(axis=1))
    errors = from_months(np.append(known, [np.nan] * 5)).errors
    assert errors[3, -3:] == pytest.approx(missed[-3:])
    assert np.isnan(errors[0, -1])


def test_a_collapse_counts_in_full_but_is_not_carried_on():
    growth = 0.1 * autoregression(np.random.default_rng(0), 0.8, 240)
    growth[-6], growth[-5:] = -50, np.nan
    assert from_months(growth).growth[-2:] == pytest.approx([-50, 0], abs=4)


def test_bridge_learns_the_elasticity():
    random = np.random.default_rng(0)
    predictor = from_months(random.normal(size=600))
    truth = 0.5 + 2 * predictor.growth
    growth = truth + 0.1 * random.normal(size=200)
    growth[-2:] = np.nan
    outlook = bridge(growth, [predictor])
    assert outlook.growth[-2:] == pytest.approx(truth[-2:], abs=0.05)
    assert outlook.growth[:-2].tolist() == growth[:-2].tolist()
    assert np.nanstd(outlook.errors[:, -1]) == pytest.approx(0.1, rel=0.2)


def test_constant_series_are_forecast_as_constant():
    outlook = bridge(np.append(np.full(19, 0.5), np.nan), [from_months(np.append(np.zeros(58), [np.nan] * 2))])
    assert outlook.growth == pytest.approx(0.5)
