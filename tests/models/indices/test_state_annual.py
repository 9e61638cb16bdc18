"""The index as the flow runs it: its settings on the simulated sample, and its results on real data."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from benchmarks.accuracy_state_annual import against_published, by_state, estimate
from benchmarks.inputs import sample_inputs
from cyclescope.catalog.definitions import load_index
from cyclescope.catalog.errors import InputError, NotEnoughDataError
from cyclescope.models.indices.recipe import fit_entity
from cyclescope.warehouse.harmonize.store import needs

YEAR = pl.col("date").dt.year()


def ohio(**settings):
    return sample_inputs("state_annual", ["OH"], quick=True, **settings)["OH"]


def beside(inputs, reference, first=1964, last=2021):
    rows = fit_entity(inputs).tables["marts.indices"].filter(YEAR.is_between(first, last))
    return rows.join(inputs.references.filter(variable=reference).select("date", target="value"), on="date")


def test_levels_recessions_and_support():
    fit = fit_entity(ohio())
    index, support = fit.tables["marts.indices"], fit.tables["marts.support"]
    np.testing.assert_allclose(100 * np.diff(np.log(index["level"])), index["value"][1:], atol=1e-9)
    assert index.filter(YEAR == 2012)["level"].item() == 100
    assert fit.tables["marts.recessions"]["depth"].sum() == pytest.approx(index["value"][1:].clip(upper_bound=0).sum())
    assert support.filter("crops_only").select(YEAR).to_series().to_list() == list(range(1871, 1906))
    assert "35 years between 1871 and 1905 rest on crops alone." in fit.notes


def test_the_three_scalings():
    for rows in (beside(ohio(), "gdp_growth"), beside(ohio(scaling="national"), "national_growth", 1871, 2030)):
        assert (rows["value"].mean(), rows["value"].std()) == pytest.approx(
            (rows["target"].mean(), rows["target"].std())
        )
    rows = beside(ohio(scaling="regression"), "gdp_growth")
    np.testing.assert_allclose(np.polyfit(rows["value"], rows["target"], 1), [1, 0], atol=1e-9)


def test_without_state_gdp_the_nation_scales_it_and_without_either_it_says_what_it_needs():
    inputs = ohio()
    only_nation = replace(inputs, references=inputs.references.filter(variable="national_growth"))
    assert "nation's GDP" in fit_entity(only_nation).notes[0]
    with pytest.raises(NotEnoughDataError, match="real_gdp"):
        fit_entity(replace(inputs, references=inputs.references.clear()))


def test_coverage_and_start_rules():
    fit = fit_entity(ohio(minimum_coverage=2 / 3, start_categories=3))
    assert set(fit.tables["marts.loadings"]["variable"]) == {
        "farm_products",
        "motor_vehicle_registrations",
        "farmland_value",
    }
    assert "minimum_coverage" in fit.left_out["personal_income"]
    assert fit.tables["marts.indices"]["date"][0].year == 1911
    with pytest.raises(NotEnoughDataError, match="start_categories"):
        fit_entity(ohio(start_categories=6))


def test_settings_that_change_the_indicators():
    assert "national_gdp" not in ohio().indicators["variable"]
    fit = fit_entity(ohio(national_gdp=True, exclude="wages,mining", start_year=1920, lags=1))
    assert {"national_gdp", "wages"} & set(fit.tables["marts.loadings"]["variable"]) == {"national_gdp"}
    assert fit.tables["marts.indices"]["date"][0].year == 1920
    with pytest.raises(InputError, match="Did you mean wages"):
        ohio(exclude="wage")


def test_total_state_gdp_is_behind_no_indicator():
    inputs_only = load_index("state_annual").model_copy(update={"references": ()})
    used = {need.variable for need in needs(inputs_only, ["OH"]) if need.level == "state"}
    assert "manufacturing_gdp" in used and not used & {"gdp", "real_gdp", "real_gdp_per_capita"}


def test_on_real_data(shared):
    _, tables = estimate(quick=True)
    states = by_state(tables)
    assert len(states) == 48 and (states["start"] < 1880).sum() >= 39
    assert (states["depression"] < 0).sum() >= 44
    assert states["correlation"].median() > 0.85
    postwar = against_published(tables).filter(~pl.col("variable").str.contains("1886"))
    assert len(postwar) == 4 and postwar["across_states"].min() > 0.65


def test_evaluate_gives_the_published_reading_and_forecasts_toward_the_mean():
    inputs = ohio()
    fit = fit_entity(inputs)
    index = fit.tables["marts.indices"]
    for day, value in index.select("date", "value").tail(30).iter_rows():
        assert abs(fit.evaluate(inputs.indicators, day) - value) < 0.1 * index["value"].std()
    far = day.replace(year=day.year + 40)
    assert abs(fit.evaluate(inputs.indicators, far) - fit.evaluate(inputs.indicators.clear(), day)) < 0.01
