from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl
import pytest

from benchmarks.inputs import real_inputs, sample_inputs
from cyclescope.catalog.definitions import load_index_file
from cyclescope.catalog.errors import EstimationError, NotEnoughDataError
from cyclescope.catalog.index_file import index_names
from cyclescope.models.cycles.phases import in_recession_rows
from cyclescope.models.forecasting.news import Edition, explain_change
from cyclescope.models.indices.recipe import fit_entity
from tests.models.indices.simulation import ENTITIES, inputs_of, write_country, write_index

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


@pytest.mark.parametrize(
    ("frequency", "span"), [("monthly", 1), ("monthly", 12), ("annual", 1), ("weekly", 52)], ids=str
)
def test_each_estimator_finds_the_true_growth_and_explains_a_change(tmp_path, frequency, span):
    truth = write_country(tmp_path, frequency).filter(entity="BY").with_columns(pl.col("truth").rolling_mean(span))
    inputs = inputs_of(tmp_path, index_file(frequency, 'scale = "real_gdp"', yearly=span == 12))
    fit = fit_entity(inputs)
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
        fit = fit_entity(inputs_of(country, index_file("monthly", *lines)))
        return fit.tables["marts.indices"]["value"].to_numpy(), fit.notes

    default, notes = values()
    assert (default.mean(), default.std()) == pytest.approx((0, 1)) and "falls with unemployment_rate" in notes[-1]
    np.testing.assert_allclose(values('sign = "employment"')[0], default)
    np.testing.assert_allclose(values('sign = "unemployment_rate"')[0], -default)


@pytest.mark.parametrize("frequency", ["monthly", "annual"])
def test_an_index_of_growth_has_the_true_recessions(tmp_path, frequency):
    truth = write_country(tmp_path, frequency).filter(entity="BY")
    fit = fit_entity(inputs_of(tmp_path, index_file(frequency, 'scale = "real_gdp"')))
    dated = in_recession_rows(fit.tables["marts.recessions"], truth["date"].to_numpy())
    assert (truth["truth"].filter(dated) < 0).mean() > 0.7 and (truth["truth"].filter(~dated) < 0).mean() < 0.15
    assert (fit.tables["marts.recessions"]["depth"] < 0).all()


def test_without_a_scale_spells_of_slow_growth_are_dated_and_there_is_no_level(tmp_path):
    truth = write_country(tmp_path).filter(entity="BY")
    tables = fit_entity(inputs_of(tmp_path, index_file("monthly"))).tables
    dated, is_slow = in_recession_rows(tables["marts.recessions"], truth["date"].to_numpy()), pl.col("truth") < 2
    assert (
        truth.filter(dated).select(is_slow.mean()).item()
        > 0.75
        > 0.3
        > truth.filter(~dated).select(is_slow.mean()).item()
    )
    assert "level" not in tables["marts.indices"].columns


@pytest.mark.parametrize("frequency", ["weekly", "monthly", "annual"])
def test_labels_change_no_number(tmp_path, frequency):
    write_country(tmp_path, frequency)
    plain = index_file(frequency, 'scale = "real_gdp"')
    named = plain.replace('"employment"', '{ variable = "employment", name = "zz", category = "labor_market" }')
    fits = [fit_entity(inputs_of(tmp_path, text)) for text in (plain, named)]
    assert fits[0].tables["marts.indices"].equals(fits[1].tables["marts.indices"])


def test_katrina_is_a_shock_whatever_employment_is_called(tmp_path, shared):
    def september(name):
        listed = f'{{ variable = "nonfarm_employment", name = "{name}" }}, "unemployment_rate", "initial_claims"'
        text = f'level = "state"\nfrequency = "monthly"\nscale = "real_gdp"\nindicators = [{listed}]'
        inputs = real_inputs(load_index_file(write_index(tmp_path, text)), ["LA"], quick=True)["LA"]
        tables = fit_entity(inputs).tables
        assert date(2005, 9, 1) in tables["marts.shock_months"]["date"]
        return tables["marts.indices"].filter(date=date(2005, 9, 1))["value"].item()

    assert september("jobs") == september("nonfarm_employment") < -50


def test_a_weekly_index_gets_probabilities_and_forecasts(tmp_path):
    truth = write_country(tmp_path, "weekly").filter(entity="BY").with_columns(pl.col("truth").rolling_mean(52))
    tables = fit_entity(inputs_of(tmp_path, index_file("weekly", 'scale = "real_gdp"'))).tables
    both = tables["marts.probabilities"].join(truth, on="date")
    assert both.select(pl.corr("probability", "truth")).item() < -0.6 and both["contracting"].is_not_null().any()
    assert tables["marts.forecasts"].height == 52 and (tables["marts.recessions"]["depth"] < 0).all()


