from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl
import pytest

from benchmarks.accuracy_retail_weekly import (
    ENDED,
    backtest_rows,
    benchmarking_error,
    correlation_with_published,
    weeks_of,
)
from benchmarks.backtests import backtest_tables
from benchmarks.inputs import entity_inputs, real_inputs, store_of
from cyclescope.catalog.errors import InputError, NotEnoughDataError
from cyclescope.catalog.feeds import Delivery
from cyclescope.models.estimators.retail.calendar import into_weeks, week_of
from cyclescope.models.estimators.retail.data import CENSUS
from cyclescope.models.estimators.retail.fit import fit_retail
from cyclescope.models.forecasting.news import Edition, explain_change
from cyclescope.models.indices.recipe import fit_entity
from cyclescope.models.indices.retail_backtest import BACKTEST
from cyclescope.models.indices.settings import configured
from cyclescope.sources.sample.retail import daily_sales
from tests.flows.support import query, simulated_feeds, write_folder
from tests.flows.tasks.test_replay import scrambled_after

DATE, VALUE = pl.col("date"), pl.col("value")


@pytest.fixture(scope="module")
def feeds():
    return {feed.variable: feed for feed in simulated_feeds("retail_weekly", ["US"]) if feed.frequency != "annual"}


def inputs_of(feeds, **settings):
    return entity_inputs(store_of(Delivery(list(feeds))), "retail_weekly", quick=True, **settings)["US"]


@pytest.fixture(scope="module")
def inputs(feeds):
    return inputs_of(feeds.values())


@pytest.fixture(scope="module")
def fit(inputs):
    return fit_entity(inputs)


def own_feed(feeds, name, *conditions):
    cards = feeds["card_spending_unsmoothed"]
    rows = cards.observations.filter(*conditions).with_columns(value=100 * (1 + VALUE))
    return replace(cards, name=name, variable=name, observations=rows)


def thin(feeds):
    return [feeds[name] for name in (CENSUS, f"{CENSUS}_unadjusted", "gasoline_supplied")]


def accuracy(index):
    weeks = week_of(index["date"].to_numpy())
    truth = np.diff(np.log(into_weeks(*daily_sales(0), weeks, "mean")))
    return np.corrcoef(truth, index["growth"][1:])[0, 1]


def test_the_sample_index_follows_the_simulated_weeks_and_matches_the_months(inputs, fit):
    index = fit.tables["marts.indices"]
    assert benchmarking_error(inputs, index) < 1e-12
    assert accuracy(index) > 0.8
    assert index["date"][:5].dt.day().to_list() == [7, 14, 21, 31, 7]
    assert index.select(((pl.col("lower") < VALUE) & (pl.col("upper") > VALUE)).all()).item()
    assert fit.converged
    assert not fit.notes


def test_the_nowcast_is_the_indexs_own_month_and_the_sum_of_its_contributions(fit):
    months = fit.tables["marts.indices"]["value"].to_numpy().reshape(-1, 4).mean(axis=1)
    row = fit.tables["marts.nowcasts"].row(0, named=True)
    assert (row["target_date"], row["horizon"]) == (date(2025, 12, 1), 0)
    assert row["value"] == pytest.approx(100 * (months[-1] / months[-2] - 1))
    assert row["value"] == pytest.approx(fit.tables["marts.nowcast_contributions"]["value"].sum())
    assert row["lower"] < row["lower_70"] < row["value"] < row["upper_70"] < row["upper"]


def test_real_sales_are_deflated_and_prices_are_projected_two_months_at_most(inputs):
    prices = inputs.references.filter(pl.col("variable") == "prices", date(2025, 9, 1) > DATE)
    references = pl.concat([prices, inputs.references.filter(pl.col("variable") != "prices")])
    fit = fit_entity(replace(inputs, references=references))
    sales = fit.tables["marts.benchmarked_weeks"]
    assert fit.notes[0].startswith("8 weeks have no real value") and fit.notes[0].endswith("to 2025-08.")
    assert sales["price_is_projected"].sum() == sales["real_value"].null_count() == 8
    monthly = sales.group_by(DATE.dt.month_start()).agg(price=100 * VALUE.sum() / pl.col("real_value").sum())
    both = monthly.join(prices, on="date")
    np.testing.assert_allclose(both["price"], both["value"], rtol=1e-3)


