"""Monthly state GDP and its nowcasts, on simulated states."""

from datetime import date

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from benchmarks.backtests import backtest_tables
from benchmarks.inputs import entity_inputs
from cyclescope.catalog.definitions import load_index_file
from cyclescope.catalog.errors import InputError, NotEnoughDataError
from cyclescope.models.estimators.disaggregation import disaggregate
from cyclescope.models.forecasting.contract import Published
from cyclescope.models.indices.recipe import fit_entity, recipe_of
from cyclescope.models.indices.settings import configured
from tests.flows.tasks.test_replay import scrambled_after
from tests.models.indices import regions
from tests.models.indices.regions import STATES, edited, feeds, quarterly, without

DATE, ENTITY, VALUE = pl.col("date"), pl.col("entity"), pl.col("value")
ALL = [*STATES, "US"]


def inputs_of(all_feeds, entities=ALL):
    return entity_inputs(regions.store(all_feeds), "state_gdp", entities)


def fits_of(all_feeds, entities=ALL):
    return {entity: fit_entity(inputs) for entity, inputs in inputs_of(all_feeds, entities).items()}


@pytest.fixture(scope="module")
def fits():
    return fits_of(feeds())


def levels(fits, entities):
    return np.column_stack([fits[entity].tables["marts.indices"]["level"] for entity in entities])


def test_disaggregation_is_the_least_squares_path_that_meets_the_quarters():
    random = np.random.default_rng(1)
    guide = random.normal(0, 0.01, (24, 1)).cumsum(axis=0)
    quarters = 100 * np.exp(random.normal(0.01, 0.02, (8, 1)).cumsum(axis=0))
    months = disaggregate(quarters, guide)
    np.testing.assert_allclose(quarterly(months), quarters, rtol=1e-9)
    # At the minimum, no move within a quarter can make the changes in the ratio to the guide more even.
    steps = np.diff(np.log(months[:, 0]) - guide[:, 0])
    gradient = -np.diff(steps - steps.mean(), prepend=0, append=0).reshape(-1, 3)
    np.testing.assert_allclose(np.ptp(gradient, axis=1), 0, atol=1e-10)
    steady = np.exp(guide + 0.01 * np.arange(24)[:, None])
    np.testing.assert_allclose(disaggregate(quarterly(steady), guide), steady, rtol=1e-8)


def test_the_months_average_to_the_published_quarters_and_follow_the_true_months(fits):
    gdp, estimated, index = regions.economy()[1], levels(fits, STATES), fits["TX"].tables["marts.indices"]
    assert (index["date"][0], index["date"][-1]) == (date(2004, 1, 1), date(2019, 12, 1))
    np.testing.assert_allclose(quarterly(estimated)[:-3], quarterly(gdp)[:-3], rtol=1e-9)
    assert np.corrcoef(np.diff(np.log(estimated), axis=0).ravel(), np.diff(np.log(gdp), axis=0).ravel())[0, 1] > 0.9
    np.testing.assert_allclose(index["value"][12:], 100 * (index["level"][12:] / index["level"][:-12] - 1))
    assert index["value"].is_finite().all()
    assert index.drop_nulls("lower")["date"].min() == date(2019, 4, 1)


def test_every_unpublished_quarter_is_nowcast_in_beas_units_and_agrees_with_the_months(fits):
    nowcasts, yearly = (fits["TX"].tables[f"marts.{name}"] for name in ("nowcasts", "yearly_nowcasts"))
    assert nowcasts["target_date"].to_list() == [
        date(2019, 4, 1),
        date(2019, 7, 1),
        date(2019, 10, 1),
        date(2020, 1, 1),
    ]
    own = quarterly(levels(fits, ["TX"]))[:, 0]
    np.testing.assert_allclose(nowcasts["value"][:3], 100 * ((own[-3:] / own[-4:-1]) ** 4 - 1))
    np.testing.assert_allclose(yearly["value"][:3], 100 * (own[-3:] / own[-7:-4] - 1))
    for rows in (nowcasts, yearly):
        assert (np.diff(rows.select("lower", "lower_70", "value", "upper_70", "upper").to_numpy()) > 0).all()
    assert (np.diff(yearly["upper"] - yearly["lower"]) > 0).all()
    parts = (
        fits["TX"].tables["marts.nowcast_contributions"].group_by("target_date").agg(VALUE.sum()).sort("target_date")
    )
    np.testing.assert_allclose(parts["value"], nowcasts["value"])


