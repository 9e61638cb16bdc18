import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from cyclescope.models.cycles.growth_rules import date_recessions


def path(*stretches):
    return np.concatenate([np.full(months, float(growth)) for growth, months in stretches])


def test_a_recession_needs_two_shrinking_quarters():
    assert date_recessions(path((2, 12), (-1, 8), (2, 12))) == [(11, 19)]
    assert date_recessions(path((2, 12), (-1, 3), (2, 12))) == []


def test_one_good_month_does_not_end_a_recession():
    assert date_recessions(path((2, 12), (-2, 7), (1, 1), (-2, 7), (2, 12))) == [(11, 26)]


def test_recessions_open_at_either_end():
    assert date_recessions(path((-1, 8), (2, 12), (-1, 7))) == [(None, 7), (19, None)]
    assert date_recessions(path((-1, 3), (2, 12))) == [(None, 2)]
    assert date_recessions(path((-1, 30))) == [(None, None)]


def test_an_early_dip_does_not_put_the_start_in_recession():
    assert date_recessions(path((2, 20), (-1, 3), (2, 12))) == []


def test_a_turn_waits_for_six_later_months():
    assert date_recessions(path((2, 12), (-1, 5))) == []
    assert date_recessions(path((2, 12), (-1, 9), (1, 5))) == [(11, None)]


def test_a_short_collapse_counts_only_at_the_start_of_a_shock():
    growth = path((2, 12), (-1, 8), (2, 24), (-90, 2), (15, 12))
    assert date_recessions(growth) == [(11, 19)]
    assert date_recessions(growth, np.isin(np.arange(len(growth)), range(44, 54))) == [(11, 19), (43, 45)]


def test_a_recession_ends_even_if_noise_hides_its_trough():
    # The upturn fails T3, and growth never crosses zero in one step again.
    growth = path((2, 12), (-3, 6), (2, 3), (-1, 1), (0, 3), (2, 30))
    assert date_recessions(growth) == [(11, 17)]


@given(st.integers(0, 100_000))
def test_turns_alternate_and_peaks_meet_the_rules(seed):
    growth = np.convolve(np.random.default_rng(seed).normal(0.1, 1, 200), np.ones(seed % 9 + 1), "same")
    recessions = date_recessions(growth)
    turns = [turn for recession in recessions for turn in recession if turn is not None]
    assert turns == sorted(set(turns))
    for t in (peak for peak, _ in recessions if peak is not None):
        assert growth[t] > 0 > growth[t + 1] and growth[max(t - 2, 0) : t + 1].sum() > 0
        assert growth[t + 1 : t + 4].sum() < 0 and growth[t + 4 : t + 7].sum() < 0
