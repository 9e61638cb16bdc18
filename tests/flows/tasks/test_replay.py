"""What each origin may see."""

from dataclasses import replace
from datetime import date

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from benchmarks.backtests import backtest_tables, staged_history
from cyclescope.catalog.calendars import last_day, period_of
from cyclescope.catalog.corrections import Correction
from cyclescope.catalog.definitions import load_index
from cyclescope.catalog.lags import publication_lag
from cyclescope.flows.tasks.replay import store_on
from tests.flows.support import simulated_feeds

INDEX, SECTOR, TARGET = "sector_monthly", "23", date(2015, 4, 1)
CUTOFF = date(2015, 5, 10)
DATE, VALUE = pl.col("date"), pl.col("value")


def forecasts(feeds, **options):
    return backtest_tables(feeds, INDEX, [SECTOR], TARGET, TARGET, **options)["marts.backtests"].sort("origin")


def with_employment(make):
    """The sample, with its employment replaced by the feeds made from it."""
    feeds = simulated_feeds(INDEX, [SECTOR])
    return [new for feed in feeds for new in (make(feed) if feed.variable == "employment" else [feed])]


def rewritten(feed, value, **changes):
    return replace(feed, observations=feed.observations.with_columns(value=value).drop_nulls("value"), **changes)


def scrambled_after(feed, day):
    """Every value not yet published on that day is changed."""
    ends = last_day(period_of(feed.observations["date"].to_numpy(), feed.frequency), feed.frequency)
    later = pl.Series(ends + publication_lag(feed.level, feed.variable, feed.frequency)) > day
    wobble = 1.1 + 0.02 * pl.int_range(pl.len()).sin()
    return rewritten(feed, pl.when(later).then(VALUE * wobble).otherwise(VALUE))


def unadjusted(feed):
    season = 1 + 0.03 * (DATE.dt.month() / 2).sin()
    return [rewritten(feed, pl.when(DATE.dt.year() >= 2008).then(VALUE * season), seasonally_adjusted=False)]


def with_a_later_edition(feed):
    return [replace(feed, priority=2), rewritten(feed, pl.when(date(2015, 5, 1) <= DATE).then(2 * VALUE), name="new")]


@pytest.mark.parametrize(
    ("model", "make"),
    [("bridge", unadjusted), ("bridge", with_a_later_edition), ("factor", lambda feed: [feed])],
)
def test_later_data_leave_earlier_forecasts_unchanged(model, make):
    feeds = with_employment(make)
    before, after = (
        forecasts(version, nowcast=model).drop("actual")
        for version in (feeds, [scrambled_after(feed, CUTOFF) for feed in feeds])
    )
    assert before["origin"][3] == CUTOFF
    assert_frame_equal(before[:4], after[:4], check_exact=True)
    assert (before["forecast"] != after["forecast"])[4:].all()


def test_the_eight_horizons_follow_the_publication_lags():
    rows = forecasts(simulated_feeds(INDEX, [SECTOR]))
    assert rows["horizon_label"].str.join(" ")[0] == "Q(-1)M1 Q(-1)M2 Q(-1)M3 Q(0)M1 Q(0)M2 Q(0)M3 Q(+1)M1 Q(+1)M2"
    assert rows["origin"].to_list() == [date(2015, month, 10) for month in range(2, 10)]
    assert rows["benchmark"].rle_id().to_list() == [0, 0, 1, 1, 1, 2, 2, 2]  # it moves when GDP is released


def test_a_spike_is_a_typo_only_once_the_next_value_is_out_and_a_correction_holds_throughout():
    month = date(2015, 4, 1)
    feeds = with_employment(lambda feed: [rewritten(feed, pl.when(month == DATE).then(10 * VALUE).otherwise(VALUE))])
    history = staged_history(feeds, load_index(INDEX), [SECTOR])
    first, later = (
        store_on(day, history, None).get("sector", SECTOR, "employment", "monthly").dates.tolist()
        for day in (CUTOFF, date(2015, 6, 10))
    )
    assert first[-1] == month and month not in later

    history.corrections = [
        Correction("corrections.csv", 2, (SECTOR,), "employment", (month,), None, "replace", 7, "Why")
    ]
    for day in (CUTOFF, date(2015, 6, 10)):
        series = store_on(day, history, None).get("sector", SECTOR, "employment", "monthly")
        assert series.values[series.dates.tolist().index(month)] == 7


def test_true_vintages_hide_a_later_revision():
    def released(feed):
        rows = feed.observations.with_columns(vintage=DATE.dt.offset_by("1mo4d"))
        return [replace(feed, observations=rows)]

    def revised(feed):
        rows = released(feed)[0].observations
        revision = rows.filter(DATE.is_between(date(2015, 1, 1), date(2015, 4, 1)))
        revision = revision.with_columns(VALUE * 1.02, vintage=date(2015, 6, 5))
        return [replace(feed, observations=pl.concat([rows, revision]))]

    original = forecasts(with_employment(released))["forecast"]
    with_vintages, latest = (forecasts(with_employment(revised), vintages=flag)["forecast"] for flag in (True, False))
    assert (with_vintages == original).to_list() == [True] * 4 + [False] * 4
    assert (latest != original).all() and (latest == with_vintages)[4:].all()


def test_origins_before_the_data_suffice_are_skipped():
    feeds = simulated_feeds(INDEX, [SECTOR])
    rows = backtest_tables(feeds, INDEX, [SECTOR], date(2007, 7, 1), date(2008, 4, 1))["marts.backtests"]
    assert rows["origin"].min() == date(2008, 4, 10)  # when eight growth rates of GDP are out
