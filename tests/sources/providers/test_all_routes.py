"""Every route of the catalog against the stand-in."""

import pytest

from cyclescope.catalog.feeds import OBSERVATION_SCHEMA
from cyclescope.catalog.routes import routes
from tests.sources.providers.apis import APIS, KEYS, Reply
from tests.sources.providers.economy import contents, outages


def published(truth):
    return {route.name: truth[route.name] for route in routes() if not route.standby}


def test_without_keys_every_route_delivers_what_was_published_and_nothing_twice(server, pull, truth):
    first = pull()
    assert not outages(first)
    assert contents(first) == published(truth)
    assert {notice.check for notice in first.notices} == {"metro_boundary"}
    assert all(feed.observations.schema == OBSERVATION_SCHEMA for feed in first.feeds)

    server.calls.clear()
    assert contents(pull()) == contents(first)
    file_calls = [call for call in server.calls if not call.address.startswith(tuple(APIS))]
    assert sum(call.status == 304 for call in file_calls) > 30
    assert [call.address for call in file_calls if call.status == 200] == []


def test_with_keys_the_apis_deliver_the_same_and_no_key_is_stored(server, keys, pull, truth, tmp_path):
    assert contents(pull()) == published(truth)
    for api in ("api.stlouisfed.org", "api.bls.gov", "apps.bea.gov/api", "api.eia.gov/v2"):
        assert server.asked(api)
    for keyless in ("fredgraph", "download.bls.gov", "regional/zip", "bulk", "hist_xls"):
        assert not server.asked(keyless)
    stored = b"".join(path.read_bytes() + bytes(path) for path in tmp_path.rglob("*") if path.is_file()).lower()
    assert b"redacted" in stored
    assert not [key for key in KEYS.values() if key.lower().encode() in stored]


@pytest.mark.parametrize(
    ("down", "level", "variable"),
    [
        ("oui.doleta.gov", "state", "continued_claims"),
        ("download.bls.gov", "state", "nonfarm_employment"),
        ("download.bls.gov", "sector", "employment"),
        ("download.bls.gov", "metro", "unemployment_rate"),
        ("fred.stlouisfed.org", "state", "manufacturing_hours"),
        ("fred.stlouisfed.org", "national", "unemployment_rate"),
        ("fred.stlouisfed.org", "national", "real_exports"),
        ("fred.stlouisfed.org", "national", "real_personal_income_less_transfers"),
        ("fred.stlouisfed.org", "national", "retail_sales_ex_autos_unadjusted"),
        ("www.census.gov", "state", "business_applications"),
        ("www.fhfa.gov", "state", "house_price_index"),
        ("api.eia.gov/bulk", "state", "electricity_sales"),
        ("hist_xls", "state", "gasoline_price"),
        ("hist_xls", "national", "crude_oil_production"),
    ],
)
def test_a_fallback_gives_the_same_feed(server, pull, down, level, variable):
    before = contents(pull(variable, level=level))
    server.fault(down, Reply(b"<html>Down for maintenance</html>", 503))
    after = pull(variable, level=level)
    assert contents(after) == before
    assert all("Fetched another way" in message for message in outages(after)) and outages(after)


def test_gdp_by_industry_falls_back_on_the_api(server, keys, pull, truth):
    server.fault("ValueAdded.xlsx", Reply(status=500))
    name = "sector/real_gdp/quarterly"
    assert contents(pull("real_gdp", level="sector")) == {name: truth[name]}


@pytest.mark.parametrize(
    ("down", "name"),
    [
        ("apps.bea.gov", "state/wages_and_salaries/quarterly/fred"),
        ("fred", "state/building_permits/monthly/unadjusted"),
    ],
)
def test_a_standby_is_a_feed_of_its_own(server, pull, truth, down, name):
    server.fault(down, Reply(status=503))
    assert contents(pull(name.split("/")[1], level="state")) == {name: truth[name]}


def test_a_sector_without_adjusted_revenue_gets_the_unadjusted(server, pull, truth):
    series = server.published.series["fred.series"]
    del series["REV71AMSA"], series["REV71ALLEST144QSA"]
    name = "sector/revenue/quarterly/unadjusted"
    assert contents(pull("revenue", level="sector")).get(name) == {"71": truth[name]["71"]}
