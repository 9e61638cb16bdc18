import pytest

from cyclescope.catalog.definitions import load_index
from cyclescope.catalog.index_file import index_names
from cyclescope.catalog.measures import variables
from cyclescope.catalog.places import is_entity


@pytest.mark.parametrize("name", index_names())
def test_an_index_names_only_catalogued_variables_and_entities(name):
    definition = load_index(name)
    for declared in (*definition.indicators, *definition.references):
        for indicator in declared.choices():
            assert {indicator.variable, indicator.deflator} - {""} <= variables().keys()
            assert all(
                is_entity(definition.level, e) for e in (*(indicator.entities or ()), *indicator.except_entities)
            )


@pytest.mark.parametrize("name", index_names())
def test_no_entity_has_two_indicators_of_one_name(name):
    definition = load_index(name)
    for entity in definition.entities():
        names = [indicator.name for indicator in definition.indicators if indicator.applies_to(entity)]
        assert len(names) == len(set(names)) >= definition.minimum_indicators


def test_the_weekly_index_covers_the_fifty_states_and_the_nation():
    entities = load_index("state_weekly").entities()
    assert len(entities) == 51 and "US" in entities and "DC" not in entities
