from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl
import pytest

from benchmarks.inputs import store_of
from cyclescope.catalog.errors import QualityError
from cyclescope.catalog.feeds import Delivery, Need
from cyclescope.expectations import marts, panel, suite
from cyclescope.expectations.staging import check_staging, set_aside
from cyclescope.sources.files.folder import read_folder
from cyclescope.warehouse.harmonize import records
from tests.warehouse.support import dates_from, feed_of, series


def failed(results):
    return {result.name.rsplit(".", 1)[1]: result for result in results if not result.passed}


def staging_results(feeds, today, **delivery):
    labels = ("name", "level", "variable", "frequency")
    rows = pl.concat(
        feed.observations.with_columns(feed_id=number, **{label: pl.lit(getattr(feed, label)) for label in labels})
        for number, feed in enumerate(feeds)
    )
    delivered = {"pulled_on": today, "is_fresh": True, "withdrawn": 0} | delivery
    in_use = rows.select("feed_id", "entity", *labels, **delivered).unique()
    needs = [Need(feed.level, feed.variable, frozenset(feed.observations["entity"])) for feed in feeds]
    return check_staging(rows.drop("name"), in_use, needs, today)


def claims(changes=(), start="2018-01-06", count=200, **described):
    values = 5000 * np.exp(np.random.default_rng(0).normal(0, 0.08, count))
    for position, factor in dict(changes).items():
        values[position] *= factor
    return feed_of("CA", series(start, values, "weekly"), **{"variable": "initial_claims"} | described)


END = date(2021, 11, 10)
LOCKDOWN = {115 + week: 30 * 0.9**week for week in range(30)}


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, {}),
        (LOCKDOWN, {}),
        ({40: 10}, {"typos": 1}),
        ({40: 0}, {"typos": 1}),
        ({40: 0.1, 41: 0.01}, {"typos": 2}),
        (LOCKDOWN | {140: 0.1}, {"typos": 1}),
        ({40: -1}, {"ranges": 1}),
        ({116: 10}, {"spikes": 1}),
        ({199: 10}, {"spikes": 1}),
        ({40: 10, 92: 10}, {"spikes": 2}),
        ({40: np.nan}, {"gaps": 1}),
    ],
)
def test_staging_checks_find_just_what_was_planted(changes, expected):
    results = staging_results([claims(changes)], END)
    assert {name: result.failures.height for name, result in failed(results).items()} == expected
    assert set_aside(results).height == expected.get("typos", 0) + expected.get("ranges", 0)


@pytest.mark.parametrize(
    ("factors", "aside"),
    [([0.1, 0.12, 0.15, 0.3, 1], 0), ([0.1, 0.9, 0.8, 0.9, 1], 1), ([0.1, 0.1], 2), ([1000] * 4, 4), ([0] * 4, 4)],
)
def test_a_dip_that_most_states_share_is_no_typing_error(factors, aside):
    states = zip(["CA", "NY", "OH", "TX", "UT"], factors, strict=False)
    rows = pl.concat(claims({40: f}).observations.with_columns(entity=pl.lit(state)) for state, f in states)
    assert set_aside(staging_results([replace(claims(), observations=rows)], END)).height == aside


def test_a_spike_in_a_lumpy_variable_is_kept():
    assert list(failed(staging_results([claims({40: 10}, variable="building_permits")], END))) == ["spikes"]


def test_a_wrong_digit_in_a_smooth_series_is_set_aside():
    values = 1000 * 1.001 ** np.arange(60)
    values[30] += 1000
    found = failed(staging_results([feed_of("CA", series("2015-01", values))], date(2020, 2, 1)))
    assert found["typos"].details.startswith("nonfarm_employment of CA in jobs.csv is 2030.439 on 2017-07-01")


def test_old_undelivered_and_withdrawn_data_are_reported():
    found = failed(staging_results([claims()], date(2022, 1, 1), is_fresh=False, withdrawn=3))
    assert list(found) == ["staleness", "delivered", "withdrawn"] and "2021-10-30" in found["staleness"].details


def test_two_values_in_one_week_stop_the_run():
    feed = claims()
    feed.observations[1, "date"] = date(2018, 1, 7)
    with pytest.raises(QualityError, match=r"staging.keys.*initial_claims of CA.*2018-01-06"):
        suite.stop_if_failed(staging_results([feed], END))


def test_the_real_typos_are_caught_and_spring_2020_is_kept(shared):
    feeds = [feed for feed in read_folder(shared / "data").feeds if feed.variable.endswith(("claims", "applications"))]
    aside = failed(staging_results(feeds, END))["typos"].failures
    assert {
        ("NY", "initial_claims", date(1987, 10, 31)),
        ("MO", "continued_claims", date(1989, 4, 22)),
        ("NV", "initial_claims", date(2025, 7, 5)),
    } <= set(aside.select("entity", "variable", "date").iter_rows())
    assert "business_applications" not in aside["variable"]
    assert aside.height < 30 and 2020 not in aside["date"].dt.year()


SMOOTH = 100 * np.exp(np.cumsum(np.random.default_rng(1).normal(0, 0.01, 80)))


