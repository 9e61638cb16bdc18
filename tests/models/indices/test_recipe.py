from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl
import pytest

from cyclescope.catalog.errors import EstimationError, NotEnoughDataError
from cyclescope.models.cycles.phases import in_recession_rows
from cyclescope.models.forecasting.news import Edition, explain_change
from cyclescope.models.indices.contract import index_module
from tests.models.indices.simulation import ENTITIES, inputs_of, write_country

TURNOVER = '{ variable = "turnover", transformation = "%slog_growth", deflator = "consumer_price_index" }'


def index_file(frequency, *lines, yearly=False):
    turnover = TURNOVER % ("yoy_" if yearly or frequency == "weekly" else "")
    listed = f'"unemployment_rate", "employment", {turnover}'
    if yearly:
        listed = (
            '{ variable = "unemployment_rate", transformation = "yoy_difference" }, '
            f'{{ variable = "employment", transformation = "yoy_growth" }}, {turnover}'
        )
    return "\n".join([f'frequency = "{frequency}"', 'nation = "DE"', f"indicators = [{listed}]", *lines, ENTITIES])


def fitted(inputs):
    return index_module(inputs.definition).fit_entity(inputs)


@pytest.mark.parametrize(
    ("frequency", "span"), [("monthly", 1), ("monthly", 12), ("annual", 1), ("weekly", 52)], ids=str
)
def test_each_estimator_finds_the_true_growth_and_explains_a_change(tmp_path, frequency, span):
    truth = write_country(tmp_path, frequency).filter(entity="BY").with_columns(pl.col("truth").rolling_mean(span))
    inputs = inputs_of(tmp_path, index_file(frequency, 'scale = "real_gdp"', yearly=span == 12))
    fit = fitted(inputs)
    index = fit.tables["marts.indices"].join(truth, on="date").drop_nulls()
    assert np.sqrt(((index["value"] - index["truth"]) ** 2).mean()) < 0.4 * index["truth"].std()
    assert (index["lower"] <= index["value"]).all() and (index["value"] <= index["upper"]).all()
    sums = fit.tables["marts.contributions"].group_by("date").agg(total=pl.col("value").sum()).join(index, on="date")
    np.testing.assert_allclose(sums["total"], sums["value"], atol=1e-8)
    loadings = dict(fit.tables["marts.loadings"].select("variable", "value").iter_rows())
    assert loadings["unemployment_rate"] < 0 < min(loadings["employment"], loadings["turnover"])

    rows, (day, value) = inputs.indicators, index.select("date", "value").row(-1)
    assert fit.evaluate(rows, day) == pytest.approx(value, abs=0.1 * index["value"].std())
    assert np.isfinite(fit.evaluate(rows.clear(), date(day.year + 1, 1, 1)))
    is_revised = (pl.col("variable") == "unemployment_rate") & (pl.col("date") == day)
    revised = rows.with_columns(pl.col("value") + is_revised * 0.1)
    change = explain_change(fit.evaluate, Edition(day, value, rows), Edition(day, value, revised))
    assert change.filter(cause="revised_data")["variable"].to_list() == ["unemployment_rate"]
    assert change["effect"][0] < 0


@pytest.fixture
def country(tmp_path):
    write_country(tmp_path)
    return tmp_path


def test_without_a_scale_it_is_standardized_and_takes_the_declared_sign(country):
    def values(*lines):
        fit = fitted(inputs_of(country, index_file("monthly", *lines)))
        return fit.tables["marts.indices"]["value"].to_numpy(), fit.notes

    default, notes = values()
    assert (default.mean(), default.std()) == pytest.approx((0, 1)) and "falls with unemployment_rate" in notes[-1]
    np.testing.assert_allclose(values('sign = "employment"')[0], default)
    np.testing.assert_allclose(values('sign = "unemployment_rate"')[0], -default)