def test_a_file_may_choose_the_conditions_estimator(tmp_path):
    truth = write_country(tmp_path).filter(entity="BY").with_columns(pl.col("truth").rolling_mean(12))
    fit = fit_entity(inputs_of(tmp_path, index_file("monthly", 'estimator = "conditions"', yearly=True)))
    index = fit.tables["marts.indices"]
    assert index.join(truth, on="date").select(pl.corr("value", "truth")).item() > 0.95
    assert index["value"].std() == pytest.approx(1) and fit.tables["marts.recessions"].height > 2


def test_a_file_may_choose_the_retail_estimator(tmp_path):
    text = """
        level = "national"
        frequency = "weekly"
        estimator = "retail"
        indicators = [
            { variable = "retail_sales_ex_autos", name = "shops", frequency = "monthly" },
            { variable = "card_spending_retail", frequency = "daily", treatment = { form = "change" } },
        ]
    """
    inputs = sample_inputs(load_index_file(write_index(tmp_path, text)), quick=True)["US"]
    tables = fit_entity(inputs).tables
    months = tables["marts.indices"].group_by(pl.col("date").dt.month_start()).agg(mean=pl.col("value").mean())
    both = months.join(inputs.indicators.filter(variable="shops"), on="date")
    np.testing.assert_allclose(both["mean"], both["value"])
    assert "shops" in tables["marts.contributions"]["variable"] and tables["marts.nowcasts"].height


@pytest.mark.parametrize("name", index_names())
def test_extends_alone_gives_the_same_index(tmp_path, name):
    own = load_index_file(write_index(tmp_path, f'extends = "{name}"', "mine.toml"))
    entity = own.entities()[0]
    ours, theirs = (fit_entity(sample_inputs(index, [entity], quick=True)[entity]) for index in (own, name))
    assert own.name == "mine" and ours.tables.keys() == theirs.tables.keys()
    assert [table for table, rows in ours.tables.items() if not rows.equals(theirs.tables[table])] == []


def test_quarterly_indicators_alone_make_a_monthly_index(tmp_path):
    truth = write_country(tmp_path).filter(entity="BY")
    listed = ", ".join(
        f'{{ variable = "{name}", frequency = "quarterly" }}'
        for name in ("employment", "unemployment_rate", "real_gdp")
    )
    fit = fit_entity(inputs_of(tmp_path, f'frequency = "monthly"\nindicators = [{listed}]{ENTITIES}'))
    assert fit.tables["marts.indices"].join(truth, on="date").select(pl.corr("value", "truth")).item() > 0.85


def test_a_change_over_a_year_among_monthly_changes_is_noted(country):
    typed = index_file("monthly").replace('"log_growth"', '"yoy_log_growth"')
    assert "but turnover with a year before" in " ".join(fit_entity(inputs_of(country, typed)).notes)


def test_a_sign_against_the_scale_and_a_short_scale_are_refused(country):
    with pytest.raises(EstimationError, match="falls as real_gdp rises"):
        fit_entity(inputs_of(country, index_file("monthly", 'sign = "-employment"', 'scale = "real_gdp"')))
    inputs = inputs_of(country, index_file("monthly", 'scale = "real_gdp"'))
    with pytest.raises(NotEnoughDataError, match="8 quarterly values of real_gdp"):
        fit_entity(replace(inputs, references=inputs.references.tail(5)))


def test_a_scale_that_the_index_does_not_track_is_noted(country):
    inputs = inputs_of(country, index_file("monthly", 'scale = "real_gdp"'))
    shuffled = inputs.references.with_columns(pl.col("value").shuffle(seed=1))
    assert "doubtful" in fit_entity(replace(inputs, references=shuffled)).notes[-1]
    assert not fit_entity(inputs).notes


def test_a_shock_does_not_set_the_scale_and_is_noted_if_the_scale_lacks_it(country):
    inputs = inputs_of(country, index_file("monthly", 'scale = "real_gdp"') + "[settings]\nshock_start = 2010-03-01")
    jump = pl.when(pl.col("variable") == "unemployment_rate").then(40).otherwise(-40) * pl.col("value").std().over(
        "variable"
    )
    shocked = inputs.indicators.with_columns(pl.col("value") + jump * (pl.col("date") == date(2010, 4, 1)))
    calm, fit = fit_entity(inputs), fit_entity(replace(inputs, indicators=shocked))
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