def test_the_states_add_up_to_the_nation_whether_it_is_published_or_nowcast(fits):
    assert fits["US"].tables["marts.nowcasts"]["target_date"].to_list() == [date(2019, 10, 1), date(2020, 1, 1)]
    states, nation = quarterly(levels(fits, STATES)).sum(axis=1), quarterly(levels(fits, ["US"]))[:, 0]
    np.testing.assert_allclose(states, 1000 * nation, rtol=1e-9)


def test_the_regression_recovers_what_payrolls_are_worth(fits):
    found = fits["CA"].tables["marts.parameters"].filter(variable="nonfarm_employment")
    assert found["value"].sum() == pytest.approx(regions.ELASTICITY, abs=0.1)
    assert found.sort("value")["parameter"][-1] == "quarter"


def test_one_state_alone_gets_the_same_numbers(fits):
    alone = fits_of(feeds(), ["WY"])["WY"]
    for table, rows in fits["WY"].tables.items():
        assert_frame_equal(alone.tables[table], rows, check_exact=True)


@pytest.mark.parametrize("month", [date(2019, 5, 1), date(2019, 12, 1)])
def test_a_month_without_payrolls_is_named_and_hardly_moves_the_others(fits, month):
    changed = fits_of(without(feeds(), "state_nonfarm_employment", ENTITY == "NV", month == DATE))
    assert f"NV has no nonfarm_employment for {month:%Y-%m}" in changed["NV"].notes[0]
    assert not changed["TX"].notes
    np.testing.assert_allclose(levels(changed, ["TX"]), levels(fits, ["TX"]), rtol=3e-4)


def test_a_state_without_gdp_fails_alone(fits):
    inputs = inputs_of(without(feeds(), "state_real_gdp", ENTITY == "NV"))
    with pytest.raises(NotEnoughDataError, match="no quarterly real_gdp for NV"):
        fit_entity(inputs.pop("NV"))
    others = {entity: fit_entity(own) for entity, own in inputs.items()}
    assert "NV" in others["US"].notes[0]
    np.testing.assert_allclose(levels(others, ["TX"]), levels(fits, ["TX"]), rtol=3e-3)


def test_a_state_that_is_late_or_has_a_hole_does_not_take_what_the_sum_misses():
    revised = edited(
        feeds(), "national_real_gdp", pl.when(date(2019, 1, 1) <= DATE).then(1.003 * VALUE).otherwise(VALUE)
    )
    late = without(revised, "state_real_gdp", ENTITY == "WY", DATE.is_in([date(2012, 1, 1), date(2019, 1, 1)]))
    fit, truth = fits_of(late, ["WY"])["WY"], quarterly(regions.economy()[1])[:, -1]
    assert "lacks 1 past quarters" in fit.notes[0]
    whole_burden = 0.003 * quarterly(regions.economy()[1])[-4].sum() / truth[-4]
    np.testing.assert_allclose(quarterly(levels({"WY": fit}, ["WY"]))[:-3, 0], truth[:-3], rtol=whole_burden / 2)


def test_the_states_stand_in_for_a_nation_without_data():
    fit = fits_of([one for one in feeds() if one.level == "state"], ["TX"])["TX"]
    truth = quarterly(regions.economy()[1])[:, STATES.index("TX")]
    np.testing.assert_allclose(fit.tables["marts.yearly_nowcasts"]["level"][:3], truth[-3:], rtol=0.01)


