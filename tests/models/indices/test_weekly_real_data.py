"""One quick fit of every state on the real data, shared by the weekly index's checks and the weakness index's."""

from datetime import date

import numpy as np
import polars as pl
import pytest

from benchmarks.accuracy_weakness import scores
from benchmarks.inputs import real_inputs, real_store
from benchmarks.marts import analysed
from cyclescope.catalog.places import states
from cyclescope.models.indices.recipe import fit_entity


@pytest.fixture(scope="module")
def inputs(shared):
    return real_inputs("state_weekly", [code for code in states() if code != "DC"], quick=True)


@pytest.fixture(scope="module")
def fitted(inputs):
    return {state: fit_entity(own).tables for state, own in inputs.items()}


@pytest.fixture(scope="module")
def tables(fitted, inputs):
    analysis = analysed(fitted, inputs, real_store())
    assert analysis.notes == ()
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
    assert np.median(correlations) > 0.9
    assert min(correlations) > 0.65


@pytest.mark.parametrize(("measure", "least_area"), [("value", 0.78), ("contracting", 0.95)])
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
