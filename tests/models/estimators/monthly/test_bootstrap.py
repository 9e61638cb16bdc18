import numpy as np

from cyclescope.models.estimators.monthly.bootstrap import bias_corrected
from cyclescope.models.estimators.monthly.fit import FitOptions, fit_panel
from tests.models.estimators.monthly.simulation import random_parameters, simulate

SPANS = (1, 1, 1, 3, 12)


def test_bands_cover_the_true_factor_at_their_stated_rate():
    covered, widening = [], []
    for seed in range(25):
        rng = np.random.default_rng(seed)
        panel, factor = simulate(rng, random_parameters(rng, SPANS), SPANS, 180)
        fit = fit_panel(panel, FitOptions())
        variance = fit.bootstrap_variance(40, seed)
        # The level of a factor is arbitrary.
        errors = fit.factor - fit.factor.mean() - factor + factor.mean()
        covered.append(np.mean(np.abs(errors) < 1.96 * np.sqrt(variance)))
        widening.append(np.median(variance / fit.factor_variance))
    assert 0.92 < np.mean(covered) < 0.98
    assert np.median(widening) > 1


def test_the_same_seed_gives_the_same_bands():
    rng = np.random.default_rng(0)
    fit = fit_panel(simulate(rng, random_parameters(rng, SPANS), SPANS, 180)[0], FitOptions())
    np.testing.assert_array_equal(fit.bootstrap_variance(3, 1), fit.bootstrap_variance(3, 1))
    assert not np.allclose(fit.bootstrap_variance(3, 1), fit.bootstrap_variance(3, 2))


def test_the_bias_correction_never_turns_negative():
    np.testing.assert_allclose(bias_corrected(np.ones(3), np.array([0.8, 1.0, 4.0])), [1.2, 1.0, 0.25])
