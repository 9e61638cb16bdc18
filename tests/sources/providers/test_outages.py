"""A keyless first run outlives any one provider, and says why when it cannot."""

import polars as pl
import pytest

from cyclescope.catalog.definitions import index_names, load_index
from cyclescope.catalog.routes import routes
from cyclescope.sources.live import explain_absence
from tests.sources.providers import economy
from tests.sources.providers.apis import Reply
from tests.sources.providers.economy import contents, outages

REQUIRED = [route for route in routes() if route.required]


def test_what_an_index_requires_is_marked_in_the_routes_and_has_two_providers():
    marked = {(route.level, route.variable, route.frequency) for route in REQUIRED}
    for definition in map(load_index, index_names()):
        for one in (one for one in (*definition.indicators, *definition.references) if one.required):
            assert ("national" if one.national else definition.level, one.variable, one.frequency) in marked
    for series in marked:
        own = [route for route in routes() if (route.level, route.variable, route.frequency) == series]
        assert len({via.provider for route in own if route.required or route.standby for via in route.via}) > 1, series


@pytest.mark.parametrize("address", [True, False], ids=["with an address", "without"])
@pytest.mark.parametrize("provider", ["bea", "bls", "census", "fred"])
def test_every_required_series_arrives_with_one_provider_down(server, pull, truth, monkeypatch, provider, address):
    if not address:
        monkeypatch.delenv("CYCLESCOPE_CONTACT_EMAIL")
    server.take_down(provider)
    found = contents(pull(*{route.variable for route in REQUIRED}, entities=["CA", "MI", "TX", "US"]))
    for route in (route for route in REQUIRED if route.level != "metro"):
        assert found[route.name] == truth[route.name], route.name


def test_without_fred_the_keyless_quota_covers_the_payrolls_of_all_states_and_the_nation(server, pull, monkeypatch):
    monkeypatch.delenv("CYCLESCOPE_CONTACT_EMAIL")
    months = dict.fromkeys(pl.date_range(pl.date(1990, 1, 1), pl.date(2025, 1, 1), "1y", eager=True), 5.0)
    of_bls = [route for route in routes() if route.level == "state" and "bls.series" in {v.dataset for v in route.via}]
    for route in of_bls:
        server.published.add(route, dict.fromkeys(route.named_entities(), months))
    server.take_down("fred")
    everywhere = [*of_bls[0].named_entities(), "US"]
    found = contents(pull("consumer_price_index", *{route.variable for route in of_bls}, entities=everywhere))
    assert len(found["state/nonfarm_employment/monthly"]) == 51
    assert {"national/nonfarm_employment/monthly", "national/consumer_price_index/monthly"} <= found.keys()


def test_a_provider_is_asked_for_the_required_series_first(server, pull):
    pull("exports", "imports", "industrial_production", "real_gdp", "pce_price_index", level="national")
    assert {call.query["id"] for call in server.calls[:3]} == {"GDPC1", "GDPCA", "PCEPI"}
    assert len(server.calls) == 6


def test_the_retail_workbook_is_the_last_resort(server, pull, truth):
    server.take_down("fred")
    server.fault("adv44Y72", Reply(status=404))
    name = "national/retail_sales_ex_autos/monthly"
    assert contents(pull("retail_sales_ex_autos")) == {name: truth[name]}


def test_a_failure_names_its_cause_and_the_key_that_would_help(server, pull, monkeypatch):
    server.take_down("fred")
    (message,) = outages(pull("exports", level="state"))
    assert message.startswith("FRED downloads: HTTP 403. Set FRED_API_KEY ")
    assert "--data DIR --live" in message
    monkeypatch.setenv("FRED_API_KEY", "a key that is set")
    assert not [message for message in outages(pull("exports", level="state")) if "Set FRED_API_KEY" in message]


def test_only_failures_that_cost_a_need_explain_its_absence(server, pull):
    server.take_down("fred")
    server.take_down("dol")
    notices = pull("exports", "real_gdp", "continued_claims", entities=["TX", "23", "US"]).notices
    explained = explain_absence(notices, economy.needs("exports", level="state"))
    assert "FRED downloads: HTTP 403" in explained and "DOL" not in explained
    assert explain_absence(notices, economy.needs("real_gdp", level="national")) == ""
