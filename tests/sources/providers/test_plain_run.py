"""A run with no key and no contact address, which BLS's files refuse and its API allows 25 queries."""

from contextlib import closing
from datetime import date

import pytest

from cyclescope.catalog.places import entity_names
from cyclescope.catalog.routes import routes
from cyclescope.sources.http.client import Client
from cyclescope.sources.providers.metros import formulas
from cyclescope.sources.providers.query import Query
from cyclescope.sources.providers.survey import survey
from tests.sources.providers.apis import Reply
from tests.sources.providers.economy import contents, outages

METROS = tuple(entity_names("metro"))
FROM_BLS = [route for route in routes() if route.level == "metro" and route.via[0].dataset == "bls.series"]
VALUES = {date(year, 6, 1): float(year) for year in range(2008, 2026)}
RENAMED = ("14460", "17460", "25540", "39300")


@pytest.fixture(autouse=True)
def no_address(server, monkeypatch):
    monkeypatch.delenv("CYCLESCOPE_CONTACT_EMAIL")


def publish_metros(server, on_fred):
    series = server.published.series
    series["fred.series"].clear()
    for route in FROM_BLS:
        for via, metros in zip(route.via, (METROS, on_fred), strict=False):
            ids = formulas(Query(None, route, via, tuple(filter(via.serves, metros))))
            series[via.dataset] |= dict.fromkeys(ids.values(), VALUES)
            server.published.via |= dict.fromkeys(ids.values(), route.via[0])


def pull_metros(pull):
    return pull(*(route.variable for route in FROM_BLS), level="metro", entities=METROS)


def test_every_metro_gets_every_series_because_those_that_fred_lacks_share_queries(server, pull):
    publish_metros(server, on_fred=[metro for metro in METROS if metro not in RENAMED])
    assert contents(pull_metros(pull)) == {route.name: dict.fromkeys(METROS, VALUES) for route in FROM_BLS}
    assert server.bls_queries <= 7


def test_the_states_that_fred_lacks_do_not_use_up_the_metros_queries(server, pull, truth):
    series = server.published.series
    of_states = {name: values for name, values in series["fred.series"].items() if name[:2] in ("CA", "TX")}
    publish_metros(server, on_fred=())
    series["fred.series"] |= of_states
    lacking = [route for route in routes() if route.level == "state" and route.via[-1].file == "sm.data.1.AllData"]
    variables = [route.variable for route in (*lacking, *FROM_BLS)]
    found = contents(pull(*variables, entities=["CA", "MI", "TX", *RENAMED]))
    assert all(found.get(route.name) == dict.fromkeys(RENAMED, VALUES) for route in FROM_BLS)
    assert all(found[route.name] == truth[route.name] for route in lacking)


@pytest.mark.parametrize("as_of", [None, date(2020, 5, 1)])
def test_the_states_early_employment_needs_no_quota(server, pull, truth, as_of):
    server.bls_queries = 25
    server.published.spans["CANAN"] = [(date(2020, 3, 1), 5.0, date(2020, 4, 17), date.max)]
    name = "state/nonfarm_employment/monthly/unadjusted"
    assert contents(pull("nonfarm_employment", level="state", as_of=as_of)).get(name) == truth[name]


def test_what_bls_does_not_publish_for_a_state_is_not_asked_for(server, pull):
    delivery = pull("mining_logging_employment", "construction_employment", level="state", entities=["DE", "HI"])
    assert (delivery.feeds, delivery.notices, server.calls) == ([], [], [])


def test_without_fred_the_quota_goes_to_whole_series_in_the_catalogs_order(server, pull):
    publish_metros(server, on_fred=())
    server.fault("fredgraph", Reply(status=503))
    delivery = pull_metros(pull)
    served = ("unemployment_rate", "nonfarm_employment", "average_weekly_hours")
    assert contents(delivery) == {f"metro/{name}/monthly": dict.fromkeys(METROS, VALUES) for name in served}
    assert server.bls_queries <= 25
    (notice,) = (message for message in outages(delivery) if "25 queries" in message)
    assert "set BLS_API_KEY" in notice and "metro/government_employment/monthly" in notice


def test_a_discontinued_copy_gives_way_to_one_that_goes_on(server, pull, truth):
    series = server.published.series["fred.series"]
    series["WASH911URN"] = {day: 1.0 for day in series["WASH911URN"] if day.year < 2015}
    del series["LAUMT114790000000003"]
    name = "metro/unemployment_rate/monthly"
    assert contents(pull("unemployment_rate", level="metro")) == {name: truth[name]}


def test_a_warning_names_the_entities_that_were_lost(server, pull):
    del server.published.series["fred.series"]["LAUMT092554000000003"]
    server.bls_queries = 25
    assert (
        "Not updated: metro/unemployment_rate/monthly (25540)." in outages(pull("unemployment_rate", level="metro"))[0]
    )


def test_checking_the_sources_leaves_the_quota_to_the_run(server, tmp_path):
    with closing(Client(tmp_path, server.clock)) as client:
        findings = survey(client, ["bls"], ["CA"])
    refused = [one for one in findings if one.status == "failed"]
    assert refused and all("CYCLESCOPE_CONTACT_EMAIL" in one.detail for one in refused)
    assert server.bls_queries == 0
