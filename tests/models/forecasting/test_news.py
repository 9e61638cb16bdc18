from datetime import date

import polars as pl
import pytest

from cyclescope.models.forecasting.news import Edition, explain_change

JANUARY, FEBRUARY = date(2020, 1, 1), date(2020, 2, 1)


def indicators(*rows):
    frame = pl.DataFrame(rows, schema=["variable", "date", "value"], orient="row")
    return frame.with_columns(frequency=pl.lit("monthly"))


def evaluate(rows, day):
    """Twice jobs plus sales; a value that is not in yet is expected to halve."""
    latest = rows.filter(pl.col("date") <= day).sort("date").group_by("variable").last()
    weights = {"jobs": 2, "sales": 1}
    return sum(weights[row["variable"]] * row["value"] / (1 if row["date"] == day else 2) for row in latest.to_dicts())


def test_each_cause_gets_its_own_effect_and_they_add_up():
    before = Edition(
        JANUARY, 7.5, indicators(("jobs", JANUARY, 1.0), ("sales", JANUARY, 6.0), ("dropped", JANUARY, 1.0))
    )
    now = Edition(FEBRUARY, 13.0, indicators(("jobs", JANUARY, 1.0), ("jobs", FEBRUARY, 4.0), ("sales", JANUARY, 10.0)))
    assert explain_change(evaluate, before, now).rows() == [
        ("revised_data", "sales", 4),
        ("new_data", "model", -6),
        ("new_data", "jobs", 7),
        ("re_estimation", "model", 0.5),
    ]


def test_shared_news_is_shared_whatever_the_indicators_are_called():
    def any_is_in(rows, day):
        return float((rows["date"] == day).any())

    old = [("jobs", JANUARY, 1.0), ("sales", JANUARY, 1.0)]
    now = Edition(FEBRUARY, 1.0, indicators(*old, ("jobs", FEBRUARY, 1.0), ("sales", FEBRUARY, 1.0)))
    effects = explain_change(any_is_in, Edition(FEBRUARY, 0.0, indicators(*old)), now)
    assert effects["effect"].to_list() == pytest.approx([0.5, 0.5, 0])


def test_a_series_under_another_transformation_is_no_revision():
    months = pl.date_range(date(2017, 2, 1), JANUARY, "1mo", eager=True)
    before = Edition(JANUARY, 1.0, indicators(*(("jobs", day, 9000.0 + day.month) for day in months)))
    now = Edition(JANUARY, 2.0, indicators(*(("jobs", day, float(day.month)) for day in months)))
    assert explain_change(evaluate, before, now).rows() == [("re_estimation", "model", 1)]
