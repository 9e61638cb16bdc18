"""The index as the flow runs it: its settings on the simulated sample, and its results on real data."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from benchmarks.accuracy_state_annual import against_published, beside_rivals, by_state, errors, estimate
from benchmarks.inputs import real_inputs, sample_inputs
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
    losses = index.filter(~pl.col("thin"))["value"].clip(upper_bound=0)
    assert fit.tables["marts.recessions"]["depth"].sum() == pytest.approx(losses.sum())
    assert support.filter("crops_only").select(YEAR).to_series().to_list() == list(range(1871, 1911))
    assert index.filter(YEAR < 1911)["thin"].all()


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
    fit = fit_entity(ohio(minimum_coverage=2 / 3))
    assert "of 155 years, under minimum_coverage" in fit.left_out["personal_income"]
    assert set(fit.tables["marts.loadings"]["variable"]) == {
        "farm_products",
        "motor_vehicle_registrations",
        "farmland_value",
    }
    later = fit_entity(ohio(minimum_coverage=2 / 3, start_categories=3))
    assert later.tables["marts.indices"]["date"][0].year == 1926 and "personal_income" not in later.left_out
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


def test_the_years_of_the_cars_spread_and_of_war_controls_move_nothing():
    inputs = ohio()
    distorted = (pl.col("variable") == "motor_vehicle_registrations") & YEAR.is_in([1915, 1943])
    for apart in (True, False):
        own = ohio(set_distortions_apart=apart)
        wild = inputs.indicators.with_columns(value=pl.when(distorted).then(90.0).otherwise("value"))
        indices = [fit_entity(one).tables["marts.indices"] for one in (own, replace(own, indicators=wild))]
        assert indices[0].equals(indices[1]) == apart


def test_the_papers_method_has_its_indicators_and_rules():
    inputs = ohio(method="paper")
    assert not {"wages", "goods_value_added", "farm_income"} & {one.name for one in inputs.definition.indicators}
    fit = fit_entity(inputs)
    assert "minimum_coverage (0.66)" in fit.left_out["house_prices"]
    assert fit.tables["marts.indices"]["date"][0].year == 1911


@pytest.fixture(scope="module")
def real(shared):
    inputs = real_inputs("state_annual", quick=True)
    return inputs, estimate(inputs)[1]


@pytest.mark.parametrize(
    ("state", "year", "measure", "within"),
    [
        ("ND", 2016, "gdp", 4),  # the oil bust
        ("ND", 1973, "gdp", 6),  # the wheat boom
        ("KS", 1934, "real_income", 2.5),  # a drought, but income rose by a tenth from its trough
        ("SD", 1943, "real_income", 7),  # no cars or public works, in a boom
        ("SD", 1949, "real_income", 7),  # both catching up, in a farm slump
        ("AL", 1942, "real_income", 7),
    ],
)
def test_known_episodes(real, state, year, measure, within):
    row = beside_rivals(*real).filter(year == YEAR, entity=state)
    assert row["index"].item() == pytest.approx(row[measure].item(), abs=within)


def test_relief_payments_do_not_hide_the_recession_of_2020(real):
    rows = beside_rivals(*real).filter(YEAR == 2020)
    assert (rows["index"] < 0).sum() >= 0.8 * (rows["gdp"] < 0).sum()


def test_it_is_closer_to_gdp_than_its_rivals(real):
    assert errors(beside_rivals(*real)).filter(pl.col("sample").str.starts_with("1978"))["variable"][0] == "index"


def test_each_recession_says_whether_its_band_clears_zero(real):
    indices, kinds = real[1]["marts.indices"], real[1]["marts.recession_kinds"]
    for entity, peak, trough, clear in kinds.drop_nulls("trough")["entity", "peak", "trough", "clear_of_zero"].rows():
        years = indices.filter(pl.col("date").is_between(peak, trough, "right"), entity=entity)
        assert clear == (years["upper"].min() < 0)
    assert set(kinds["clear_of_zero"]) == {True, False}


def test_the_states_that_had_two_modes_converge(shared):
    for own in real_inputs("state_annual", ["AL", "IA"], chains=4, sweeps=1500, burn_in=300, extensions=0).values():
        assert fit_entity(own).converged


def test_on_real_data(real):
    tables = real[1]
    states = by_state(tables)
    assert len(states) == 48 and (states["start"] < 1880).sum() >= 39
    assert (states["depression"] < 0).sum() >= 44
    assert states["correlation"].median() > 0.85
    postwar = against_published(tables).filter(~pl.col("variable").str.contains("1886"))
    assert tables["marts.indices"].filter(YEAR < 1917)["thin"].mean() > 0.99
    assert len(postwar) == 4 and postwar["across_states"].min() > 0.65


def test_evaluate_gives_the_published_reading_and_forecasts_toward_the_mean():
    inputs = ohio()
    fit = fit_entity(inputs)
    index = fit.tables["marts.indices"]
    for day, value in index.select("date", "value").tail(30).iter_rows():
        assert abs(fit.evaluate(inputs.indicators, day) - value) < 0.1 * index["value"].std()
    far = day.replace(year=day.year + 40)
    assert abs(fit.evaluate(inputs.indicators, far) - fit.evaluate(inputs.indicators.clear(), day)) < 0.01
