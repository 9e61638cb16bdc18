from datetime import date
from math import isnan

import polars as pl
import pytest

from cyclescope.models.cycles.alarms import alarm_rows, sahm_indicator

MONTHS = pl.date_range(date(2010, 1, 1), date(2019, 12, 1), "1mo", eager=True)


def test_the_sahm_indicator_is_the_rise_of_a_three_month_mean_over_its_low():
    rate = pl.DataFrame({"date": MONTHS[:20], "value": [2.0] * 3 + [4.0] * 14 + [4.3, 4.6, 4.9]})
    assert sahm_indicator(rate) == pytest.approx(0.6)  # the months at 2 are over a year old
    assert isnan(sahm_indicator(rate.head(14)))


def test_alarms_are_matched_with_recessions_and_the_rest_are_false():
    def on(*spans):
        return [
            float(any(first <= month.year * 100 + month.month <= last for first, last in spans)) for month in MONTHS
        ]

    record = pl.DataFrame(
        {"origin": MONTHS, "recession": on((201203, 201205), (201208, 201209), (201501, 201502))}
        | {"contracting": on((201111, 201204)), "sahm": pl.Series([None] * len(MONTHS), dtype=pl.Float64)}
    )
    rows = alarm_rows(record, [(date(2012, 1, 5), date(2012, 12, 1)), (date(2018, 1, 6), date(2018, 9, 1))])
    assert rows.select("rule", "outcome", "weeks_after_peak").rows() == [
        ("recession", "first", 8),
        ("recession", "repeat", 29),
        ("recession", "false", None),
        ("recession", "missed", None),
        ("contracting", "first", -10),
        ("contracting", "missed", None),
    ]
