from datetime import date

import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm
from scipy import stats

from cyclescope.models.analysis.common_factors import common_factors
from cyclescope.models.core.inputs import AnalysisInputs
from cyclescope.models.cycles.growth_cycles import cycle_tables
from cyclescope.models.indices.sector_monthly import analyse, fit_entity
from tests.models.indices.sectors import ENTITIES, autoregression, inputs_of


@pytest.fixture(scope="module")
def tables():
    inputs = {entity: inputs_of(entity) for entity in ENTITIES}
    own = {e: {**fit_entity(i).tables, "marts.indicators": i.indicators} for e, i in inputs.items()}
    names = ("marts.indices", "marts.indicators", "marts.sector_phases")
    return {name: pl.concat(own[e][name].with_columns(entity=pl.lit(e)) for e in ENTITIES) for name in names}


def analysed(tables, entities=ENTITIES, **settings):
    def read(name):
        return tables[name].filter(pl.col("entity").is_in(entities))

    inputs = inputs_of("US", **settings)
    return analyse(AnalysisInputs(inputs.definition, inputs.settings, read, pl.DataFrame(), {}, 0, False))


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


def test_correlations_and_shares_match_scipy_and_statsmodels(tables):
    found = analysed(tables).tables
    early = tables["marts.indices"].filter(pl.col("date") < date(2020, 1, 1))
    sector, nation = (early.filter(entity=entity)["value"].to_numpy() for entity in ("23", "US"))
    own = {"entity": "23", "sample": "before 2020"}
    row = found["marts.sector_comovement"].filter(**own).row(0, named=True)
    assert row["correlation"] == pytest.approx(stats.pearsonr(sector, nation)[0])
    assert row["rank_correlation"] == pytest.approx(stats.spearmanr(sector, nation)[0])
    months = dict(found["marts.sector_comovement"].filter(entity="23").select("sample", "periods").iter_rows())
    assert months["recessions"] == 15 + 33 + 43 + 27 == months["all"] - months["expansions"]

    factors = found["marts.sector_common_factors"].filter(sample="before 2020").pivot("factor", values="value")
    expected = sm.OLS(sector, sm.add_constant(factors.select("1", "2").to_numpy())).fit().rsquared_adj
    assert found["marts.sector_explained"].filter(**own, factors="1+2")["adjusted_r_squared"][0] == pytest.approx(
        expected
    )

    phases = tables["marts.sector_phases"].filter(pl.col("date") < date(2020, 1, 1))
    sector, nation = (phases.filter(entity=entity)["contracting"].to_numpy() for entity in ("23", "US"))
    row = found["marts.sector_synchronization"].filter(**own, phases=2).row(0, named=True)
    assert (row["correlation"], row["concordance"]) == pytest.approx(
        (np.corrcoef(sector, nation)[0, 1], (sector == nation).mean())
    )


@pytest.mark.parametrize("entities", [["23"], ["US"], ["23", "US"]])
def test_a_few_entities_say_what_the_analysis_lacks(tables, entities):
    analysis = analysed(tables, entities)
    assert "need 5 sectors" in analysis.notes[0]
    assert ("marts.sector_comovement" in analysis.tables) == ("US" in entities)


def test_cycles_and_depths_of_a_wave():
    dates = np.arange("2005-01", "2013-01", dtype="datetime64[M]").astype("datetime64[D]")
    found = cycle_tables(dates, np.cos(2 * np.pi * (np.arange(96) - 35) / 40))
    assert (date(2007, 12, 1), date(2009, 8, 1), 20, -2.0) in found["marts.recessions"].rows()
    assert found["marts.sector_recession_depths"].rows() == [
        (date(2007, 12, 1), date(2009, 6, 1), date(2009, 8, 1), -1)
    ]
    assert found["marts.sector_phases"]["phase"].gather([37, 50, 58, 70]).to_list() == [
        "contraction above average",
        "contraction below average",
        "expansion below average",
        "expansion above average",
    ]
