from datetime import date

import numpy as np
import pytest

from cyclescope.models.cycles.chauvet_hamilton import Call, chauvet_hamilton, timing_rows


@pytest.mark.parametrize(
    ("probability", "calls"),
    [
        ([0.1, 0.6, 0.66, 0.4], []),
        ([0.1, 0.6, 0.4, 0.55, 0.7, 0.4, 0.6, 0.45, 0.33, 0.3], [Call(2, 4, 6, 9)]),
        ([0.9, 0.2, 0.7], [Call(None, 0, 0, 1), Call(1, 2)]),
        ([0.1, np.nan, 0.9, np.nan, 0.1], [Call(0, 2, 2, 4)]),
    ],
    ids=["never called", "dated at the last crossings", "open at both ends", "gaps"],
)
def test_the_chauvet_hamilton_rule(probability, calls):
    assert chauvet_hamilton(np.array(probability)) == calls


def test_timing_counts_weeks_from_the_end_of_the_nber_month_and_shows_a_miss():
    dates = np.arange("2000-01-01", "2012-01-01", 7, dtype="datetime64[D]")
    peak, trough = np.searchsorted(dates, np.array(["2007-12-29", "2009-06-27"], "datetime64[D]"))
    false_alarm = Call(250, 251, 260, 262)
    calls = [
        false_alarm,
        Call(peak - 3, peak + 2, peak + 20, peak + 22),
        Call(peak + 30, peak + 31, trough + 10, trough + 15),
    ]
    assert timing_rows(calls, dates).select("nber_date", "turn", "weeks_late", "weeks_to_call").rows() == [
        (date(2001, 3, 31), "peak", None, None),
        (date(2001, 11, 24), "trough", None, None),
        (date(2007, 12, 29), "peak", -3, 2),
        (date(2009, 6, 27), "trough", 10, 15),
    ]
