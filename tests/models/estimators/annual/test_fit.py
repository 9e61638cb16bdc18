"""The public function, on simulated panels with a known factor."""

from datetime import date

import numpy as np
import polars as pl
import pytest

from cyclescope.catalog.errors import InputError, NotEnoughDataError
from cyclescope.models.estimators.annual.fit import fit_annual_index

YEARS = 150
SHORT = {"sweeps": 500, "burn_in": 200, "extensions": 0}


def simulate(seed, series=8):
    """The factor's shocks shrink to a third, half the series start late, and a tenth of values are lost."""
    rng = np.random.default_rng(seed)
    paths = rng.normal(size=(YEARS, series + 1))
    paths[:, 0] *= np.geomspace(1.5, 0.5, YEARS)
    paths[:, 1:] *= 0.8 * np.exp(np.cumsum(rng.normal(0, 0.02, (YEARS, series)), axis=0))
    for t in range(1, YEARS):
        paths[t] += 0.4 * paths[t - 1]
    values = 3 + np.outer(paths[:, 0], rng.uniform(0.5, 1.2, series)) + paths[:, 1:]
    values[rng.random(values.shape) < 0.1] = np.nan
    values[:60, series // 2 :] = np.nan
    columns = {f"series_{i}": column for i, column in enumerate(values.T)}
    return pl.DataFrame({"date": [date(1871 + t, 1, 1) for t in range(YEARS)], **columns, "truth": paths[:, 0]})


@pytest.fixture(scope="module")
def recovered():
    return [(data, fit_annual_index(data, scale_to="truth", **SHORT)) for data in map(simulate, range(12))]


def test_it_recovers_the_factor_and_its_bands_cover_near_their_rate(recovered):
    correlations = [np.corrcoef(fit.index["value"], data["truth"])[0, 1] for data, fit in recovered]
    coverage = np.mean(
        [
            ((fit.index["lower"] < data["truth"]) & (data["truth"] < fit.index["upper"])).mean()
            for data, fit in recovered
        ]
    )
    print(f"median correlation {np.median(correlations):.3f}, coverage of 90% bands {coverage:.3f}")
    assert np.median(correlations) > 0.88
    assert 0.86 < coverage < 0.96


def test_it_finds_the_fall_in_volatility(recovered):
    paths = np.array([fit.volatility.filter(variable="factor")["value"] for _, fit in recovered])
    assert 0.3 < np.median(paths[:, -20:].mean(axis=1) / paths[:, :20].mean(axis=1)) < 0.65
    constant = fit_annual_index(simulate(0), stochastic_volatility=False, **SHORT)
    assert constant.volatility.filter(variable="factor")["value"].n_unique() == 1


def test_contributions_sum_to_an_index_with_the_targets_moments(recovered):
    data, fit = recovered[0]
    sums = fit.contributions.group_by("date").agg(pl.col("value").sum()).sort("date")
    np.testing.assert_allclose(sums["value"], fit.index["value"], atol=1e-10)
    assert "truth" not in fit.loadings["variable"]
    assert (fit.index["value"].mean(), fit.index["value"].std()) == pytest.approx(
        (data["truth"].mean(), data["truth"].std())
    )
    assert fit.index["indicator_count"].to_list() == np.isfinite(data.drop("date", "truth")).sum(axis=1).tolist()


def test_short_chains_do_not_pass_for_converged_and_are_extended():
    data = simulate(0).drop("truth")
    assert not fit_annual_index(data, sweeps=50, burn_in=0, extensions=0).converged
    extended = fit_annual_index(data, sweeps=300, burn_in=200, extensions=20)
    assert extended.converged and 300 < extended.sweeps < 2300


def test_the_seed_decides_and_pandas_gives_the_same():
    data = simulate(1).drop("truth")
    first = fit_annual_index(data, **SHORT).index
    assert first.equals(fit_annual_index(data.to_pandas().set_index("date"), **SHORT).index)
    assert not first.equals(fit_annual_index(data, seed=1, **SHORT).index)


def test_the_index_rises_with_the_reference():
    data = simulate(2).with_columns(-pl.col("series_3"))
    fit = fit_annual_index(data.drop("truth"), reference="series_3", **SHORT)
    assert np.corrcoef(fit.index["value"], data["truth"])[0, 1] < -0.8


@pytest.mark.parametrize("lags", [1, 4])
def test_copies_outliers_and_empty_years_do_not_break_it(lags):
    data = simulate(3, 2).with_columns(copy="series_0", sparse=pl.when(pl.int_range(YEARS) % 5 == 0).then("truth"))
    data = data.with_columns(data["series_1"].scatter(100, 1e9)).filter(~pl.int_range(YEARS).is_between(20, 29))
    index = fit_annual_index(data.drop("truth"), lags=lags, **SHORT).index
    assert index["indicator_count"][20:30].sum() == 0
    assert np.isfinite(index.drop("date")).all()


@pytest.mark.parametrize(
    ("change", "options", "error", "message"),
    [
        (lambda data: data.select("date", "series_0"), {}, NotEnoughDataError, "2 series"),
        (lambda data: data.with_columns(flat=1.0), {}, NotEnoughDataError, "flat cannot be used: it is constant"),
        (lambda data: data.tail(10), {}, NotEnoughDataError, "needs 15"),
        (lambda data: data.rename({"truth": "factor"}), {}, InputError, "Rename"),
        (lambda data: data, {"reference": "serie_1"}, InputError, "Did you mean series_1"),
        (lambda data: data, {"sweeps": 100}, InputError, "burn_in"),
        (lambda data: data, {"lag": 1}, InputError, "lag"),
    ],
)
def test_bad_input_is_named(change, options, error, message):
    with pytest.raises(error, match=message):
        fit_annual_index(change(simulate(0)), **options)
