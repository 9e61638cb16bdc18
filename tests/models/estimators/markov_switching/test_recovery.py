"""Known regimes in simulated series, the timely signal, and the forecasts."""

from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl
import pytest
from scipy.signal import lfilter

from benchmarks.inputs import estimate, sample_inputs
from cyclescope.models.cycles.chauvet_hamilton import chauvet_hamilton
from cyclescope.models.cycles.momentum import momentum
from cyclescope.models.cycles.probabilities import recession_probabilities
from cyclescope.models.estimators.markov_switching.fit import fit_regimes, regime_prior
from cyclescope.models.forecasting.weekly import forecast_index
from cyclescope.models.indices.dating import date_cycles

LENGTHS = [200, 40, 250, 60, 180, 16, 220, 45, 120]
MEANS = [0.6, -0.4, 1.2, -2.0, 0.4, -8.0, 0.9, -0.7, 0.5]
TRUTH = np.repeat(MEANS, LENGTHS)


@pytest.mark.parametrize("seed", range(3))
def test_recessions_whose_depths_differ_twentyfold_are_all_recovered(seed):
    values = TRUTH + np.random.default_rng(seed).normal(0, 0.4, len(TRUTH))
    regimes = fit_regimes(values, regime_prior(1, 1), 600, np.random.SeedSequence(seed))
    turns = [turn for call in chauvet_hamilton(regimes.smoothed) for turn in call.recession]
    np.testing.assert_allclose(turns, np.cumsum(LENGTHS)[:-1] - 1, atol=3)
    np.testing.assert_allclose(regimes.means[np.cumsum(LENGTHS) - np.array(LENGTHS) // 2], MEANS, atol=0.25)
    assert np.mean((regimes.filtered > 0.5) == (TRUTH < 0)) > 0.98
    assert regimes.converged


@pytest.mark.parametrize("seed", range(3))
def test_a_persistent_index_keeps_its_mild_recessions_beside_a_collapse(seed):
    truth = np.repeat([1, -1.5, 1.5, -4, 0.8, -14, 1, -2, 1], LENGTHS)
    index = truth + lfilter([1], [1, -0.9], np.random.default_rng(seed).normal(0, 0.15, len(truth)))
    turns = [turn for spell in recessions_of(index, seed) for turn in spell]
    np.testing.assert_allclose(turns, np.cumsum(LENGTHS)[:-1] - 1, atol=4)


def recessions_of(index, seed):
    seeds = np.random.SeedSequence(seed).spawn(2)
    return recession_probabilities(index, np.full(len(index), np.nan), 0.5, False, seeds, quick=True).recessions


def test_a_boom_gives_way_to_slower_growth_without_a_recession_between():
    truth = np.repeat([1, -4, 3, -0.2, 2.5, 0, -5, 1], [200, 60, 150, 150, 150, 150, 60, 150])
    index = truth + lfilter([1], [1, -0.9], np.random.default_rng(0).normal(0, 0.1, len(truth)))
    np.testing.assert_allclose(recessions_of(index, 0), [(199, 259), (859, 919)], atol=4)


def test_one_wild_week_does_not_stall_the_chains():
    values = np.sign(TRUTH) + np.random.default_rng(0).normal(0, 0.5, len(TRUTH))
    values[101] += 14  # between the weeks that the first pilot runs see
    regimes = fit_regimes(values, regime_prior(8, 4), 400, np.random.SeedSequence(0))
    assert np.any(regimes.draws[1:] != regimes.draws[:-1], axis=1).mean() > 0.5


@pytest.fixture(scope="module")
def inputs():
    return sample_inputs("state_weekly", ["TX"], quick=True)["TX"]


@pytest.fixture(scope="module")
def fit(inputs):
    return estimate(inputs)


def test_the_timely_measure_ends_a_simulated_recession_long_before_the_index(fit, inputs):
    rows = date_cycles(fit, inputs).tables["marts.probabilities"]

    def mean(first, last):
        return rows.filter(pl.col("date").is_between(first, last)).select("probability", "contracting").mean().row(0)

    assert min(mean(date(2008, 10, 1), date(2009, 5, 1))) > 0.9
    still_weak, contracting = mean(date(2009, 10, 1), date(2010, 1, 1))
    assert contracting < 0.2 < 0.8 < still_weak


def test_recessions_follow_the_published_index_where_the_factor_differs(fit, inputs):
    differing = replace(fit, posterior=replace(fit.posterior, factor=fit.posterior.factor[::-1]))
    depths = date_cycles(differing, inputs).tables["marts.recessions"]["depth"]
    assert len(depths) >= 2 and (depths < 0).all()


def test_momentum_takes_nothing_from_later_weeks_but_its_scale():
    dates = np.datetime64("2000-01-01") + 7 * np.arange(300)
    months = np.arange("2000-01", "2005-09", dtype="datetime64[M]").astype("datetime64[D]")
    growth = np.random.default_rng(0).normal(size=len(months))
    growth[40] = -9  # May 2003
    rows = pl.DataFrame({"date": months, "value": growth}).with_columns(
        variable=pl.lit("employment_growth"), frequency=pl.lit("monthly")
    )
    signal = momentum(rows, dates)
    lowest = dates[signal == np.nanmin(signal)]
    assert (lowest[0], lowest[-1]) == (np.datetime64("2003-05-31"), np.datetime64("2003-06-28"))


def test_without_labor_data_there_is_no_timely_measure_and_a_note_says_why(fit, inputs):
    lacking = replace(inputs, indicators=inputs.indicators.clear(), references=inputs.references.clear())
    regimes = date_cycles(fit, lacking)
    assert regimes.tables["marts.probabilities"]["contracting"].is_null().all()
    assert "no probability of contracting" in regimes.notes[0]


def test_a_seed_gives_the_same_regimes(fit, inputs):
    draws = [date_cycles(fit, replace(inputs, seed=seed)).tables["intermediate.regime_draws"] for seed in (1, 1, 2)]
    assert [draws[0].equals(other) for other in draws[1:]] == [True, False]


def test_forecasts_equal_the_closed_form_of_an_autoregression(fit, inputs):
    """Every process follows x[t] = 0.9 x[t-2] + shock, so a confusion of lags would show."""
    drawn, terms = fit.posterior.parameters, np.array([0, 0.9, 0, 0])
    parameters = replace(
        drawn,
        loadings=np.full_like(drawn.loadings, 0.5),
        factor_ar=np.broadcast_to(terms, drawn.factor_ar.shape),
        error_ar=np.broadcast_to(terms, drawn.error_ar.shape),
        factor_variance=np.full_like(drawn.factor_variance, 0.04),
        error_variances=np.full_like(drawn.error_variances, 0.09),
    )
    posterior = replace(
        fit.posterior,
        parameters=parameters,
        last_factors=np.broadcast_to([9.0, 9, 1, 2], fit.posterior.last_factors.shape),
        last_errors=np.zeros_like(fit.posterior.last_errors),
    )
    forecast = forecast_index(replace(fit, posterior=posterior), inputs.settings, 52, np.random.default_rng(0))
    steps = np.arange(52) // 2 + 1
    expected = fit.index["value"][-1] + fit.scale.slope * (np.tile([1, 2], 26) * 0.9**steps - 2)
    np.testing.assert_allclose(forecast["value"], expected)
    variance = (0.04 + 0.09 / (0.25 * drawn.loadings.shape[-1])) * (1 - 0.81**steps) / (1 - 0.81)
    widths = (forecast["upper"] - forecast["lower"]) / (2 * 1.645 * fit.scale.slope * np.sqrt(variance))
    assert widths.mean() == pytest.approx(1, abs=0.04)
    assert (forecast["date"][0] - fit.index["date"][-1]).days == 7
