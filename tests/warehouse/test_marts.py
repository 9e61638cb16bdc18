"""The marts that are queries, against direct computations on made-up indices."""

from datetime import date

import numpy as np
import polars as pl
import pytest
from scipy import stats

from cyclescope.warehouse import rows, runs
from cyclescope.warehouse.dictionary import empty_warehouse
from tests.warehouse.support import dates_from

YEARS, MONTHS = dates_from("1940-01-01", 81, "annual"), dates_from("2005-01-01", 200, "monthly")
WEEKS = dates_from("2000-01-01", 626, "weekly")
RANDOM = np.random.default_rng(0)
GROWTH = dict(zip(("CA", "IA", "OH", "TX", "US"), RANDOM.normal(size=(5, len(YEARS))), strict=True))
WAVE = np.cos(2 * np.pi * (np.arange(len(MONTHS)) - 35) / 40)
NOISY = (WAVE + RANDOM.normal(size=len(MONTHS))).round(1)  # with ties


def add_index(connection, name, dates, values, recessions, nation="US", **described):
    """`recessions` are rows of entity, peak, trough, periods and depth."""
    rows.append(connection, "marts.definitions", pl.DataFrame([described]), index_name=name)
    for entity, own in values.items():
        labels = {"index_name": name, "entity": entity}
        rows.append(connection, "marts.indices", pl.DataFrame({"date": dates, "value": own}), **labels)
        rows.append(connection, "marts.entities", pl.DataFrame({"is_nation": [entity == nation]}), **labels)
    dated = pl.DataFrame(recessions, ["entity", "peak", "trough", "periods", "depth"], orient="row")
    rows.append(connection, "marts.recessions", dated, index_name=name)


def add_calls(connection, name, calls, first_value=0.1):
    weakness = pl.DataFrame({"date": WEEKS, "value": np.r_[first_value, np.zeros(len(WEEKS) - 1)]})
    rows.append(connection, "marts.weakness", weakness, index_name=name, is_forecast=False)
    days = [[WEEKS[week].item() for week in call] for call in calls]
    called = pl.DataFrame(days, ["peak", "start_called", "trough", "end_called"], orient="row")
    rows.append(connection, "marts.recession_calls", called, index_name=name, measure="value")


@pytest.fixture(scope="module")
def mart():
    history = {"frequency": "annual", "dating": "classical", "analyses": ["concordance", "history"]}
    comovement = {"frequency": "monthly", "dating": "growth_cycles", "analyses": ["concordance", "comovement"]}
    weekly = {"frequency": "weekly", "dating": "markov_switching"}
    annual = [
        ("OH", "2007-01-01", "2009-01-01", 2, -6.0),
        ("OH", "1985-01-01", "1986-01-01", 1, -1.0),
        ("IA", "1999-01-01", "2001-01-01", 2, -4.0),
        ("TX", "1985-01-01", "1987-01-01", 2, -3.0),
        ("TX", "2019-01-01", None, 1, -2.0),
        ("US", "1985-01-01", "1986-01-01", 1, -1.0),
    ]
    monthly = [("US", "2007-12-01", "2009-08-01", 20, -2.0), ("23", "2005-01-01", "2008-03-01", 38, -1.0)]
    abroad = [("AU", "2011-04-01", "2012-12-01", 20, -2.0)]
    with empty_warehouse() as connection:
        add_index(connection, "state_annual", YEARS, GROWTH, annual, level="state", **history)
        add_index(connection, "provinces", YEARS, GROWTH, annual, level="region", **history)
        add_index(connection, "no_nation", YEARS, GROWTH, annual, None, level="region", **history)
        add_index(connection, "no_analyses", YEARS, GROWTH, annual, level="state", **history | {"analyses": []})
        add_index(
            connection, "sector_monthly", MONTHS, {"23": NOISY, "US": WAVE}, monthly, level="sector", **comovement
        )
        add_index(connection, "abroad", MONTHS, {"WA": NOISY, "AU": WAVE}, abroad, "AU", level="region", **comovement)
        add_index(connection, "state_weekly", WEEKS, {"US": 0.0}, [], level="state", **weekly)
        peak, trough = np.searchsorted(WEEKS, np.array(["2007-12-29", "2009-06-27"], "datetime64[D]"))
        two_dips = [(peak - 3, peak + 2, peak + 20, peak + 22), (peak + 30, peak + 31, trough + 10, trough + 15)]
        add_calls(connection, "state_weekly", [(250, 251, 260, 262), *two_dips])
        early = [("AU", WEEKS[4].item(), WEEKS[30].item(), 26, -1.0)]
        add_index(connection, "weekly_abroad", WEEKS, {"AU": 0.0}, early, "AU", level="region", **weekly)
        add_calls(connection, "weekly_abroad", [(0, 3, 32, 35)], first_value=0.6)
        assert runs.build_marts(connection)["repeated"].sum() == 0
        yield lambda name, **labels: rows.read(connection, f"marts.{name}", **labels)


