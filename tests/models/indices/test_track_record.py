"""The weekly index at fixed parameters, and its backtest, on the simulated economy."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

from benchmarks.inputs import estimate, sample_inputs
from cyclescope.models.indices.recipe import fit_entity
from cyclescope.models.indices.settings import configured
from tests.flows.support import query


@pytest.fixture(scope="module")
def inputs():
    return sample_inputs("state_weekly", ["TX"], quick=True)["TX"]


@pytest.fixture(scope="module")
def fit(inputs):
    return estimate(inputs)


def test_the_same_data_at_fixed_parameters_give_the_fit_again(fit, inputs):
    again = fit.updated(inputs.indicators)
    assert np.array_equal(again.dates, fit.dates)
    assert np.abs(again.values - fit.values).mean() < 0.05 * fit.values.std()


def test_the_drivers_add_up_and_a_series_that_ended_long_ago_is_none(inputs):
    is_kept = (pl.col("variable") != "unemployment_rate") | (pl.col("date") < date(2012, 1, 1))
    tables = fit_entity(replace(inputs, indicators=inputs.indicators.filter(is_kept))).tables
    drivers, last = tables["marts.drivers"], tables["marts.indices"].row(-1, named=True)
    contributions = tables["marts.contributions"].filter(date=last["date"])
    assert [rows["value"].sum() for rows in (drivers, contributions)] == pytest.approx([last["value"]] * 2)
    assert drivers.filter(variable="unemployment_rate")["value"].item() == pytest.approx(0, abs=1e-5)
    assert abs(contributions.filter(variable="unemployment_rate")["value"].item()) > 1e-3
    assert drivers.filter(variable="constant")["value"].item() == pytest.approx(
        contributions.filter(variable="constant")["value"].item(), abs=0.1
    )


def test_the_pandemic_is_set_apart_only_if_the_data_hold_another_recession(fit, inputs):
    short = estimate(replace(inputs, indicators=inputs.indicators.filter(pl.col("date") >= date(2012, 1, 1))))
    assert fit.shocked.any() and short.shocked is None
    assert short.loadings.filter(pl.col("variable").str.ends_with("claims"))["value"].max() < 0


def test_the_papers_method_changes_indicators_priors_and_regimes_and_other_settings_still_apply():
    definition, settings = configured("state_weekly", {"method": "paper", "shocks": "fat_tailed"})
    transformations = {indicator.name: indicator.transformation for indicator in definition.indicators}
    assert (transformations["initial_claims"], transformations["housing_permits"]) == ("level", "log")
    assert (settings.prior, settings.regimes, settings.shocks) == ("paper", "paper", "fat_tailed")
    tables = fit_entity(sample_inputs("state_weekly", ["TX"], quick=True, method="paper")["TX"]).tables
    assert tables["marts.probabilities"].filter(date=date(2009, 3, 7))["probability"].item() > 0.9


def test_the_first_releases_anchors_are_still_understood():
    _, settings = configured(
        "state_weekly", {"anchors": ["nonfarm_employment", "annual_employment", "annual_real_gdp"]}
    )
    assert settings.anchors == ("nonfarm_employment", "real_gdp")


def test_a_backtest_sees_nothing_later_and_fills_the_marts_and_the_page(cli, tmp_path):
    def backtest(*more):
        arguments = ("--sample", "--quick", "--entities", "TX", "--from", "2018-01", "--to", "2018-12")
        finished = cli("backtest", "state_weekly", *arguments, "--home", tmp_path, *more)
        assert finished.status == 0, finished.err
        return finished

    assert "Mean absolute" in backtest().err
    readings = query(tmp_path, "from marts.first_readings order by origin")
    assert readings.height == 12 and set(readings["origin"] - readings["date"]) == {timedelta(12)}
    revisions = readings["value"] - readings["final"]
    scores = query(tmp_path, "from marts.revision_scores where entity = 'TX' and period = 'all'").row(0, named=True)
    assert scores["median_revision"] == pytest.approx(revisions.median())
    assert 0 < scores["mean_absolute_revision"] == pytest.approx(revisions.abs().mean())
    assert set(query(tmp_path, "from marts.forecast_scores")["horizon"]) == {13, 26, 52}
    assert "first and final readings" in (tmp_path / "report" / "state_weekly.record.html").read_text(encoding="utf-8")

    backtest("--as-of", "2018-08-01")
    then = query(tmp_path / "as-of" / "2018-08-01", "from marts.first_readings order by origin")
    assert then.height >= 6
    assert then["value"].to_list() == pytest.approx(readings["value"].head(then.height).to_list())
