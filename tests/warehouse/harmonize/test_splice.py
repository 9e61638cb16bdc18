import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cyclescope.catalog.measures import Variable, variable
from cyclescope.warehouse.harmonize.splice import splice
from cyclescope.warehouse.harmonize.transform import transform
from tests.warehouse.support import series

AMOUNT, RATE = variable("nonfarm_employment"), variable("unemployment_rate")


def test_a_lower_source_keeps_its_growth_and_takes_the_level_of_the_nearest_overlap():
    top, old = series("2000-03", [120, 132]), series("2000-01", [50, 55, 60, 60, 66], source="old")
    joined, (link,) = splice([top, old], AMOUNT)
    assert joined.values == pytest.approx([100, 110, 120, 132, 145.2])
    assert joined.sources.tolist() == ["old", "old", "top", "top", "old"]
    assert joined.methods.tolist() == ["spliced", "spliced", "observed", "observed", "spliced"]
    assert (link.method, link.overlap) == ("ratio", 2)


@pytest.mark.parametrize(("kind", "old"), [(RATE, [1, 2, 4]), (AMOUNT, [-1, 0, 2]), (Variable("own"), [0, 1, 3])])
def test_rates_and_series_that_cross_zero_splice_by_difference(kind, old):
    joined, (link,) = splice([series("2000-03", [8]), series("2000-01", old, source="old")], kind)
    assert joined.values == pytest.approx([5, 6, 8]) and link.method == "additive"


def test_sources_without_overlap_are_marked_and_nothing_is_computed_across_the_break():
    joined, (link,) = splice([series("2000-03", [900, 990]), series("2000-01", [50, 55], source="old")], AMOUNT)
    assert link.method == "unlinked" and joined.methods.tolist() == ["unlinked"] * 2 + ["observed"] * 2
    assert transform(joined, "growth")[0].values == pytest.approx([10, 10])
    assert transform(joined, "level")[0].values.tolist() == [900, 990]


def test_an_overlap_of_zeros_is_no_link():
    _, (link,) = splice([series("2000-02", [0, 5]), series("2000-01", [3, 0], source="old")], AMOUNT)
    assert link.method == "unlinked"


def test_a_source_reached_only_through_a_lower_one_still_outranks_it():
    ranked = [
        series("2000-04", [40]),
        series("2000-01", [1, 4], source="second"),
        series("2000-01", [3, 4, 6, 8], source="third"),
    ]
    joined, _ = splice(ranked, AMOUNT)
    assert joined.sources.tolist() == ["second", "second", "third", "top"]
    assert joined.values[1:] == pytest.approx([20, 30, 40])


def test_one_odd_week_does_not_set_a_weekly_link():
    top = series("2000-01-01", [100.0] * 19 + [300.0], "weekly")
    joined, _ = splice([top, series("2000-01-01", [50.0] * 22, "weekly", "recent")], variable("initial_claims"))
    assert joined.values[-2:] == pytest.approx([100, 100])


@given(st.integers(0, 2**32 - 1), st.sampled_from(["weekly", "monthly", "annual"]), st.booleans())
def test_pieces_of_one_series_in_other_units_splice_back_to_it(seed, frequency, additive):
    random = np.random.default_rng(seed)
    truth = series("1990-01-06", random.lognormal(3, 0.5, 40), frequency)
    pieces = []
    for _ in range(3):
        kept = random.random(40) < 0.6
        kept[20] = True
        piece, unit = truth.take(kept), random.uniform(0.1, 10) if pieces else 1.0
        pieces.append(piece.after_step(piece.values + unit - 1 if additive else piece.values * unit, "rebased"))
    joined, _ = splice(pieces, RATE if additive else AMOUNT)
    assert joined.values == pytest.approx(truth.at(joined.periods))
    assert set(joined.periods) == set().union(*(piece.periods for piece in pieces))