def test_national_recessions_are_the_nbers_years_and_months(mart):
    years = mart("phases", index_name="state_annual", entity="CA", national_recession=True)["date"].dt.year()
    assert years.filter(years > 1975).to_list() == [1980, 1982, 1991, 2001, 2008, 2009, 2020]
    assert mart("phases", index_name="sector_monthly", entity="23", national_recession=True).height == 18 + 2


def test_four_phases_and_an_index_that_starts_in_recession(mart):
    assert mart("sector_phases", entity="US")["phase"].gather([37, 50, 58, 70]).to_list() == [
        "contraction above average",
        "contraction below average",
        "expansion below average",
        "expansion above average",
    ]
    assert mart("sector_phases", entity="23")["contracting"].to_list() == [True] * 39 + [False] * 161


def test_concordance_with_the_nber_and_with_the_nations_index(mart):
    assert mart("annual_coincidence", entity="OH").row(0)[2:] == (64, 2, 1, 13, 66 / 80)
    sector, nation = (mart("sector_phases", entity=entity)["contracting"].to_numpy()[:180] for entity in ("23", "US"))
    row = mart("sector_synchronization", sample="before 2020", phases=2)
    expected = np.corrcoef(sector, nation)[0, 1], (sector == nation).mean()
    assert row.select("correlation", "concordance").row(0) == pytest.approx(expected)


def test_totals_and_shares_of_recession(mart):
    totals = mart("recession_totals", index_name="state_annual").drop("index_name").rows()
    assert totals[:3] == [("CA", 0, 0), ("IA", 1, 4), ("OH", 2, 7)]
    assert mart("recession_shares", index_name="state_annual", date=date(1986, 1, 1)).row(0)[2:] == (4, 2, 0.5)


def test_kinds_of_recession(mart):
    kinds = mart("annual_recessions")["kind"].to_list()
    assert kinds == ["early", "state_only", "nationwide", "state_only", "nationwide", "state_only"]
    assert mart("annual_recession_types").select("kind", "recessions", "mean_years", "mean_loss").rows() == [
        ("early", 1, 2, -4),
        ("nationwide", 1, 2, -6),
        ("state_only", 2, 1.5, -2),
    ]


def test_synchronization_is_minus_the_mean_distance(mart):
    values = np.array(list(GROWTH.values())[:4])
    expected = -np.abs(values[:, None] - values).sum(axis=1) / 3
    np.testing.assert_allclose(mart("annual_synchronization")["value"], expected.ravel())
    by_year = mart("annual_comovement")
    np.testing.assert_allclose(by_year["dispersion"], values.std(axis=0, ddof=1))
    assert by_year["smoothed_synchronization"][3:5].to_list() == [None, pytest.approx(expected[:, :5].mean())]


def test_correlations_match_scipy(mart):
    row = mart("sector_comovement", sample="before 2020").select("correlation", "rank_correlation").row(0)
    assert row == pytest.approx([test(NOISY[:180], WAVE[:180])[0] for test in (stats.pearsonr, stats.spearmanr)])
    months = dict(mart("sector_comovement").select("sample", "periods").iter_rows())
    assert months["recessions"] == 43 + 27 == months["all"] - months["expansions"]


def test_the_lowest_value_near_a_national_recession(mart):
    lowest = mart("sector_recession_depths", entity="US").row(0)
    assert lowest == ("US", date(2007, 12, 1), date(2009, 6, 1), date(2009, 8, 1), -1)


def test_timing_counts_weeks_from_the_end_of_the_nber_month_and_shows_a_miss(mart):
    assert mart("weakness_timing").select("nber_date", "turn", "weeks_late", "weeks_to_call").rows() == [
        (date(2001, 3, 31), "peak", None, None),
        (date(2001, 11, 24), "trough", None, None),
        (date(2007, 12, 29), "peak", -3, 2),
        (date(2009, 6, 27), "trough", 10, 15),
    ]


def test_a_users_regions_are_compared_with_their_own_nation_and_never_with_the_nber(mart):
    assert set(mart("concordance", index_name="abroad")["reference"]) == {"nation"}
    assert set(mart("recession_depths", index_name="abroad")["national_peak"]) == {date(2011, 4, 1)}
    assert mart("correlations", index_name="abroad", sample="recessions")["periods"].item() == 21 + 24
    kinds = mart("recession_kinds", index_name="provinces", entity="OH")["kind"].to_list()
    assert kinds == ["nationwide", "state_only"]
    timing = mart("call_timing", index_name="weekly_abroad").select("turn", "weeks_late", "weeks_to_call")
    assert timing.rows() == [("peak", None, -1), ("trough", 2, 5)]


def test_an_index_gets_only_the_comparisons_that_it_names_and_can_have(mart):
    for name in ("concordance", "recession_kinds"):
        assert not {"no_nation", "no_analyses"} & set(mart(name)["index_name"])
    assert set(mart("dispersion")["index_name"]) == {"state_annual", "provinces", "no_nation"}
    assert set(mart("annual_comovement")["index_name"]) == {"state_annual"}
