"""Metro permits from a changing sample of counties."""

from datetime import date

import numpy as np
import polars as pl
import pytest

from cyclescope.catalog.routes import geography
from cyclescope.sources.http.failures import BadReplyError
from cyclescope.sources.providers.county_linking import chain_linked, linked_sums

AUSTIN, BUFFALO, DALLAS, RIVERSIDE, ST_LOUIS = METROS = ("12420", "15380", "19100", "40140", "41180")
MEMBERS = pl.DataFrame(
    [(metro, county) for metro in METROS for county in geography().counties[metro]], ["entity", "county"], orient="row"
)


@pytest.fixture
def permits(shared):
    path = shared / "providers/recordings/census/bps_county_units_five_metros.csv"
    wide = pl.read_csv(path, try_parse_dates=True, infer_schema_length=None)
    return wide.unpivot(index="date", variable_name="county").cast({"value": pl.Float64})


def of(rows, metro, first, last):
    return rows.filter(pl.col("date").dt.year().is_between(first, last), entity=metro).sort("date")["value"]


def test_counties_that_come_and_go_make_no_jump():
    truth = np.outer(np.arange(100.0, 160), [6, 3, 1])
    seen = truth.copy()
    seen[:10, 0] = seen[:15, 2] = seen[30:45, 1] = np.nan
    assert chain_linked(seen) == pytest.approx(truth.sum(axis=1))


def test_a_share_that_drifts_while_a_county_is_absent_is_met_at_both_ends():
    seen = np.array([[50.0, 50]] * 12 + [[50, np.nan]] * 24 + [[50, 150]] * 12)
    totals = chain_linked(seen)
    assert (totals[12], totals[35]) == pytest.approx((100, 200), rel=0.05)
    assert (np.diff(totals) >= 0).all()


@pytest.mark.parametrize("early", [[np.nan, 1], [np.nan, np.nan]], ids=["a sliver", "none"])
def test_months_that_say_too_little_of_the_metro_are_gaps(early):
    assert np.isnan(chain_linked(np.array([early, [99.0, 1]]))).tolist() == [True, False]


def test_a_county_listed_twice_counts_once_unless_the_values_differ():
    rows = pl.DataFrame({"county": ["36029", "36029", "36063"], "date": date(2024, 1, 1), "value": [5.0, 5.0, 2.0]})
    assert linked_sums(MEMBERS, rows).rows() == [(BUFFALO, date(2024, 1, 1), 7)]
    with pytest.raises(BadReplyError, match="two values"):
        linked_sums(MEMBERS, rows.with_columns(value=pl.Series([5.0, 6.0, 2.0])))


def test_real_metros_have_all_their_counties_from_2022_and_their_earlier_years(permits):
    linked = linked_sums(MEMBERS, permits)
    plain = permits.join(MEMBERS, on="county").group_by("entity", "date").agg(pl.sum("value"))
    for metro in METROS:
        assert of(linked, metro, 2022, 2025).equals(of(plain, metro, 2022, 2025))
    assert of(linked, AUSTIN, 2024, 2024).sum() == 33_530  # of the monthly files, which are not revised
    assert of(linked, AUSTIN, 2005, 2013).equals(of(plain, AUSTIN, 2005, 2013))
    months = dict(linked.group_by("entity").len().rows())
    assert months == {AUSTIN: 256, BUFFALO: 127, DALLAS: 307, RIVERSIDE: 307, ST_LOUIS: 307}


@pytest.mark.parametrize("metro", [AUSTIN, DALLAS, ST_LOUIS])
def test_the_sample_of_2015_recovers_years_whose_total_is_known(permits, metro):
    absent = permits.filter(pl.col("value").is_null(), date=date(2016, 1, 1))["county"].to_list()
    hidden = pl.col("county").is_in(absent) & pl.col("date").dt.year().is_between(2007, 2012)
    truth, found = (of(linked_sums(MEMBERS, rows), metro, 2007, 2012) for rows in (permits, permits.filter(~hidden)))
    assert found.sum() == pytest.approx(truth.sum(), rel=0.1)
    assert np.corrcoef(found, truth)[0, 1] > 0.85
