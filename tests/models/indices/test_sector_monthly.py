from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl
import pytest

from cyclescope.catalog.errors import InputError, NotEnoughDataError
from cyclescope.models.indices.recipe import fit_entity
from cyclescope.models.indices.settings import configured
from tests.models.indices.sectors import inputs_of, keeping


def changed(inputs, variable, first, last, by):
    hit = (pl.col("variable") == variable) & pl.col("date").is_between(first, last)
    return replace(inputs, indicators=inputs.indicators.with_columns(pl.col("value") + by * hit))


@pytest.mark.parametrize("entity", ["31-33", "US"])
def test_contributions_sum_to_the_index_and_evaluate_repeats_it(entity):
    inputs = inputs_of(entity)
    fit = fit_entity(inputs)
    index = fit.tables["marts.indices"]
    sums = fit.tables["marts.contributions"].group_by("date").agg(pl.col("value").sum()).sort("date")
    assert fit.converged and index["date"][0] == date(1991, 1, 1)
    assert sums["value"].to_numpy() == pytest.approx(index["value"].to_numpy(), abs=1e-10)
    assert index.filter(date=date(2015, 1, 1))["indicator_count"][0] == 6
    for variable, loading in fit.tables["marts.loadings"].select("variable", "value").iter_rows():
        assert (loading < 0) == variable.endswith("claims")
    assert fit.evaluate(inputs.indicators, index["date"][-1]) == pytest.approx(index["value"][-1])
    for rows in (inputs.indicators.filter(variable="real_gdp"), inputs.indicators.clear()):
        assert abs(fit.evaluate(rows, date(2060, 1, 1))) < 0.3


@pytest.mark.parametrize("model", ["bridge", "factor"])
def test_one_monthly_and_one_quarterly_series_fit_and_nowcast(model):
    full = inputs_of("23", nowcast=model)
    fit = fit_entity(keeping(full, ["employment", "real_gdp"], ["employment", "gdp"]))
    values = (result.tables["marts.indices"]["value"] for result in (fit, fit_entity(full)))
    assert fit.converged and np.corrcoef(*values)[0, 1] > 0.85
    nowcasts = fit.tables["marts.nowcasts"]
    assert nowcasts.select("target_date", "horizon").rows() == [(date(2025, 10, 1), 0), (date(2026, 1, 1), 3)]
    assert (np.diff(nowcasts.select("lower", "lower_70", "value", "upper_70", "upper").to_numpy()) > 0).all()


def test_without_gdp_there_is_an_index_and_a_note():
    fit = fit_entity(keeping(inputs_of("23"), ["employment", "continued_claims"], ["employment"]))
    assert fit.tables["marts.nowcasts"].is_empty() and "real_gdp" in fit.notes[-1]


def test_quarterly_series_alone_are_refused():
    with pytest.raises(NotEnoughDataError, match="monthly indicator"):
        fit_entity(keeping(inputs_of("23"), ["real_gdp", "personal_income"], ["gdp"]))


def test_a_predictor_that_stopped_is_named_and_not_used():
    inputs = inputs_of("23")
    stopped = (pl.col("variable") == "employment") & (pl.col("date") > date(2023, 6, 1))
    fit = fit_entity(replace(inputs, references=inputs.references.filter(~stopped)))
    without = fit_entity(replace(inputs, references=inputs.references.filter(pl.col("variable") != "employment")))
    assert "without employment, which ends in 2023-06" in fit.notes[-1]
    assert fit.tables["marts.nowcasts"].equals(without.tables["marts.nowcasts"])


@pytest.mark.parametrize("remove", [True, False])
def test_a_strike_is_removed_and_recorded(remove):
    inputs, month = inputs_of("23", remove_outliers=remove), date(1997, 8, 1)
    fit, calm = fit_entity(changed(inputs, "employment", month, month, -30)), fit_entity(inputs)
    before, after = (result.tables["marts.indices"].filter(date=month)["value"][0] for result in (calm, fit))
    assert (month in fit.tables["marts.outliers"]["date"]) == remove == (abs(after - before) < 0.3)


@pytest.mark.parametrize(("setting", "excluded"), [("true", True), ("11,23", True), ([23], True), (["11"], False)])
def test_an_excluded_spring_moves_the_index_but_not_the_loadings(setting, excluded):
    inputs = inputs_of("23", exclude_spring_2020=setting)
    calm, hit = fit_entity(inputs), fit_entity(changed(inputs, "employment", date(2020, 3, 1), date(2020, 6, 1), -20))
    assert calm.tables["marts.loadings"].equals(hit.tables["marts.loadings"]) == excluded
    assert hit.tables["marts.indices"].sort("value")["date"][0].year == 2020


@pytest.mark.parametrize("change", [{"exclude_spring_2020": "31"}, {"common_factors": 5}, {"nowcast": "ar"}])
def test_bad_settings_are_named(change):
    with pytest.raises(InputError, match=next(iter(change))):
        configured("sector_monthly", change)


def test_an_index_that_falls_as_its_gdp_rises_is_withheld():
    inputs = inputs_of("31-33")
    turned = pl.when(pl.col("variable") == "real_gdp").then(-pl.col("value")).otherwise("value")
    fit = fit_entity(replace(inputs, indicators=inputs.indicators.with_columns(value=turned)))
    assert "real_gdp" in fit.tables["marts.withheld"]["reason"].item() and "not counted" in " ".join(fit.notes)
    assert fit_entity(inputs).tables["marts.withheld"].is_empty()