def test_evaluate_repeats_the_index_and_responds_to_data(inputs, fit):
    day, value = fit.tables["marts.indices"].select("date", "value").row(-1)
    raised = pl.when(pl.col("variable") == "card_spending_retail", date(2025, 12, 15) < DATE).then(0.1).otherwise(0)
    assert fit.evaluate(inputs.indicators, day) == pytest.approx(value)
    assert fit.evaluate(inputs.indicators.with_columns(VALUE + raised), day) > 1.002 * value
    old_census = inputs.indicators.filter(pl.col("variable") == CENSUS, date(2025, 1, 1) > DATE)
    assert fit.evaluate(old_census, day) == pytest.approx(value, rel=0.1)


def test_a_change_from_new_data_alone_is_credited_to_them(inputs, fit):
    index = fit.tables["marts.indices"]
    (old_day, _), (day, value) = index.select("date", "value").gather_every(3, index.height - 4).iter_rows()
    old = inputs.indicators.filter(old_day >= DATE).remove(variable=CENSUS, date=date(2025, 11, 1))
    before = Edition(old_day, fit.evaluate(old, old_day), old)
    effects = explain_change(fit.evaluate, before, Edition(day, value, inputs.indicators))
    assert effects.filter(cause="re_estimation")["effect"].item() == pytest.approx(0, abs=1e-6)
    assert {CENSUS, "card_spending_retail"} < set(effects.filter(pl.col("effect").abs() > 1)["variable"])


def test_gasoline_and_census_sales_alone_work_and_say_so(feeds):
    inputs = inputs_of([feeds[CENSUS], feeds["gasoline_supplied"]])
    fit = fit_entity(inputs)
    assert benchmarking_error(inputs, fit.tables["marts.indices"]) < 1e-12
    assert fit.tables["marts.benchmarked_weeks"]["is_thin"].all()
    assert "thin" in fit.notes[0]
    assert "smooth curve" in fit.notes[0]


def test_own_series_with_ragged_ends_and_holes_are_used_and_a_short_one_is_named(feeds):
    holes = (DATE.dt.ordinal_day() % 11 != 0) & ~DATE.is_between(date(2022, 3, 1), date(2022, 4, 20))
    own = [
        own_feed(feeds, "retail_cards", DATE.is_between(date(2019, 6, 9), date(2025, 3, 3)), holes),
        own_feed(feeds, "retail_new", date(2025, 5, 1) < DATE),
        own_feed(feeds, "retail_twin", DATE.is_between(date(2019, 6, 9), date(2025, 3, 3)), holes),
        own_feed(feeds, "unrelated", date(2019, 1, 1) < DATE),
    ]
    fit = fit_entity(inputs_of([*thin(feeds), *own]))
    assert set(fit.tables["marts.loadings"]["variable"]) == {"gasoline_supplied", "retail_cards"}
    assert fit.left_out["retail_new"].startswith("too short to adjust")
    assert fit.left_out["retail_twin"] == "it is a copy of retail_cards"
    assert any("retail_new" in note for note in fit.notes)
    alone = fit_entity(inputs_of(thin(feeds)))
    assert accuracy(fit.tables["marts.indices"]) > accuracy(alone.tables["marts.indices"])
    chosen = inputs_of([*thin(feeds), *own], series={"unrelated": {}}, without="retail_cards,retail_new,retail_twin")
    assert set(chosen.indicators["variable"]) == {CENSUS, "gasoline_supplied", "unrelated"}


def test_weeks_keep_their_publishers_last_day(feeds, inputs):
    own = inputs.indicators.filter(pl.col("variable") == "small_business_revenue")
    assert own["date"].dt.weekday().unique().to_list() == [7]
    assert own["seasonally_adjusted"].all()


def test_a_missing_census_month_is_estimated_and_named(inputs):
    holed = replace(inputs, indicators=inputs.indicators.remove(variable=CENSUS, date=date(2023, 5, 1)))
    fit = fit_entity(holed)
    assert benchmarking_error(holed, fit.tables["marts.indices"]) < 1e-12
    assert fit.tables["marts.indices"]["lower"].null_count() == 4
    assert "2023-05" in fit.notes[0]