@pytest.mark.parametrize("frequency", ["monthly", "annual"])
def test_an_index_of_growth_has_the_true_recessions(tmp_path, frequency):
    truth = write_country(tmp_path, frequency).filter(entity="BY")
    fit = fitted(inputs_of(tmp_path, index_file(frequency, 'scale = "real_gdp"')))
    dated = in_recession_rows(fit.tables["marts.recessions"], truth["date"].to_numpy())
    assert (truth["truth"].filter(dated) < 0).mean() > 0.7 and (truth["truth"].filter(~dated) < 0).mean() < 0.15
    assert (fit.tables["marts.recessions"]["depth"] < 0).all()


def test_below_its_own_average_is_no_recession(country):
    assert "marts.recessions" not in fitted(inputs_of(country, index_file("monthly"))).tables


def test_quarterly_indicators_alone_make_a_monthly_index(tmp_path):
    truth = write_country(tmp_path).filter(entity="BY")
    listed = ", ".join(
        f'{{ variable = "{name}", frequency = "quarterly" }}'
        for name in ("employment", "unemployment_rate", "real_gdp")
    )
    fit = fitted(inputs_of(tmp_path, f'frequency = "monthly"\nindicators = [{listed}]{ENTITIES}'))
    assert fit.tables["marts.indices"].join(truth, on="date").select(pl.corr("value", "truth")).item() > 0.85


def test_a_change_over_a_year_among_monthly_changes_is_noted(country):
    typed = index_file("monthly").replace('"log_growth"', '"yoy_log_growth"')
    assert "but turnover with a year before" in " ".join(fitted(inputs_of(country, typed)).notes)


def test_a_sign_against_the_scale_and_a_short_scale_are_refused(country):
    with pytest.raises(EstimationError, match="falls as real_gdp rises"):
        fitted(inputs_of(country, index_file("monthly", 'sign = "-employment"', 'scale = "real_gdp"')))
    inputs = inputs_of(country, index_file("monthly", 'scale = "real_gdp"'))
    with pytest.raises(NotEnoughDataError, match="8 quarterly values of real_gdp"):
        fitted(replace(inputs, references=inputs.references.tail(5)))


def test_a_scale_that_the_index_does_not_track_is_noted(country):
    inputs = inputs_of(country, index_file("monthly", 'scale = "real_gdp"'))
    shuffled = inputs.references.with_columns(pl.col("value").shuffle(seed=1))
    assert "doubtful" in fitted(replace(inputs, references=shuffled)).notes[-1]
    assert not fitted(inputs).notes


def test_a_shock_does_not_set_the_scale_and_is_noted_if_the_scale_lacks_it(country):
    inputs = inputs_of(country, index_file("monthly", 'scale = "real_gdp"') + "[settings]\nshock_start = 2010-03-01")
    jump = pl.when(pl.col("variable") == "unemployment_rate").then(40).otherwise(-40) * pl.col("value").std().over(
        "variable"
    )
    shocked = inputs.indicators.with_columns(pl.col("value") + jump * (pl.col("date") == date(2010, 4, 1)))
    calm, fit = fitted(inputs), fitted(replace(inputs, indicators=shocked))
    np.testing.assert_allclose(
        fit.tables["marts.indices"]["value"][:100], calm.tables["marts.indices"]["value"][:100], atol=1e-3
    )
    assert "In the shock's months" in fit.notes[-1] and not calm.notes


def test_the_nation_is_the_users_own_even_beside_us_series_and_a_region_coded_us(country):
    prices = pl.read_csv(country / "consumer_price_index.csv")
    american = prices.filter(entity="BY").with_columns(entity=pl.lit("US"))
    american.write_csv(country / "us.csv")
    with (country / "manifest.csv").open("a") as manifest:
        manifest.write("us.csv,national,consumer_price_index,monthly,yes,\nus.csv,national,employment,monthly,yes,\n")
    text = index_file("monthly", 'scale = { variable = "real_gdp", national = true }') + 'US = "Usedom"\n'
    inputs = inputs_of(country, text)
    real = pl.read_csv(country / "turnover.csv").filter(entity="BY")["value"] / prices.filter(entity="DE")["value"]
    np.testing.assert_allclose(inputs.indicators.filter(variable="turnover")["value"], 100 * np.diff(np.log(real)))
    assert inputs.references.equals(inputs_of(country, text, "DE").references)
    assert inputs_of(country, text, "US").indicators.is_empty()
