"""The analyses across states, against direct computations on simulated indices."""

from datetime import date

import numpy as np
import polars as pl
import pytest
from scipy import stats

from cyclescope.catalog.definitions import load_index
from cyclescope.models.analysis.history import analyse_history
from cyclescope.models.core.inputs import AnalysisInputs

YEARS, STATES = np.arange(1940, 2021), ["CA", "IA", "NY", "OH", "TX"]
DATES = [date(year, 1, 1) for year in YEARS]
RNG = np.random.default_rng(0)
NATIONAL, SENTIMENT = RNG.normal(3, 2, len(YEARS)), RNG.normal(size=(len(STATES), len(YEARS)))
VALUES = NATIONAL + 0.7 * SENTIMENT + np.arange(5)[:, None] + RNG.normal(size=SENTIMENT.shape)
LEVELS = np.exp(VALUES.cumsum(axis=1) / 100)
GDP = np.arange(1.0, 6.0)[:, None]
REFERENCES = {"national_growth": NATIONAL, "gdp": GDP, "sentiment_change": SENTIMENT, "population_growth": 1.0}


def long(**columns):
    flat = {name: np.broadcast_to(values, VALUES.shape).ravel() for name, values in columns.items()}
    return pl.DataFrame({"entity": np.repeat(STATES, len(YEARS)), "date": DATES * len(STATES), **flat})


def analysed(references=REFERENCES, entities=(*STATES, "US"), thin=False):
    indices = long(value=VALUES, level=LEVELS, thin=thin)
    nation = indices.filter(entity="CA").with_columns(entity=pl.lit("US"), value=pl.col("value") * 100)
    published = pl.concat([indices, nation]).filter(pl.col("entity").is_in(list(entities)))
    known = pl.concat(long(value=values).with_columns(variable=pl.lit(name)) for name, values in references.items())
    read = {"marts.indices": published}.__getitem__
    analysis = analyse_history(AnalysisInputs(load_index("state_annual"), None, read, known, {}, 0, False))
    return {name.removeprefix("marts."): rows for name, rows in analysis.tables.items()}, analysis.notes


@pytest.fixture(scope="module")
def tables():
    return analysed()[0]


def window_statistics(first, last):
    inside = (first <= YEARS) & (last >= YEARS)
    values = VALUES[:, inside]
    return {
        "volatility": values.std(axis=1, ddof=1).mean(),
        "correlation": np.corrcoef(NATIONAL[inside], values)[0, 1:].mean(),
        "dispersion": values.std(axis=0, ddof=1).mean(),
    }


def test_eras_and_rolling_windows(tables):
    era = dict(tables["eras"].filter(first_year=1948).select("statistic", "mean").iter_rows())
    assert era == pytest.approx(window_statistics(1948, 1980))
    assert set(tables["entity_eras"]["first_year"]) == {1948, 1981}
    first = tables["rolling_statistics"].row(0, named=True)
    assert (first.pop("date").year, first.pop("entities")) == (1969, 5)
    assert first == pytest.approx(window_statistics(1940, 1969))


def test_thin_years_enter_no_statistic():
    tables, _ = analysed(thin=YEARS < 1955)
    era = dict(tables["eras"].filter(first_year=1948).select("statistic", "mean").iter_rows())
    assert era == pytest.approx(window_statistics(1955, 1980))
    assert tables["aggregate_index"]["date"][0] == tables["validation"]["first_date"].min() == date(1955, 1, 1)


def test_the_aggregate_weights_by_last_years_size(tables):
    sizes = (LEVELS * GDP / LEVELS[:, YEARS == 2012])[:, :-1]
    aggregate = tables["aggregate_index"]
    np.testing.assert_allclose(aggregate["value"][1:], np.average(VALUES[:, 1:], axis=0, weights=sizes))
    assert aggregate["rescaled"].std() == pytest.approx(NATIONAL.std(ddof=1))


def test_validation(tables):
    row = tables["validation"].filter(entity="IA", measure="national_growth")
    assert row["correlation"].item() == pytest.approx(np.corrcoef(VALUES[1], NATIONAL)[0, 1])


def test_the_sentiment_regression_equals_the_within_estimator_with_clustered_errors(tables):
    x, y = (values - values.mean(axis=1, keepdims=True) for values in (SENTIMENT, VALUES))
    slope = (x * y).sum() / (x * x).sum()
    scores = (x * (y - slope * x)).sum(axis=1)
    error = np.sqrt(scores @ scores * 5 / 4 * (x.size - 1) / (x.size - 6)) / (x * x).sum()
    simple = tables["regressions"].filter(outcome="index", model="simple")
    assert simple.select("estimate", "standard_error").row(0) == pytest.approx((slope, error))
    assert simple["p_value"].item() == pytest.approx(2 * stats.t.sf(slope / error, 4))
    controlled = tables["regressions"].filter(outcome="index", model="controls")
    assert controlled["term"].to_list() == ["sentiment_change", "lagged_outcome", "lagged_national_growth"]
    assert controlled["observations"][0] == x.size - 5


@pytest.mark.parametrize("entities", [["OH"], ["US"], ["CA"]])
def test_one_entity_and_few_references_give_notes_not_errors(entities):
    tables, notes = analysed({"national_growth": NATIONAL}, entities)
    assert len(notes) == 3
    assert tables["aggregate_index"].is_empty() and tables["regressions"].is_empty()