def test_the_news_names_the_release_that_moved_each_nowcast():
    old_feeds = without(feeds(national_through=date(2019, 4, 1)), "state_nonfarm_employment", date(2019, 9, 1) <= DATE)
    boom = pl.when(ENTITY == "TX", date(2019, 9, 1) <= DATE).then(1.03 * VALUE).otherwise(VALUE)
    old, new = inputs_of(old_feeds), inputs_of(edited(feeds(), "state_nonfarm_employment", boom), None)
    editions = {}
    for entity in ("TX", "CA"):
        tables = fit_entity(old[entity]).tables
        nowcasts = dict(tables["marts.nowcasts"].select("target_date", "value").iter_rows())
        editions[entity] = Published(*tables["marts.indices"].select("date", "value").row(-1), nowcasts)
    joint = recipe_of(new["TX"].definition).join(new)
    news = joint.explain({entity: inputs.indicators for entity, inputs in old.items()}, editions)

    now, changes = fit_entity(new["TX"]).tables, news["TX"]["marts.changes"]
    assert changes["effect"].sum() == pytest.approx(now["marts.indices"]["value"][-1] - editions["TX"].value)
    assert changes.sort("effect").row(-1)[:2] == ("new_data", "nonfarm_employment")
    moved = news["TX"]["marts.nowcast_changes"].filter(target_date=date(2019, 10, 1))
    effects = dict(moved.select("variable", "effect").iter_rows())
    assert moved["value"][0] == pytest.approx(now["marts.nowcasts"]["value"][2])
    assert sum(effects.values()) == pytest.approx(moved["value"][0] - moved["previous_value"][0])
    assert effects["nonfarm_employment"] > 3 and abs(effects["model"]) < 0.1 and "real_gdp" in effects


@pytest.fixture(scope="module")
def backtest():
    def run(all_feeds, first, last, **options):
        return backtest_tables(all_feeds, "state_gdp", ALL, first, last, **options)["marts.backtests"]

    return run


def test_later_data_leave_earlier_nowcasts_unchanged(backtest):
    target, cutoff = date(2016, 1, 1), date(2016, 4, 1)
    before, after = (
        backtest(version, target, target).drop("actual").sort("entity", "origin")
        for version in (feeds(), [scrambled_after(one, cutoff) for one in feeds()])
    )
    texas, early = before.filter(entity="TX"), pl.col("origin") <= cutoff
    assert texas["origin"].to_list() == [date(2016, month, 1) for month in range(1, 7)]
    assert texas["horizon"].to_list() == [3, 2, 1, 0, -1, -2]
    assert_frame_equal(before.filter(early), after.filter(early), check_exact=True)
    assert (before.filter(~early)["forecast"] != after.filter(~early)["forecast"]).all()


def test_the_nowcasts_beat_the_nations_growth_and_their_intervals_hold(backtest):
    rows = backtest(feeds(), date(2015, 1, 1), date(2018, 10, 1), keep=lambda day: day.month % 3 == 2)
    rows = rows.filter(ENTITY != "US", horizon=-1)
    nation = quarterly(regions.economy()[1]).sum(axis=1)
    np.testing.assert_allclose(
        rows.filter(entity="TX")["benchmark"], 100 * ((nation[1:] / nation[:-1]) ** 4 - 1)[-20:-4]
    )
    own, rival = (((rows[name] - rows["actual"]) ** 2).mean() ** 0.5 for name in ("forecast", "benchmark"))
    assert own < 0.65 * rival
    assert 0.82 < rows["actual"].is_between(rows["lower"], rows["upper"]).mean() < 0.97
    assert 0.6 < rows["actual"].is_between(rows["lower_70"], rows["upper_70"]).mean() < 0.82


def test_a_file_that_extends_it_for_one_state_still_pools_them_all(fits, tmp_path):
    (tmp_path / "mine.toml").write_text('extends = "state_gdp"\nentities = ["UT"]')
    inputs = entity_inputs(regions.store(feeds()), load_index_file(tmp_path / "mine.toml"))
    assert list(inputs) == ["UT"]
    assert_frame_equal(fit_entity(inputs["UT"]).tables["marts.nowcasts"], fits["UT"].tables["marts.nowcasts"])


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ('indicators = [{ variable = "exports", treatment = { terms = ["week"] } }]', "treatment.terms"),
        ('indicators = [{ variable = "exports", treatment = { share = "farms" } }]', "annual references named 'farms'"),
        ('indicators = [{ variable = "exports", transformation = "growth" }]', 'takes "log" for an amount'),
        ('indicators = [{ variable = "exports", frequency = "quarterly" }]', "and monthly indicators"),
        ('scale = "real_gdp"', "has the units of its target"),
        ('drop = "real_gdp"', "not the name of an indicator"),
    ],
)
def test_mistakes_in_a_pooled_file_are_named(tmp_path, lines, message):
    (tmp_path / "mine.toml").write_text(f'extends = "state_gdp"\n{lines}')
    with pytest.raises(InputError, match=message):
        configured(load_index_file(tmp_path / "mine.toml"), {})
