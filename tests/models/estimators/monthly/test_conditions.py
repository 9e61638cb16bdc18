import numpy as np
import polars as pl
import pytest

from cyclescope.catalog.errors import InputError
from cyclescope.models.core.outliers import local_outliers
from cyclescope.models.estimators.monthly.conditions import fit_conditions_index
from cyclescope.models.estimators.monthly.model import ar1_cov
from tests.models.indices.sectors import simulated_growth

QUARTERLY = {"gdp": "quarterly"}


def test_recovers_the_factor_with_the_majoritys_sign():
    factor, data = simulated_growth()
    index = fit_conditions_index(data, QUARTERLY, ["claims"])
    assert np.corrcoef(index.values, factor)[0, 1] > 0.93
    assert (index.values.mean(), index.values.std(ddof=1)) == pytest.approx((0, 1))
    assert np.sign(index.fit.parameters.loadings).tolist() == [-1, 1, 1, 1]
    mirrored = fit_conditions_index(data, QUARTERLY, ["employment", "sales", "gdp"])
    assert mirrored.values == pytest.approx(-index.values)


def test_index_and_band_equal_dense_gaussian_conditioning():
    _, data = simulated_growth(1, months=60)
    data = data.with_columns(sales=pl.when(pl.int_range(pl.len()).is_between(20, 56)).then("sales"))
    index = fit_conditions_index(data, QUARTERLY, ["claims"])
    parameters, months = index.fit.parameters, np.arange(60)
    so_far = (months[:, None] // 3 == months // 3) & (months <= months[:, None])
    weights = [np.eye(60)] * 3 + [so_far / so_far.sum(axis=1, keepdims=True)]
    on_factor = np.vstack([loading * w for loading, w in zip(parameters.loadings, weights, strict=True)])
    cov = on_factor @ ar1_cov(parameters.factor_persistence, 60) @ on_factor.T
    for i, (rho, variance) in enumerate(zip(parameters.error_persistence, parameters.error_variances, strict=True)):
        cov[60 * i : 60 * i + 60, 60 * i : 60 * i + 60] += variance * ar1_cov(rho, 60)
    stacked = index.fit.standardized.T.ravel()
    seen = ~np.isnan(stacked)
    gain = cov[:, seen] @ np.linalg.inv(cov[np.ix_(seen, seen)])
    projection = np.kron(parameters.loadings / (parameters.loadings @ parameters.loadings), np.eye(60))
    raw = projection @ gain @ stacked[seen]
    variances = np.diag(projection @ (cov - gain @ cov[seen]) @ projection.T)
    assert index.values == pytest.approx((raw - raw.mean()) / raw.std(ddof=1), abs=1e-7)
    assert index.deviations**2 == pytest.approx(variances / raw.var(ddof=1), abs=1e-7)


def test_band_covers_the_index_of_the_complete_data():
    covered = []
    for seed in range(8):
        _, data = simulated_growth(seed)
        hidden = np.arange(360) % 60 >= 36
        index = fit_conditions_index(data.drop("gdp").with_columns(sales=pl.when(pl.Series(~hidden)).then("sales")))
        complete = index.apply(data.select(index.fit.names).to_numpy(), np.arange(360))
        frame = index.to_frame()
        covered += pl.Series(complete).is_between(frame["lower"], frame["upper"]).filter(hidden).to_list()
    assert np.mean(covered) == pytest.approx(0.9, abs=0.04)


def test_adaptive_em_needs_fewer_iterations_for_the_same_likelihood():
    _, data = simulated_growth()
    plain, adaptive = (fit_conditions_index(data, QUARTERLY, method=method).fit for method in ("plain", "adaptive"))
    assert adaptive.log_likelihood == pytest.approx(plain.log_likelihood, abs=0.01)
    assert np.argmax(adaptive.log_likelihoods >= plain.log_likelihood - 0.001) < 0.7 * np.argmax(
        plain.log_likelihoods >= plain.log_likelihood - 0.001
    )


def test_an_unknown_countercyclical_series_is_named():
    with pytest.raises(InputError, match="layoffs"):
        fit_conditions_index(simulated_growth()[1], QUARTERLY, "layoffs")


def test_the_outlier_rule_takes_a_strike_but_neither_a_slump_nor_the_ends():
    values = np.random.default_rng(0).normal(0, 0.1, 80)
    values[[2, 20, 77]] -= 10
    values[40:52] -= 10
    values[22] = np.nan
    assert np.flatnonzero(local_outliers(values)).tolist() == [20]
    assert not local_outliers(values[15:25]).any()
