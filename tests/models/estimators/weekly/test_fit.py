"""The weekly index as its users meet it."""

from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta
from importlib.resources import files

import duckdb
import numpy as np
import polars as pl
import pytest

from benchmarks.weekly_recovery import recovery
from benchmarks.weekly_simulation import simulate_panel
from cyclescope.catalog.errors import InputError, NotEnoughDataError
from cyclescope.models.estimators.weekly import posterior
from cyclescope.models.estimators.weekly.fit import fit_weekly_index
from cyclescope.models.estimators.weekly.layout import Parameters
from cyclescope.models.indices.settings import configured

FREQUENCIES = {"jobs": "monthly", "output": "quarterly"}


@pytest.fixture(scope="module")
def data():
    """Simulated."""
    truth = Parameters(
        np.array([0.98, 0, 0, 0]),
        np.array(0.04),
        np.array([-1.0, 1, 1, 1]),
        np.tile([0.8, 0, 0, 0], (4, 1)),
        np.full(4, 0.05),
    )
    panel, _, _ = simulate_panel(417, ["weekly", "weekly", "monthly", "quarterly"], truth, np.random.default_rng(0))
    columns = dict(zip(["claims", "sales", "jobs", "output"], panel.values.T, strict=True))
    return pl.DataFrame({"date": panel.dates} | columns).fill_nan(None)


def fit(data, **options):
    return fit_weekly_index(data, FREQUENCIES, **{"sweeps": 200} | options)


@pytest.mark.parametrize("shocks", ["gaussian", "fat_tailed"])
def test_a_known_factor_is_recovered_and_the_band_covers(shocks):
    factor, index, coverage = np.mean([recovery(seed, shocks, 1000) for seed in range(8)], axis=0)
    assert factor > 0.95
    assert index > 0.98
    assert 0.85 < coverage < 0.95


def test_the_index_has_the_spread_of_gdp_growth_and_is_the_sum_of_its_parts(data):
    growth = data.select("date", output=3 + 2 * pl.col("output"))
    result = fit(data, gdp_growth=growth)
    quarters = result.index.group_by_dynamic("date", every="1q").agg(pl.col("value").mean())["value"].to_numpy()
    known = growth["output"].drop_nulls().to_numpy()
    assert (quarters[: len(known)].mean(), quarters[: len(known)].std()) == pytest.approx((0, known.std()), abs=1e-9)
    assert np.corrcoef(quarters[: len(known)], known)[0, 1] > 0.9
    sums = result.contributions.group_by("date", maintain_order=True).agg(pl.col("value").sum())
    np.testing.assert_allclose(sums["value"], result.index["value"], atol=1e-10)
    assert result.index.select(((pl.col("lower") < pl.col("value")) & (pl.col("value") < pl.col("upper"))).all()).item()
    assert result.index["indicator_count"][100] == 4


def test_filled_weeks_average_to_the_observations(data):
    result = fit(data)
    filled = pl.DataFrame({"date": result.panel.dates, "jobs": result.posterior.weekly_values[:, 2]})
    observed = result.panel.values[:, 2][np.isfinite(result.panel.values[:, 2])]
    means = filled.group_by_dynamic("date", every="1mo").agg(pl.col("jobs").mean())["jobs"]
    np.testing.assert_allclose(means[: len(observed)], observed, atol=1e-8)


@pytest.mark.parametrize("prior", ["cycle", "paper"])
def test_the_index_rises_with_the_anchors_or_else_the_first_series(data, prior):
    assert np.sign(fit(data, prior=prior).loadings["value"]).to_list() == [1, -1, -1, -1]
    assert np.sign(fit(data, prior=prior, anchors=["jobs"]).loadings["value"]).to_list() == [-1, 1, 1, 1]


def test_a_seed_gives_the_same_numbers_in_any_thread_and_from_pandas(data):
    alone = fit(data, seed=3).index
    with ThreadPoolExecutor(3) as pool:
        together = list(pool.map(lambda seed: fit(data.to_pandas().set_index("date"), seed=seed).index, [3, 4, 3]))
    assert [alone.equals(index) for index in together] == [True, False, True]


def test_converged_needs_enough_sweeps(data):
    assert not fit(data, sweeps=100).converged
    assert fit(data, sweeps=6000).converged


def test_chains_go_on_until_they_converge_unless_their_length_is_set(data, monkeypatch):
    monkeypatch.setattr("cyclescope.models.estimators.weekly.fit.FEWEST_SWEEPS", 100)
    made, run_chain = [], posterior.run_chain
    monkeypatch.setattr(posterior, "run_chain", lambda *given: made.append(given[-1]) or run_chain(*given))
    result = fit(data, sweeps=None)
    assert result.converged and 100 < result.sweeps < 12_000
    assert sum(made) == result.sweeps  # none was made twice
    assert [fit(data, sweeps=asked).sweeps for asked in (100, 3000)] == [100, 3000]


