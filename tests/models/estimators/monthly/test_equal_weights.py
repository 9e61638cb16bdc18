from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from scipy.signal import lfilter

from cyclescope.catalog.errors import EstimationError
from cyclescope.models.estimators.monthly.activity import Knowledge, MonthlyOptions, estimate
from cyclescope.models.estimators.monthly.correlations import Correlations
from cyclescope.models.estimators.monthly.fit import FitOptions, fit_panel
from tests.models.estimators.monthly.simulation import panel_of

MONTHS, SPANS, NAMES = 420, (3, 1, 3), ("jobs", "jobless", "sales")
SIGNS = np.array([1, -1, 1])


def smooth_series(seed, strength=1.0):
    """Changes over a year in a slow cycle plus each series' own noise, and the cycle.

    Two are seen by quarter. As in real data, one leads the cycle and one lags it, so their surprises hardly correlate.
    """
    rng = np.random.default_rng(seed)
    path = lfilter(np.ones(12), [1, -0.9], rng.standard_normal(MONTHS + 112))[100:]
    lagging, cycle, leading = (path[shift : shift + MONTHS] / path.std() for shift in (0, 6, 12))
    noise = lfilter(np.ones(12), [1], rng.standard_normal((MONTHS + 100, 3)), axis=0)[100:]
    values = strength * SIGNS * np.column_stack([lagging, leading, cycle]) + noise / noise.std(axis=0)
    for i in (0, 2):
        values[:, i] = np.where(np.arange(MONTHS) % 3 == 2, lfilter(np.ones(3) / 3, [1], values[:, i]), np.nan)
    return panel_of(values, SPANS, NAMES).with_traits(is_year_on_year=True), cycle


def fitted(panel, tracking=None):
    known = Knowledge(dict(zip(NAMES, SIGNS, strict=True)), tracking=tracking)
    return estimate(panel, MonthlyOptions(), np.random.SeedSequence(0), True, known)


def is_equal(fit):
    return any("equal weights" in note for note in fit.notes)


def test_a_cycle_in_smooth_series_is_found_where_the_likelihood_misses_it():
    ours, likelihoods, covered = [], [], []
    for seed in range(20):
        panel, cycle = smooth_series(seed)
        fit, plain = fitted(panel), fit_panel(panel, FitOptions(aggregation="average", noise_floor=0.25))
        ours.append(abs(np.corrcoef(fit.values, cycle)[0, 1]))
        likelihoods.append(0 if plain.degeneracy else abs(np.corrcoef(plain.values, cycle)[0, 1]))
        if is_equal(fit):
            truth = (cycle - cycle.mean()) / cycle.std() / np.sqrt(1 - fit.parameters.factor_persistence**2)
            covered.append(np.mean((fit.index["lower"].to_numpy() < truth) & (truth < fit.index["upper"].to_numpy())))
    assert (np.array(ours) < 0.6).sum() <= 1 and np.mean(ours) > 0.75
    assert (np.array(likelihoods) < 0.6).sum() >= 5
    assert np.mean(covered) == pytest.approx(0.95, abs=0.04)


def test_a_series_of_unknown_direction_is_turned_over_only_on_evidence():
    values = smooth_series(0, 2)[0].values
    values[:, 2] = smooth_series(1, 0)[0].values[:, 2]
    assert Correlations.of(values, SPANS, "average").signs(np.array([1, 0, 0])).tolist() == [1, -1, 1]


def test_independent_smooth_series_seldom_show_a_cycle():
    found = (Correlations.of(smooth_series(seed, 0)[0].values, SPANS, "average") for seed in range(300))
    passed = np.mean([each.show_a_cycle(each.signs(SIGNS)) for each in found])
    assert passed < 0.1


def test_a_refusal_shows_the_correlations_and_what_to_try():
    with pytest.raises(EstimationError, match=r"share no cycle.*jobs and sales -?0\.\d\d.*add a monthly series"):
        fitted(smooth_series(0, 0)[0])


def test_estimated_weights_stay_unless_equal_ones_are_clearly_closer():
    panel, _ = smooth_series(0, 3)

    def closer_by(gain):
        return lambda fit: 0.5 + gain * (np.ptp(fit.parameters.error_persistence) == 0)

    np.testing.assert_array_equal(fitted(panel, closer_by(0.05)).values, fitted(panel).values)
    assert is_equal(fitted(panel, closer_by(0.15))) and not is_equal(fitted(panel))


def test_equal_weights_give_the_plain_mean_also_through_a_long_shock():
    values = np.random.default_rng(0).standard_normal((MONTHS, 3)) + smooth_series(0)[1][:, None] * SIGNS
    panel = panel_of(values, (1, 1, 1), NAMES)
    panel = panel.with_traits(is_year_on_year=True, set_apart=((date(2020, 3, 1), date(2021, 12, 1)),))
    panel = replace(panel, values=values - 10 * SIGNS * panel.within([(date(2020, 4, 1), date(2021, 3, 1))])[:, None])
    fit = fitted(panel, lambda fit: float(np.ptp(fit.parameters.error_persistence) == 0))
    assert np.corrcoef(fit.values, fit.standardized @ SIGNS)[0, 1] == pytest.approx(1)
    np.testing.assert_allclose(fit.contributions.sum(axis=1), fit.values, atol=1e-9)
