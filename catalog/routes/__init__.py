"""Where each input comes from: the provider series in `<level>.toml`, and the inputs that have none.

One `[[route]]` may stand for several: one for each variable of its table `each`, times each of its `variants`.
Their keys are laid over the route's, or fill the `{key}` in its `via`. A via that is only a text is an id at FRED.
"""

import tomllib
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from cyclescope.catalog.calendars import Frequency
from cyclescope.catalog.families import filled
from cyclescope.catalog.indicators import Declared
from cyclescope.catalog.places import NATION, Level, entity_names, is_entity

_FOLDER = Path(__file__).parent
ROUTED_LEVELS: tuple[Level, ...] = ("state", "metro", "sector", "national")

_COUNTY_DATASETS = ("bea.counties", "bls.qcew", "census.permits", "fdic.banks")


class Via(Declared):
    """One provider's copy of a route's series."""

    dataset: str = "fred.series"
    """`provider.dataset`, as in sources/providers/registry.py."""
    id: str
    """A series, table line or column; `A + B` and `A - B` combine several. `{postal}` and `{fips}` stand for
    the state (of a metro, its first), `{metro}` for a metro's code, `{code}` for its entry in `codes`."""
    codes: dict[str, str] = Field(default_factory=dict)
    """If given, only these entities are served. In a file, it may be the name of a table of geography.toml."""
    exceptions: dict[str, str] = Field(default_factory=dict)
    """The whole id, for entities that break the pattern."""
    file: str = ""
    """The bulk file that holds the series."""
    start: int = 1990
    """The first year to ask for, where a provider must be asked period by period."""
    scale: float = 1
    """From the provider's unit to the route's."""
    monthly: bool = False
    """The provider has months, and the annual route takes the mean of each finished year."""
    options: dict[str, Any] = Field(default_factory=dict)
    """What else the dataset's module needs to know; its docstring says."""
    verified: bool = True
    """False for an id that is only inferred from the provider's naming scheme."""

    @property
    def provider(self) -> str:
        return self.dataset.partition(".")[0]

    def serves(self, entity: str) -> bool:
        return not self.codes or entity in self.codes or entity in self.exceptions


class Route(Declared):
    """One published series. Its `via` are copies of the same numbers, tried in order for each entity;
    a series defined differently is another route, which the warehouse splices by priority."""

    level: Level
    variable: str
    frequency: Frequency = "monthly"
    label: str = ""
    """Tells routes of one level, variable and frequency apart."""
    unit: str
    adjusted: bool = False
    priority: int = 1
    source: str
    via: tuple[Via, ...] = Field(min_length=1)
    entities: tuple[str, ...] = ()
    """If given, the only ones that have the series."""
    except_entities: tuple[str, ...] = ()
    """Those that are known to lack it."""
    ended: str = ""
    """When the publisher stopped; the history is still fetched."""
    required: bool = False
    """An index or its deflator cannot do without it, so it has a second provider and is fetched first."""
    sparse: bool = False
    """Only some entities have it, as with a crop, and no warning names the others."""
    standby: bool = False
    """Fetched only for entities that the variable's other routes at this frequency did not deliver."""
    former_counties: bool = False
    """Sum Connecticut's counties, which the providers have replaced by planning regions."""
    boundaries_of_the_day: bool = False
    """The publisher redraws metros without revising the past, so a run warns of it."""
    note: str = ""

    @property
    def name(self) -> str:
        return "/".join(filter(None, (self.level, self.variable, self.frequency, self.label)))

    def serves(self, entity: str) -> bool:
        if (entity == NATION) != (self.level == "national") or not is_entity(self.level, entity):
            return False
        listed = (not self.entities or entity in self.entities) and entity not in self.except_entities
        return listed and any(via.serves(entity) for via in self.via)

    def named_entities(self) -> list[str]:
        """The catalog's entities that it serves."""
        return [code for code in (*entity_names(self.level), NATION) if self.serves(code)]


class Unrouted(Declared):
    """An input that no connector fetches; a user supplies it in a data folder."""

    levels: tuple[Level, ...]
    variables: tuple[str, ...]
    state: Literal["private", "historical", "manual", "ended"]
    """`manual` is public, but has no stable address or layout that a program could rely on."""
    source: str
    note: str = ""


class Geography(Declared):
    successors: dict[str, str]
    """A metro's former code to its code in the 2023 delineation."""
    former_counties: dict[str, tuple[str, ...]]
    """Connecticut's metros before the planning regions."""
    bea_areas: dict[str, tuple[str, ...]]
    """BEA's areas that merge a county with its independent cities."""
    counties: dict[str, tuple[str, ...]]
    """Of the named metros, by their 2023 code."""
    bls_states: dict[str, str]
    """The metros that BLS does not file under the first state of their title."""
    fred_metros: dict[str, str]
    """How FRED's ids of a metro begin."""


def _read(name: str) -> dict[str, Any]:
    return tomllib.loads((_FOLDER / f"{name}.toml").read_text(encoding="utf-8"))


@cache
def geography() -> Geography:
    return Geography.model_validate(_read("geography"))


@cache
def unrouted() -> tuple[Unrouted, ...]:
    return tuple(Unrouted.model_validate(entry) for entry in _read("unrouted")["input"])


@cache
def routes() -> tuple[Route, ...]:
    entries = ((level, entry) for level in ROUTED_LEVELS for entry in _read(level)["route"])
    return tuple(route for level, family in entries for entry in _members(family) for route in _expand(level, entry))


def vias_in(file: str) -> list[Via]:
    """All that the catalog takes from a bulk file, so that one pass over it serves every route."""
    return [via for route in routes() for via in route.via if via.file == file]


def _members(family: dict[str, Any]) -> Iterator[dict[str, Any]]:
    each, variants = family.pop("each", None) or {family["variable"]: {}}, family.pop("variants", [{}])
    for variable, own in each.items():
        for variant in variants:
            entry = family | own | variant | {"variable": variable}
            vias = [{"id": via} if isinstance(via, str) else via for via in entry["via"]]
            words = {key: entry.pop(key) for key in own | variant if f"{{{key}}}" in str(vias)}
            yield entry | {"via": filled(vias, words)}


def _expand(level: Level, entry: dict[str, Any]) -> Iterator[Route]:
    """An entry's route, with its twin for the nation or for Connecticut's former counties."""
    also_national = entry.pop("also_national", False)
    for via in entry["via"]:
        if isinstance(via.get("codes"), str):
            via["codes"] = getattr(geography(), via["codes"])
    route = Route.model_validate(entry | {"level": level})
    yield route
    if also_national:
        yield route.model_copy(update={"level": "national", "entities": ()})
    if level == "metro" and route.via[0].dataset in _COUNTY_DATASETS:
        yield route.model_copy(
            update={
                "label": "former_counties",
                "former_counties": True,
                "priority": route.priority + 1,
                "entities": tuple(geography().former_counties),
                "ended": "2023",
                "required": False,
                "source": f"{route.source}, former counties",
            }
        )
