import numpy as np
import pytest

from benchmarks.inputs import store_of
from cyclescope.catalog.feeds import Delivery
from tests.warehouse.support import feed_of, series

TRUTH = 5000 * np.exp(np.random.default_rng(0).normal(0, 0.03, 120))


def joined(published, few, frequency="weekly", priority=1, **described):
    """`few` holds values by their position in `published`."""
    own = np.full(max(few) + 1, np.nan)
    own[list(few)] = list(few.values())
    common = {"variable": "initial_claims", "seasonally_adjusted": False}
    feeds = [
        feed_of("OH", series("1900-01-06", published, frequency), **common, priority=2),
        feed_of("OH", series("1900-01-06", own, frequency), **common | described, priority=priority, source="mine"),
    ]
    store, key = store_of(Delivery(feeds)), ("state", "OH", "initial_claims", frequency)
    return store.get(*key), [link.method for link in store.links[key]]


def mistyped(factor, at=50):
    return np.where(np.arange(len(TRUTH)) == at, factor * TRUTH, TRUTH)


@pytest.mark.parametrize("frequency", ["weekly", "monthly"])
@pytest.mark.parametrize("at", [0, 50, 119])
@pytest.mark.parametrize("factor", [10, 2, 1.01, 0, np.nan])
def test_one_value_is_corrected_and_nothing_else_changes(frequency, at, factor):
    found, links = joined(mistyped(factor, at), {at: TRUTH[at]}, frequency)
    assert (found.values.tolist(), links) == (TRUTH.tolist(), ["corrected"])
    assert not found.segments.any() and np.flatnonzero(found.sources == "mine").tolist() == [at]


@pytest.mark.parametrize("options", [{"priority": 3}, {"seasonally_adjusted": True}, {"frequency": "annual"}])
def test_a_hole_is_filled_however_the_file_is_listed(options):
    found, _ = joined(mistyped(np.nan), {50: TRUTH[50]}, **options)
    assert found.values.tolist() == TRUTH.tolist() and not found.seasonally_adjusted and not found.segments.any()


def test_a_lower_priority_replaces_nothing():
    assert joined(TRUTH, {50: 1.01 * TRUTH[50]}, priority=3)[0].values.tolist() == TRUTH.tolist()


@pytest.mark.parametrize(
    ("positions", "factor", "frequency"),
    [
        ([50], 1000, "monthly"),
        ([50], 1.02, "annual"),
        (range(114, 120), 1.02, "monthly"),
        (range(2, 120, 12), 1.02, "monthly"),
    ],
    ids=["another unit", "a census", "a newer edition", "yearly benchmarks"],
)
def test_other_short_sources_still_give_their_level(positions, factor, frequency):
    found, links = joined(TRUTH, {at: factor * TRUTH[at] for at in positions}, frequency)
    assert found.values == pytest.approx(factor * TRUTH) and links == ["ratio"]
