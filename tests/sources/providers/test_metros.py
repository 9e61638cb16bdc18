"""Metro codes, boundaries and sums over counties."""

from datetime import date

import polars as pl
import pytest

from cyclescope.catalog.places import entity_names, states
from cyclescope.catalog.routes import geography
from cyclescope.sources.providers import bea_counties, metros
from tests.sources.providers.apis import Reply
from tests.sources.providers.economy import contents, outages

MEMBERS = pl.DataFrame({"entity": "10180", "county": ["a", "b"]})


def yearly(**counties):
    rows = [
        (county, date(year, 1, 1), value)
        for county, values in counties.items()
        for year, value in enumerate(values, 2016)
    ]
    return pl.DataFrame(rows, schema={"county": pl.String, "date": pl.Date, "value": pl.Float64}, orient="row")


def test_a_recoded_metro_takes_the_new_code_alone_and_says_so(server, pull, truth):
    series = server.published.series["bls.series"]
    series["LAUMT391746000000003"] = {date(1995, 1, 1): 1.0}
    server.published.via["LAUMT391746000000003"] = server.published.via["LAUMT391741000000003"]
    delivery = pull("unemployment_rate", level="metro", entities=["17460"])
    name = "metro/unemployment_rate/monthly"
    assert contents(delivery) == {name: {"17460": truth[name]["17460"]}}
    (notice,) = delivery.notices
    assert notice.check == "metro_boundary"
    assert "now published as 17410" in notice.message


def test_connecticuts_counties_and_planning_regions_are_separate_feeds(pull):
    feeds = pull("population", level="metro", entities=["25540"]).feeds
    spans = [(feed.priority, feed.observations["date"].dt.year().to_list()) for feed in feeds]
    assert spans == [(1, [2024, 2025]), (2, [2022, 2023])]


def test_wages_on_the_boundaries_of_the_day_are_warned_of(pull):
    (notice,) = pull("average_weekly_wage", level="metro", entities=["47900"]).notices
    assert notice.check == "metro_boundary"
    assert "boundaries of the day for 47900" in notice.message


def test_an_unknown_metro_is_reported_and_is_no_outage(pull):
    delivery = pull("population", "unemployment_rate", level="metro", entities=["99999", "47900"])
    assert [notice.check for notice in delivery.notices] == ["series_available"] * 2
    assert [list(entities) for entities in contents(delivery).values()] == [["47900"]] * 2


def test_named_metros_do_not_need_the_list_of_counties_for_bls(server, pull):
    server.fault("list1_2023", Reply(status=503))
    delivery = pull("unemployment_rate", level="metro", entities=["47900"])
    assert (len(delivery.feeds), outages(delivery)) == (1, [])
    assert "list1_2023" in outages(pull("unemployment_rate", level="metro", entities=["10180"]))[0]


def test_bls_files_two_metros_under_the_second_state_of_their_titles(server, pull):
    values = {date(2025, 1, 1): 4.0}
    for name in ("LAUMT171934000000003", "LAUMT394826000000003"):
        server.published.series["bls.series"][name] = values
        server.published.via[name] = server.published.via["LAUMT391741000000003"]
    delivery = pull("unemployment_rate", level="metro", entities=["19340", "48260"])
    assert contents(delivery) == {"metro/unemployment_rate/monthly": {"19340": values, "48260": values}}


def test_named_metros_outlive_the_census_bureaus_list_of_counties(server, pull):
    expected = contents(pull("population", "building_permits", level="metro", entities=["25540"]))
    server.fault("list1_2023", Reply(status=404))
    assert contents(pull("population", "building_permits", level="metro", entities=["25540"])) == expected
    assert len(expected) == 4


def test_the_catalogs_counties_cover_the_named_metros_once():
    counties = geography().counties
    assert counties.keys() == set(map(metros.current_code, entity_names("metro")))
    metro_of = {county: metro for metro, own in counties.items() for county in own}
    assert len(metro_of) == sum(map(len, counties.values()))
    for code, name in entity_names("metro").items():
        assert states()[name[-2:]].fips in {county[:2] for county in counties[metros.current_code(code)]}
    for parts in geography().bea_areas.values():
        assert len({metro_of.get(county) for county in parts}) == 1


def test_a_countys_zero_is_not_summed(server, pull):
    server.published.series["bea"]["CAINC1.zip", "CAINC1:2:population", "39007"][date(2022, 1, 1)] = 0.0
    found = contents(pull("population", level="metro", entities=["17460"]))["metro/population/annual"]
    assert [day.year for day in found["17460"]] == [2023, 2024, 2025]


def test_real_gdp_is_a_fisher_index_and_not_a_sum():
    real, nominal = yearly(a=[50, 100, 200], b=[100, 100, 100]), yearly(a=[100, 100, 100], b=[100, 100, 100])
    rows = bea_counties.chained(MEMBERS, real, nominal)
    before, after = (300 / 200 * 200 / 150) ** 0.5, (300 / 200 * 200 / 150) ** 0.5
    assert rows["value"].to_list() == pytest.approx([200 / before, 200, 200 * after], abs=1e-3)


def test_the_chain_does_not_cross_a_gap():
    values = yearly(a=[1, None, 3, 4], b=[1, 2, 3, 4])
    assert bea_counties.chained(MEMBERS, values, values).select("date", "value").rows() == [
        (date(2018, 1, 1), 6),
        (date(2019, 1, 1), 8),
    ]
