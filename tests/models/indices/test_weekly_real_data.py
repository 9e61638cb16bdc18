"""One quick fit of every state on the real data, shared by the weekly index's checks and the weakness index's."""

from datetime import date

import numpy as np
import polars as pl
import pytest

from benchmarks.accuracy_weakness import scores
from benchmarks.backtests import SEASONAL_CACHE, staged_history
from benchmarks.inputs import entity_inputs, real_inputs, real_store
from benchmarks.marts import analysed
from benchmarks.real_time_state_weekly import VARIANTS, first_readings
from benchmarks.real_time_state_weekly import scores as revision_scores
from cyclescope.catalog.definitions import load_index
from cyclescope.catalog.places import states
from cyclescope.flows.tasks.replay import store_on
from cyclescope.models.indices.recipe import fit_entity
from cyclescope.sources.files.folder import read_folder


@pytest.fixture(scope="module")
def inputs(shared):
    return real_inputs("state_weekly", [code for code in states() if code != "DC"], quick=True)


@pytest.fixture(scope="module")
def fitted(inputs):
    return {state: fit_entity(own).tables for state, own in inputs.items()}


@pytest.fixture(scope="module")
def tables(fitted, inputs):
    analysis = analysed(fitted, inputs, real_store())
    assert all(note.endswith("lacks AK.") for note in analysis.notes)  # whose last weeks are thin
    return analysis.tables


def test_the_states_track_the_published_indices(fitted, shared):
    published = pl.read_csv(shared / "published" / "state_weekly.csv", try_parse_dates=True)
    correlations = []
    for state in set(published["entity"]) - {"US"}:
        index = fitted[state]["marts.indices"]
        assert index["date"].min() < date(1987, 4, 1)
        assert index["date"].max() > date(2026, 8, 1)
        both = index.join(published.filter(entity=state), on="date")
        correlations.append(both.select(pl.corr("value", "value_right")).item())
    assert np.median(correlations) >= 0.92
    assert min(correlations) >= 0.70


def test_no_state_is_absurd_or_rises_before_the_lockdowns_or_when_payrolls_stop(fitted):
    def change(index, since, until):
        return index.filter(pl.col("date").is_between(since, until)).select(pl.max("value") - pl.first("value")).item()

    indices = [tables["marts.indices"] for tables in fitted.values()]
    assert min(index["value"].min() for index in indices) > -30
    assert np.median([change(index, date(2020, 1, 4), date(2020, 3, 14)) for index in indices]) <= 0.4
    rose = [index["value"][-1] > index.filter(date=date(2026, 4, 25))["value"].item() for index in indices]
    assert 5 <= sum(rose) <= 45


def test_every_recession_is_a_spell_of_weak_growth(fitted):
    count = 0
    for state, tables in fitted.items():
        index = tables["marts.indices"]
        threshold = index["value"].mean() - 0.5 * index["value"].std(ddof=0)
        for peak, trough in tables["marts.recessions"].select("peak", "trough").iter_rows():
            weeks = index.filter(pl.col("date").is_between(peak, trough or date.max, closed="right"))
            assert weeks["value"].mean() < threshold + 0.01, (state, peak)
            count += 1
    assert count > 150


def test_the_nation_is_in_recession_in_late_2008_and_not_in_1993(shared):
    rows = fit_entity(real_inputs("state_weekly", ["US"], quick=True)["US"]).tables["marts.probabilities"]
    assert rows.filter(pl.col("date").is_between(date(2008, 7, 1), date(2008, 12, 31)))["probability"].min() > 0.66
    assert rows.filter(pl.col("date").dt.year() == 1993)["probability"].max() < 0.33


@pytest.fixture(scope="module")
def feeds(shared):
    return read_folder(shared / "data").feeds


def test_states_are_known_to_be_contracting_in_mid_april_2020(feeds):
    some = ["CT", "FL", "OR", "SD", "UT", "WV"]
    known = store_on(date(2020, 4, 16), staged_history(feeds, load_index("state_weekly"), some), SEASONAL_CACHE)
    for state, inputs in entity_inputs(known, "state_weekly", some, quick=True).items():
        assert fit_entity(inputs).tables["marts.probabilities"]["contracting"][-1] >= 0.9, state


def test_first_readings_are_near_the_final_ones(feeds):
    only = {"default": VARIANTS["default"]}
    rows = first_readings(feeds, ["CO", "NC", "PA"], date(2013, 1, 1), date(2018, 12, 31), 7, only)
    found = revision_scores(rows).row(0, named=True)
    assert abs(found["median_revision"]) < 0.25 and found["mean_absolute_revision"] < 0.4
    assert found["coverage"] >= 0.85


@pytest.mark.parametrize(("measure", "least_area"), [("value", 0.87), ("contracting", 0.95)])
def test_the_four_recessions_stand_out_from_the_calm_years(tables, measure, least_area):
    found = scores(tables["marts.weakness_index"], measure)
    assert min(found[f"high {year}"] for year in (1990, 2001, 2007, 2020)) > 0.66
    assert max(found["1997-99"], found["2017-18"]) < 0.25
    assert found["auc"] >= least_area


def test_the_timely_measure_ends_each_recession_half_a_year_sooner(tables):
    troughs = tables["marts.weakness_timing"].filter(turn="trough")
    late = troughs.pivot("measure", index="nber_date", values="weeks_late")
    assert (late["value"] - late["contracting"] > 26).to_list() == [True] * 4


def test_all_five_splits_add_up_and_every_vote_is_known(tables):
    splits = tables["marts.weakness_splits"]
    sums = splits.group_by("split", "date").agg(total=pl.col("value").sum())
    both = sums.join(tables["marts.weakness_index"], on="date")
    assert both["split"].n_unique() == 5
    np.testing.assert_allclose(both["total"], both["value"], atol=1e-12)
    assert set(splits.filter(split="vote")["part"]) == {"Democratic", "Republican"}


def test_the_oil_slump_is_a_recession_in_oil_states_alone(fitted):
    def chance(state):
        return fitted[state]["marts.probabilities"].filter(date=date(2016, 4, 2))["probability"].item()

    assert min(map(chance, ("ND", "OK", "WY"))) > 0.66
    assert max(map(chance, ("CA", "FL", "NY"))) < 0.33
