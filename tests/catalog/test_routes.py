import pytest
from pydantic import ValidationError

from cyclescope.catalog.routes import _expand, _members, routes


def test_a_family_has_a_route_for_each_variable_and_variant():
    by_name = {route.name: route for route in routes()}
    naics, sic = by_name["state/farm_gdp/annual"], by_name["national/farm_gdp/annual/sic"]
    assert (naics.via[0].id, naics.via[0].file, naics.priority) == ("SAGDP2:4:farm", "SAGDP.zip", 1)
    assert (sic.via[0].id, sic.via[0].file, sic.priority) == ("SAGDP2S:4:farm", "SAGDP_SIC.zip", 2)
    assert by_name["state/coal_production/annual"].via[0].options["facets"] == {"seriesId": ["CLPRP"]}


def test_a_text_is_an_id_at_fred_and_keeps_the_entity_open():
    (route,) = [route for route in routes() if route.name == "state/information_employment/monthly"]
    assert (route.via[0].dataset, route.via[0].id) == ("fred.series", "{postal}INFO")


def test_a_misspelt_key_of_a_member_is_refused():
    (entry,) = _members({"unit": "tons", "source": "Us", "via": ["{line}"], "each": {"coal": {"lien": "A"}}})
    with pytest.raises(ValidationError, match="lien"):
        list(_expand("state", entry))
