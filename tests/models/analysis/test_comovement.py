from datetime import date

import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm

from cyclescope.models.analysis.common_factors import common_factors
from cyclescope.models.analysis.comovement import analyse_comovement
from cyclescope.models.core.inputs import AnalysisInputs
from cyclescope.models.cycles.bry_boschan import MONTHLY, bry_boschan
from cyclescope.models.cycles.phases import recession_rows
from cyclescope.models.indices.recipe import fit_entity
from cyclescope.models.indices.settings import ComovementOptions
from tests.models.indices.sectors import ENTITIES, autoregression, inputs_of


@pytest.fixture(scope="module")
def tables():
    inputs = {entity: inputs_of(entity) for entity in ENTITIES}
    own = {e: {**fit_entity(i).tables, "marts.indicators": i.indicators} for e, i in inputs.items()}
    names = ("marts.indices", "marts.indicators")
    return {name: pl.concat(own[e][name].with_columns(entity=pl.lit(e)) for e in ENTITIES) for name in names}


def analysed(tables, entities=ENTITIES, **settings):
    def read(name):
        return tables[name].filter(pl.col("entity").is_in(entities))

    inputs = inputs_of("US", **settings)
    return analyse_comovement(AnalysisInputs(inputs.definition, inputs.settings, read, pl.DataFrame(), {}, 0, False))


@pytest.mark.parametrize("count", [1, 2, 4])
def test_common_factors_span_the_true_ones(count):
    random = np.random.default_rng(count)
    truth = np.column_stack([autoregression(random, 0.9 - 0.1 * k, 240) for k in range(count)])
    data = truth @ random.normal(size=(count, 20)) + random.normal(size=(240, 20))
    data[random.random(data.shape) < 0.1] = np.nan
    fit = common_factors(data, count)
    assert fit.converged and np.diff(fit.log_likelihoods).min() > -1e-8
    assert min(sm.OLS(column, sm.add_constant(fit.factors)).fit().rsquared for column in truth.T) > 0.9
    assert np.atleast_2d(np.cov(fit.factors.T)) == pytest.approx(np.eye(count), abs=1e-9)
    assert (np.diff((fit.loadings**2).sum(axis=0)) < 0).all()


def test_the_shares_explained_match_statsmodels(tables):
    found = analysed(tables).tables
    early = tables["marts.indices"].filter(pl.col("date") < date(2020, 1, 1))
    sector = early.filter(entity="23")["value"].to_numpy()
    own = {"entity": "23", "sample": "before 2020"}
    factors = found["marts.common_factors"].filter(sample="before 2020").pivot("factor", values="value")
    expected = sm.OLS(sector, sm.add_constant(factors.select("1", "2").to_numpy())).fit().rsquared_adj
    assert found["marts.regressions"].filter(**own, model="1+2")["r_squared"][0] == pytest.approx(expected)


def test_the_nations_production_is_found_whatever_its_label(tables):
    inputs = inputs_of("US")
    renamed = [one.model_copy(update={"name": f"my_{one.name}"}) for one in inputs.definition.indicators]
    definition = inputs.definition.model_copy(update={"indicators": renamed})
    own = tables | {"marts.indicators": tables["marts.indicators"].with_columns(variable="my_" + pl.col("variable"))}
    found = analyse_comovement(AnalysisInputs(definition, inputs.settings, own.get, pl.DataFrame(), {}, 0, False))
    assert found.tables["marts.regressions"].equals(analysed(tables).tables["marts.regressions"])
    assert "industrial_production" in found.tables["marts.regressions"]["outcome"]


@pytest.mark.parametrize("entities", [["23"], ["US"], ["23", "US"]])
def test_a_few_entities_say_what_the_analysis_lacks(tables, entities):
    analysis = analysed(tables, entities)
    assert "need 5 sectors" in analysis.notes[0]
    assert ("the whole economy" in analysis.notes[-1]) == ("US" not in entities)


def test_an_index_of_few_entities_is_told_of_the_common_factors_only_if_it_asks_for_them(tables):
    few = inputs_of("US").definition.model_copy(update={"names": {"23": "Construction", "US": "All"}})
    own = {name: rows.filter(pl.col("entity").is_in(few.entities())) for name, rows in tables.items()}
    asked = (ComovementOptions(), ComovementOptions(common_factors=2))
    found = [
        analyse_comovement(AnalysisInputs(few, options, own.get, pl.DataFrame(), {}, 0, False)) for options in asked
    ]
    assert [len(analysis.notes) for analysis in found] == [0, 2]


def test_the_growth_cycles_of_a_wave():
    dates = np.arange("2005-01", "2013-01", dtype="datetime64[M]").astype("datetime64[D]")
    values = np.cos(2 * np.pi * (np.arange(96) - 35) / 40)
    found = recession_rows(bry_boschan(values, MONTHLY), dates, values)
    assert (date(2007, 12, 1), date(2009, 8, 1), 20, -2.0) in found.rows()
