"""The national tables from simulated draws whose sums are known."""

from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

from cyclescope.catalog.places import states
from cyclescope.models.core.inputs import AnalysisInputs
from cyclescope.models.cycles.packing import PackedDraws
from cyclescope.models.cycles.weakness.analysis import analyse_weakness
from cyclescope.models.cycles.weakness.groups import INDUSTRIES, MINING, TOTAL, VOTE, hachman_index
from cyclescope.models.cycles.weakness.weights import gdp_shares
from cyclescope.models.indices.settings import configured
from cyclescope.warehouse.rows import stacked

STATES = [code for code in states() if code != "DC"]
FIRST, WEEKS, AHEAD = date(2020, 7, 4), 60, 104
DATES = np.datetime64(FIRST) + 7 * np.arange(WEEKS)
GDP = dict.fromkeys(STATES, 1.0) | {"CA": 32.0, "TX": 20.0}


def annual(variable, values, years=(2020, 2021)):
    rows = [(state, variable, date(year, 1, 1), float(value)) for state, value in values.items() for year in years]
    return pl.DataFrame(rows, ["entity", "variable", "date", "value"], orient="row")


def references():
    """Texas alone has mines, and lives by them; its voters change sides."""
    random = np.random.default_rng(0)
    jobs = [annual(name, {state: random.uniform(50, 100) for state in STATES}) for name in INDUSTRIES[1:]]
    return pl.concat(
        [
            annual("real_gdp_level", GDP),
            annual(TOTAL, dict.fromkeys(STATES, 1000)),
            annual(MINING, dict.fromkeys(STATES, 1) | {"TX": 300}),
            *jobs,
            annual(VOTE, dict.fromkeys(STATES, 0), [2016]),
            annual(VOTE, dict.fromkeys(STATES, 0) | {"TX": 1}, [2020]),
        ]
    )


def random_draws(count=40):
    random = np.random.default_rng(1)
    return {state: random.random((count, WEEKS + AHEAD)) < random.random() for state in STATES}


def analysis(draws, known=None, changes=None, thin=None, **settings):
    known = references() if known is None else known
    pulls = pl.DataFrame({"date": DATES}).join(
        pl.DataFrame({"category": ["labor_market", "households", "financial", "constant"], "value": [-3.0, -1, 2, -5]}),
        how="cross",
    )

    def probabilities(own):
        mean = own[:, :-AHEAD].mean(axis=0)
        columns = {"filtered": mean, "contracting": 1 - mean, "contracting_filtered": mean}
        return pl.DataFrame({"date": DATES[: len(mean)]} | columns)

    tables = {
        "intermediate.regime_draws": {s: PackedDraws.of(d, FIRST, d.shape[1] - AHEAD).row() for s, d in draws.items()},
        "marts.probabilities": {state: probabilities(own) for state, own in draws.items()},
        "marts.category_contributions": dict.fromkeys(draws, pulls),
        "marts.indices": {s: pl.DataFrame({"date": DATES, "thin": (thin or {}).get(s, False)}) for s in draws},
        "marts.fits": dict.fromkeys(draws, pl.DataFrame({"status": ["ok"], "quick": [False]})),
    }

    def references_of(entities, names):
        return known.filter(pl.col("entity").is_in(entities), pl.col("variable").is_in(names))

    published = known.filter(pl.col("entity").is_in(list(draws)))
    definition, validated = configured("state_weekly", settings)
    chosen = definition.model_copy(update=changes), validated
    return analyse_weakness(
        AnalysisInputs(*chosen, lambda table: stacked(tables[table]), published, {}, 0, False, references_of)
    )