@pytest.mark.parametrize("settings", [{"without": "gasoline"}, {"without": CENSUS}, {"series": {"a": {"window": 7}}}])
def test_bad_settings_are_refused(settings):
    with pytest.raises(InputError):
        configured("retail_weekly", settings)


def test_the_function_takes_frames_and_gives_leave_one_out_ranges(feeds):
    def column(variable, name):
        return feeds[variable].observations.select("date", VALUE.alias(name))

    census = column(CENSUS, "sales").join(column(f"{CENSUS}_unadjusted", "unadjusted"), on="date").to_pandas()
    series = column("card_spending_unsmoothed", "cards").join(column("gasoline_supplied", "gas"), "date", "left")
    treatments = {"cards": {"form": "change"}, "gas": {"seasonal": "own", "spending": False}}
    fit = fit_retail(census, series, series=treatments, start=date(2019, 1, 1), starts=2)
    assert accuracy(fit.index) > 0.6
    shares = fit.variance_shares
    assert shares.select(VALUE.is_between("lower", "upper").all() & (pl.col("lower") < pl.col("upper")).all()).item()
    with pytest.raises(NotEnoughDataError, match="cards is left out: it is not adjusted"):
        fit_retail(census, series.drop("gas"))
    with pytest.raises(NotEnoughDataError, match="12 consecutive months"):
        fit_retail(census.tail(6), series)
    with pytest.raises(InputError, match="must be positive"):
        fit_retail(census.assign(sales=-census["sales"]), series)
    with pytest.raises(InputError, match="neither daily nor weekly"):
        fit_retail(census, column(CENSUS, "monthly"))


def test_later_data_leave_earlier_nowcasts_unchanged(inputs):
    def spoiled(rows):
        first = pl.when(pl.col("frequency") == "monthly").then(date(2022, 6, 1)).otherwise(date(2022, 6, 15))
        return rows.with_columns(VALUE + (first <= DATE) * (0.03 * VALUE.abs() + 0.01) * DATE.dt.day().sqrt())

    changed = replace(inputs, indicators=spoiled(inputs.indicators), references=spoiled(inputs.references))
    before, after = (backtest_rows(one, date(2022, 5, 1), date(2022, 6, 1)) for one in (inputs, changed))
    assert before["horizon"].to_list() == [4, 3, 2, 1, 0] * 2
    assert before.head(8).drop("actual").equals(after.head(8).drop("actual"))
    assert (before["forecast"] != after["forecast"]).tail(2).all()


def test_the_replay_sees_nothing_that_was_published_after_its_origin(feeds):
    own, target = [*thin(feeds), feeds["card_spending_unsmoothed"]], date(2022, 6, 1)
    before, after = (
        backtest_tables(version, "retail_weekly", None, target, target, quick=True)["marts.backtests"].sort("origin")
        for version in (own, [scrambled_after(feed, date(2022, 6, 24)) for feed in own])
    )
    assert before["origin"].dt.day().to_list() == [17, 17, 24, 1, 10]
    assert (before["forecast"] == after["forecast"]).to_list() == [True, True, True, False, False]


def test_the_error_splits_into_its_four_sources(inputs):
    rows = backtest_rows(inputs, date(2023, 1, 1), date(2023, 3, 1), range(1))
    errors = BACKTEST.explain(inputs, rows)["marts.backtest_errors"]
    np.testing.assert_allclose(errors.drop("target_date", "error").sum_horizontal(), rows["forecast"] - rows["actual"])
    assert errors["census_revisions"].abs().max() < 0.1

    recent = (pl.col("variable") == "card_spending_retail") & (date(2023, 3, 1) < DATE)
    revised = replace(inputs, indicators=inputs.indicators.with_columns(VALUE + 0.05 * recent))
    assert BACKTEST.explain(revised, rows)["marts.backtest_errors"]["census_revisions"][-1] < -0.3


