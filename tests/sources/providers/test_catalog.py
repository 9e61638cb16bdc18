"""The catalog's routes: complete, consistent, and documented."""

import csv
from pathlib import Path

import pytest

from cyclescope.catalog.definitions import load_index
from cyclescope.catalog.index_file import index_names
from cyclescope.catalog.measures import variables
from cyclescope.catalog.places import NATION, entity_names, is_entity
from cyclescope.catalog.recipes import load_recipes
from cyclescope.catalog.routes import routes, unrouted
from cyclescope.sources.providers.inventory import inputs_page
from cyclescope.sources.providers.registry import PROVIDERS
from cyclescope.warehouse.harmonize.store import needs
from tests.sources.providers.apis import NOT_FOUND

ROUTED = {(route.level, route.variable) for route in routes()}
DECLARED = {(level, name) for entry in unrouted() for level in entry.levels for name in entry.variables}


@pytest.mark.parametrize("index", index_names())
def test_every_input_has_a_route_or_is_declared_without_one(index):
    definition = load_index(index)
    stand_ins = {
        (definition.level, choice.variable)
        for indicator in definition.indicators
        for choice in list(indicator.choices())[1:]
        if ("national", choice.variable) in ROUTED and choice.variable != indicator.variable
    }
    needed = {
        (need.level, need.variable)
        for need in needs(definition, definition.entities())
        if need.variable not in load_recipes().derived
    }
    assert needed - ROUTED - DECLARED - stand_ins == set()


def test_routes_are_consistent():
    assert len({route.name for route in routes()}) == len(routes())
    assert len({(r.level, r.variable, r.frequency, r.priority) for r in routes()}) == len(routes())
    assert {variable for _, variable in ROUTED | DECLARED} <= variables().keys()
    assert not ROUTED & DECLARED
    for route in routes():
        listed = [*route.entities, *route.except_entities]
        listed += [code for via in route.via for code in (*via.codes, *via.exceptions)]
        assert all(is_entity(route.level, code) and code != NATION for code in listed), route.name
        assert route.named_entities(), route.name


def test_the_routes_name_exactly_the_providers_datasets():
    offered = {f"{name}.{dataset}" for name, provider in PROVIDERS.items() for dataset in provider.datasets}
    assert {via.dataset for route in routes() for via in route.via} == offered


def test_the_page_of_inputs_is_current():
    page = Path(__file__).parents[3] / "docs" / "inputs.md"
    assert page.read_text(encoding="utf-8") == inputs_page(), "the page's first lines say how to write it anew"


def test_the_ids_asked_for_are_those_that_the_providers_document(shared, server, keys, pull):
    """The stand-in takes its ids from the catalog, so it cannot tell a wrong one."""
    with (shared / "providers" / "series_ids.csv").open(encoding="utf-8") as file:
        sheet = list(csv.DictReader(file))
    from_bls = ("nonfarm_employment", "unemployment_rate", "manufacturing_hours", "employment", "average_weekly_hours",
                 "goods_producing_employment", "private_service_employment", "government_employment")  # fmt: skip
    server.fault("api.stlouisfed.org", NOT_FOUND)
    server.fault("fredgraph", NOT_FOUND)
    pull(*from_bls, entities=["CA", "CT", "41180", *entity_names("sector")])
    asked = {name for call in server.asked("api.bls.gov") for name in call.body["seriesid"]}
    documented = {row["example"] for row in sheet if row["provider"] == "BLS"}
    assert documented - asked == {"LNS12034560", "SMU29160200500000003"}  # from FRED, and another metro's
