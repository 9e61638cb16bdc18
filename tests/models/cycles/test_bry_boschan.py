import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cyclescope.catalog.errors import InputError
from cyclescope.models.cycles.bry_boschan import MONTHLY, Rules, bry_boschan, turning_points
from cyclescope.models.cycles.phases import Recession

ANNUAL = Rules(window=1, phase=1, cycle=2)


def test_annual_recessions_are_the_years_of_decline():
    growth = np.random.default_rng(0).normal(2, 4, 150)
    recessions = bry_boschan(np.cumsum(np.r_[0, growth]), ANNUAL)
    years = [year for peak, trough in recessions for year in range(peak or 0, trough or 150)]
    assert years == np.flatnonzero(growth < 0).tolist()


def test_a_noisy_wave_turns_near_its_crests():
    wave = np.sin(2 * np.pi * np.arange(240) / 48) + np.random.default_rng(1).normal(0, 0.03, 240)
    positions = np.array([turn.position for turn in turning_points(wave, MONTHLY)])
    assert np.abs(positions - np.arange(12, 240, 24)).max() <= 3


def test_a_crash_shorter_than_a_phase_keeps_its_trough():
    growth = np.interp(np.arange(80), [0, 15, 28, 38, 40, 55, 79], [0, 3, 1, 2, -20, 4, 5])
    assert bry_boschan(growth, MONTHLY) == [Recession(15, 40)]


@given(st.integers(0, 10_000), st.integers(0, 400), st.sampled_from([0, 3]))
def test_turns_alternate_and_obey_the_rules(seed, size, decimals):
    level = np.cumsum(np.random.default_rng(seed).normal(size=size)).round(decimals)
    turns = turning_points(level, MONTHLY)
    positions = np.array([turn.position for turn in turns], dtype=int)
    assert (np.diff(positions) >= 5).all()
    assert (positions[2:] - positions[:-2] >= 15).all()
    assert ((positions >= 5) & (positions < size - 5)).all()
    assert np.diff([turn.is_peak for turn in turns]).all()
    assert (np.diff(level[positions]) < 0).tolist() == [turn.is_peak for turn in turns[:-1]]
    assert turning_points(-level, MONTHLY) == [(position, not is_peak) for position, is_peak in turns]


def test_gaps_are_refused():
    with pytest.raises(InputError, match="gaps"):
        bry_boschan(np.array([1, np.nan, 2]), ANNUAL)