def test_fat_tails_keep_a_wild_month_out_of_the_parameters(data):
    wild = data.with_columns(pl.col("claims") + 30 * (pl.int_range(pl.len()) == 200))
    results = [fit(wild, shocks=shocks, sweeps=1000) for shocks in ("gaussian", "fat_tailed")]
    gaussian, fat_tailed = (result.posterior.parameters.error_variances[..., 0].mean() for result in results)
    assert fat_tailed < gaussian / 10
    assert abs(results[1].posterior.volatility.argmax() - 200) <= 5


def test_useless_series_are_left_out_with_a_reason(data):
    short = pl.when(pl.int_range(pl.len()) < 3).then(pl.col("sales"))
    result = fit(data.with_columns(flat=1.0, twin=-2 * pl.col("claims"), short=short))
    assert result.left_out == {
        "flat": "it is constant",
        "twin": "it repeats claims",
        "short": "it has 3 observations, and needs 8",
    }
    assert result.index.equals(fit(data).index)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"sweeps": 3}, "sweeps"), ({"shocks": "t"}, "fat_tailed"), ({"anchors": ["job"]}, "job"), ({"seed": -1}, "seed")],
)
def test_bad_options_are_named(data, options, message):
    with pytest.raises(InputError, match=message):
        fit(data, **options)


def test_too_little_or_too_much_data_is_refused(data):
    with pytest.raises(NotEnoughDataError, match="104 weeks"):
        fit(data.head(60))
    with pytest.raises(NotEnoughDataError, match="8 quarterly values of gdp_growth"):
        fit(data, gdp_growth=data.select("date", "output").head(40))
    with pytest.raises(InputError, match="10000 periods"):
        fit(pl.concat([data.head(1).with_columns(date=date(1700, 1, 2)), data]))
    with pytest.raises(InputError, match="Did you mean real_gdp"):
        configured("state_weekly", {"anchors": ["real_gpd"]})


def test_the_heat_map_has_the_ten_classes():
    shape = np.array([1, 2, 4, 5, 4.5, 3, 2.5])
    values = np.r_[shape, shape - 10]
    dates = [date(2020, 1, 4) + timedelta(weeks=week) for week in range(7)]
    rows = pl.DataFrame({"entity": ["CA"] * 7 + ["TX"] * 7, "date": dates * 2, "value": values})
    connection = duckdb.connect()
    connection.register("rows", rows)
    connection.sql("create schema marts")
    connection.sql("create table marts.indices as select 'state_weekly' index_name, *, false thin from rows")
    connection.sql("create table marts.definitions as select 'state_weekly' index_name, 'weekly' estimator")
    query = (files("cyclescope.warehouse") / "marts" / "heat_map.sql").read_text(encoding="utf-8")
    classes = connection.sql(query).pl().sort("entity", "date")
    assert classes["class"].to_list() == [1, 2, 3, 5, 4, 6, 7, 8, 10, 9]
    assert classes["label"][-1] == "negative and decreasing at a decreasing rate"


def test_weekly_series_that_move_together_keep_noise_of_their_own(data):
    copied = data.with_columns(sales=0.1 * pl.col("sales") - pl.col("claims"))
    result = fit(copied, anchors=["jobs"], sweeps=600)
    changes = np.nanvar(np.diff(result.panel.values[:, :2], axis=0), axis=0)
    assert (result.posterior.parameters.error_variances[..., :2].mean(axis=(0, 1)) > 0.2 * changes).all()


def long_rows(data):
    frequency = pl.col("variable").replace_strict(FREQUENCIES, default="weekly")
    return data.unpivot(index="date").drop_nulls().with_columns(frequency=frequency, category="variable")


@pytest.mark.parametrize("shocks", ["gaussian", "fat_tailed"])
def test_the_prediction_gives_the_published_index_in_any_units(data, shocks):
    rescaled = data.with_columns(claims=5000 + 300 * pl.col("claims"))
    result = fit(rescaled, shocks=shocks, sweeps=1000, gdp_growth=data.select("date", output=3 * pl.col("output")))
    read, rows = result.predict, long_rows(rescaled)
    for day, value in result.index.select("date", "value")[::-52].iter_rows():
        assert read(rows, day) == pytest.approx(value, abs=0.05 * result.index["value"].std())
    far = result.index["date"][-1] + timedelta(weeks=5000)
    assert read(rows, far) == pytest.approx(read(rows.clear(), far), abs=0.01)


def test_the_prediction_moves_by_a_revised_weekly_value_and_does_without_a_series(data):
    result = fit(data, anchors=["jobs"])
    read, rows, day = result.predict, long_rows(data), data["date"][-1]
    revised = rows.with_columns(pl.col("value") + ((pl.col("variable") == "claims") & (pl.col("date") == day)))
    loadings = result.loadings["value"].to_numpy()
    direct = result.scale.slope * result.standardization["claims"].slope * loadings[0] / np.sum(loadings**2)
    # The revision also lowers the estimates of the low-frequency series' last week.
    assert 4 * direct < read(revised, day) - read(rows, day) < direct < 0
    assert read(rows.filter(pl.col("variable") != "output"), day) == pytest.approx(read(rows, day), abs=0.3)