def test_the_index_is_the_weighted_sum_draw_by_draw():
    draws = random_draws()
    tables = analysis(draws).tables
    index, sums = tables["marts.weakness"], sum(GDP[s] / 100 * draws[s][:, : WEEKS + 52] for s in STATES)
    np.testing.assert_allclose(index["value"], sums.mean(axis=0))
    percentiles = index.select("lower", "lower_70", "median", "upper_70", "upper").to_numpy().T
    np.testing.assert_allclose(percentiles, np.percentile(sums, [5, 15, 50, 85, 95], axis=0))
    np.testing.assert_allclose(index["contracting"][:WEEKS], 1 - index["value"][:WEEKS])
    assert index["is_forecast"].to_list() == index["contracting"].is_null().to_list() == [False] * WEEKS + [True] * 52
    density = tables["marts.weakness_distribution"].filter(date=FIRST)
    counts = np.bincount(np.round(100 * sums[:, 0]).astype(int) // 2)
    np.testing.assert_allclose(density["bin_start"], np.flatnonzero(counts) / 50)
    np.testing.assert_allclose(density["probability"], counts[counts > 0] / 40)


def test_states_with_fewer_draws_keep_their_weight():
    draws = random_draws() | {"TX": random_draws(8)["TX"]}
    expected = sum(GDP[state] / 100 * draws[state][:, : WEEKS + 52].mean(axis=0) for state in STATES)
    tables = analysis(draws).tables
    np.testing.assert_allclose(tables["marts.weakness"]["value"], expected)
    centres = (
        tables["marts.weakness_distribution"].group_by("date").agg((pl.col("bin_start") * pl.col("probability")).sum())
    )
    np.testing.assert_allclose(centres.sort("date")["bin_start"], expected - 0.005, atol=0.005)


def test_every_split_adds_up_to_the_index():
    tables = analysis(random_draws()).tables
    sums = tables["marts.weakness_parts"].group_by("split", "date").agg(total=pl.col("value").sum())
    both = sums.join(tables["marts.weakness"], on="date")
    assert both.height == 5 * WEEKS
    np.testing.assert_allclose(both["total"], both["value"], atol=1e-12)


def test_a_recession_in_one_state_falls_to_its_groups():
    draws = {state: np.full((4, WEEKS + AHEAD), state == "TX") for state in STATES}
    splits = analysis(draws).tables["marts.weakness_parts"].filter(pl.col("value") > 0)
    assert dict(splits.filter(date=FIRST).select("part", "value").iter_rows()) == pytest.approx(
        {"labor_market": 0.15, "households": 0.05}
        | dict.fromkeys(["West South Central", "low", "intensive", "Republican"], 0.2)
    )
    assert splits.filter(part="Democratic")["date"].min() == date(2021, 1, 23)  # the inauguration's week


def test_a_split_without_data_is_skipped_and_says_what_it_needs():
    result = analysis(random_draws(), references().filter(~pl.col("variable").is_in([VOTE, MINING])))
    assert set(result.tables["marts.weakness_parts"]["split"]) == {"category", "division", "diversification"}
    assert [MINING in note for note in result.notes] == [VOTE not in note for note in result.notes] == [True, False]


def test_a_part_of_the_nation_is_not_passed_off_as_the_whole():
    two = {state: own for state, own in random_draws().items() if state in ("CA", "TX")}
    withheld = analysis(two)
    assert not withheld.tables
    assert "at most 52% of GDP" in withheld.notes[0]
    allowed = analysis(two, minimum_gdp_share=0.5)
    assert allowed.tables["marts.weakness"]["value"][0] == pytest.approx(
        (32 * two["CA"][:, 0].mean() + 20 * two["TX"][:, 0].mean()) / 52
    )
    assert "covers 52.0% of GDP and lacks AL, AK" in allowed.notes[0]


def test_a_small_state_that_ends_early_is_forecast_and_a_large_one_ends_the_index():
    draws = random_draws()
    small = analysis(draws | {"VT": draws["VT"][:, :-3]})
    assert small.tables["marts.weakness"]["gdp_observed"][WEEKS - 4 : WEEKS].to_list() == [1, 0.99, 0.99, 0.99]
    assert "VT (1.0% of GDP) end before" in small.notes[0]
    large = analysis(draws | {"TX": draws["TX"][:, :-3]}).tables["marts.weakness"]
    assert large.filter("is_forecast")["date"][0] == FIRST + timedelta(weeks=WEEKS - 3)


def test_a_state_is_left_out_of_its_thin_weeks_and_of_the_forecasts_after_them():
    draws = {state: np.full((2, WEEKS + AHEAD), state == "VT") for state in STATES}
    found = analysis(draws, thin={"VT": np.arange(WEEKS) >= WEEKS - 2})
    rows = found.tables["marts.weakness"][WEEKS - 3 : WEEKS + 1]
    assert rows["value"].to_list() == pytest.approx([0.01, 0, 0, 0])
    assert rows["gdp_covered"].to_list() == [1, 0.99, 0.99, 0.99] and "lacks VT" in found.notes[0]


def test_weights_follow_gdp_from_one_year_to_the_next():
    gdp = pl.concat([annual("nominal_gdp_level", GDP, [2020]), annual("nominal_gdp_level", GDP | {"TX": 80}, [2021])])
    shares, notes = gdp_shares(gdp, STATES, np.array(["2019-01-05", "2020-12-31", "2025-01-04"], "datetime64[D]"))
    np.testing.assert_allclose(shares[STATES.index("TX")], [0.2, 0.35, 0.5], atol=0.001)
    np.testing.assert_allclose(shares.sum(axis=0), 1)
    assert "nominal GDP" in notes[0]


def test_the_hachman_index_is_the_papers_formula():
    jobs = np.array([[10.0, 20, 30, 40], [50, 10, 10, 130], [5, 5, 5, 35]])
    own, nation = jobs / jobs.sum(axis=1, keepdims=True), jobs.sum(axis=0) / jobs.sum()
    np.testing.assert_allclose(hachman_index(jobs[:, :3], jobs.sum(axis=1)), 1 / np.sum(own / nation * own, axis=1))


def test_a_users_regions_are_weighed_without_their_nation_or_the_splits_of_us_states():
    random = np.random.default_rng(2)
    draws = {code: random.random((8, WEEKS + AHEAD)) < 0.4 for code in ("WA", "VIC", "AU")}
    gdp = annual("real_gdp_level", {"WA": 1, "VIC": 3, "AU": 4})
    result = analysis(draws, gdp, {"level": "region", "nation": "AU", "names": {code: code for code in draws}})
    expected = (draws["WA"] + 3 * draws["VIC"]).mean(axis=0)[: WEEKS + 52] / 4
    np.testing.assert_allclose(result.tables["marts.weakness"]["value"], expected)
    assert set(result.tables["marts.weakness_parts"]["split"]) == {"category"}
    assert not [note for note in result.notes if "vote" in note or "state" in note]