@pytest.mark.parametrize(
    ("old", "expected"),
    [
        (2 * SMOOTH[:60], []),
        (SMOOTH[:40], ["unlinked_sources"]),
        (SMOOTH[:41] * np.r_[np.ones(40), 1.5], ["splice_jumps"]),
        (SMOOTH * np.r_[np.ones(40), np.linspace(1, 3, 40)], ["splice_agreement"]),
    ],
)
def test_splice_checks_find_just_what_was_planted(old, expected):
    feeds = [feed_of("CA", series("2003-05", SMOOTH[40:])), feed_of("CA", series("2000-01", old), priority=2)]
    store = store_of(Delivery(feeds))
    store.get("state", "CA", "nonfarm_employment", "monthly")
    made = records.series_rows(store.made(), store.observed_keys())
    needs = [Need("state", "nonfarm_employment", frozenset({"CA"}))]
    assert list(failed(panel.check_splices(made, records.splice_rows(store), needs))) == expected


def test_panel_checks_name_each_planted_fault():
    noise = np.random.default_rng(2).normal(size=80)
    planted = {
        "clean": noise,
        "constant": np.ones(80),
        "spikes": np.r_[noise[:79], 90],
        "gaps": np.r_[noise[:30], np.full(14, np.nan), noise[44:]],
        "staleness": noise[:60],
        "undefined": noise,
    }
    rows = pl.concat(
        feed_of("CA", series("2000-01", values)).observations.with_columns(
            variable=pl.lit(name), frequency=pl.lit("monthly")
        )
        for name, values in planted.items()
    )
    coverage = pl.DataFrame({"entity": "CA", "variable": ["clean", "undefined"], "undefined": [0, 2]})
    found = failed(panel.check_panel("trial", rows, coverage))
    assert {name: result.failures["variable"].to_list() for name, result in found.items()} == {
        name: [name] for name in planted if name != "clean"
    }


def index_rows(entity, values=SMOOTH, **columns):
    rows = pl.DataFrame({"entity": entity, "date": dates_from("2000-01", len(values), "monthly"), "value": values})
    return rows.with_columns(**{"lower": pl.col("value") - 1, "upper": pl.col("value") + 1} | columns)


def test_result_checks_reject_each_planted_fault():
    entities = [
        index_rows("clean"),
        index_rows("finite", np.r_[SMOOTH[:-1], np.nan]),
        index_rows("bands", upper=pl.col("value") - 2),
        index_rows("contributions"),
        index_rows("keys", np.zeros(2), date=pl.lit(date(2000, 1, 1))),
    ]
    indices = pl.concat(entities)
    parts = indices.with_columns(pl.col("value") + 0.01 * (pl.col("entity") == "contributions"))
    found = failed(marts.check_results("trial", indices, parts))
    assert {name: set(result.failures["entity"]) for name, result in found.items()} == {
        name: {name} for name in ("keys", "finite", "bands", "contributions")
    }


def test_published_checks_warn_of_each_planted_fault():
    planted = [
        index_rows("ranges", np.r_[SMOOTH[:-1], 1e4]),
        index_rows("gaps")[::-2],
        index_rows("staleness", SMOOTH[:70]),
    ]
    fits = pl.DataFrame({"entity": ["fitted", "converged"], "status": ["stale", "ok"], "converged": [True, False]})
    fits = fits.with_columns(message=pl.lit("No data."), iterations=5, quick=False)
    found = failed(marts.check_published("trial", "monthly", pl.concat([index_rows("clean"), *planted]), fits))
    assert {name: set(result.failures["entity"]) for name, result in found.items()} == {
        name: {name} for name in ("fitted", "converged", "ranges", "gaps", "staleness")
    }


def test_an_annual_rate_is_judged_by_its_move_in_the_level():
    def with_fall(entity, rate):
        growth = np.r_[np.sin(np.arange(100)), rate, -rate / 2]
        return index_rows(entity, growth, level=pl.Series(100 * np.exp(growth.cumsum() / 1200)))

    indices = pl.concat([with_fall("lockdown", -325.0), with_fall("blunder", -900.0)])
    fits = pl.DataFrame({"entity": "lockdown", "status": "ok", "converged": True, "message": "", "iterations": 5})
    found = failed(marts.check_published("trial", "monthly", indices, fits.with_columns(quick=False)))
    (message,) = found["ranges"].failures["message"]
    assert "blunder" in message and "by -53%" in message


def test_a_broken_grain_stops_the_run():
    with pytest.raises(QualityError, match=r"marts.fits has 2 rows too many"):
        suite.stop_if_failed(
            marts.check_grains(pl.DataFrame({"table": ["marts.runs", "marts.fits"], "repeated": [0, 2]}))
        )


def test_an_expectation_that_raises_is_our_fault_and_never_a_pass():
    check = suite.Check("trial", "warn", "", pl.DataFrame({"x": ["text"]}), suite.at_most("x", 1), pl.lit(""))
    with pytest.raises(RuntimeError, match="could not be evaluated"):
        suite.validate([check], "staging")