def test_the_backtest_command_scores_a_consensus_file(cli, feeds, tmp_path):
    sales = feeds[CENSUS]
    guesses = sales.observations.with_columns(value=100 * VALUE.pct_change() + 0.5).drop_nulls("value")
    consensus = replace(sales, variable="retail_sales_consensus", observations=guesses)
    own = own_feed(feeds, "retail_cards", date(2019, 1, 1) < DATE)
    folder, home = write_folder(tmp_path / "data", [*thin(feeds), own, consensus]), tmp_path / "home"
    done = cli("backtest", "retail_weekly", "--data", folder, "--home", home, "--quick", "--from", "2025-09-01")
    assert done.status == 0, done.err
    scores = query(home, "from marts.backtest_scores where period = 'all' and horizon = 0 order by against")
    assert scores["against"].to_list() == ["benchmark", "consensus", "recursive_benchmark"]
    assert scores["benchmark_mae"][1] == pytest.approx(0.5)
    assert query(home, "from marts.backtests").height == 15
    shares = query(home, "from marts.retail_backtest_shares")
    assert shares["value"].sum() == pytest.approx(100)
    assert "retail_cards" in shares["variable"]


def test_a_price_moves_the_nowcast_by_its_share_of_sales_and_leaves_the_weeks_smooth():
    rng, days = np.random.default_rng(0), pl.date_range(date(2012, 1, 1), date(2021, 6, 30), eager=True)
    logs = np.cumsum(rng.normal(0, 0.005, len(days))) + 0.2 * (days >= date(2021, 6, 1)).to_numpy()
    daily = pl.DataFrame({"date": days, "gas": np.exp(logs), "sales": 100 * np.exp(0.1 * logs)})
    census = daily.group_by(DATE.dt.month_start(), maintain_order=True).agg(pl.mean("sales"))
    census = census.with_columns(pl.col("sales") * rng.lognormal(0, 2e-4, census.height))
    mondays = daily.filter(DATE.dt.weekday() == 1).drop("sales")
    fit = fit_retail(census[:-1], mondays, series={"gas": {"price": True, "seasonal": "none"}}, starts=1)
    assert fit.nowcasts["value"][0] == pytest.approx(100 * census["sales"].pct_change()[-1], abs=0.3)
    assert fit.nowcast_contributions.filter(variable="gas")["value"].item() > 1
    assert fit.index["is_thin"].all()
    assert fit.contributions.filter(date(2020, 1, 1) > DATE, variable="gas")["value"].abs().max() < 1e-3


def test_the_papers_method_has_no_price_and_lets_every_series_shape_every_week(feeds):
    inputs = inputs_of(thin(feeds), method="paper")
    assert "gasoline_price" not in [one.name for one in inputs.definition.indicators]
    assert (inputs.settings.shrinkage, inputs.settings.bridge) == (0, False)
    tables = fit_entity(inputs).tables
    assert not tables["marts.benchmarked_weeks"]["is_turbulent"].any()
    assert (tables["marts.contributions"].filter(variable="gasoline_supplied")["value"] != 0).all()


@pytest.mark.parametrize("without", [(), ENDED])
def test_the_real_weeks_are_as_close_to_the_published_ones_as_a_spline(shared, without):
    inputs = real_inputs("retail_weekly", quick=True, without=without)["US"]
    index, later = weeks_of(inputs), (date(2021, 1, 1), date(2023, 12, 31))
    assert benchmarking_error(inputs, index) < 1e-9
    assert correlation_with_published(index, date(2020, 3, 1), date(2020, 12, 31)) > 0.9
    assert correlation_with_published(index, *later) > correlation_with_published(index, *later, "spline")


@pytest.mark.parametrize(
    ("first", "last", "ratio"),
    [(date(2020, 3, 1), date(2021, 9, 1), 0.45), (date(2021, 10, 1), date(2025, 12, 1), 0.88)],
)
def test_the_real_nowcasts_beat_an_ar1(shared, first, last, ratio):
    rows = backtest_rows(real_inputs("retail_weekly")["US"], first, last, range(1))
    assert (rows["forecast"] - rows["actual"]).abs().sum() < ratio * (rows["benchmark"] - rows["actual"]).abs().sum()
