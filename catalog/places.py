"""The entities that series and indices describe: states, metros, sectors and the nation."""

import csv
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Literal, get_args

from cyclescope.catalog.errors import InputError

Level = Literal["state", "metro", "sector", "national", "region"]
"""A region is a place that a user's index declares; the other levels are of the United States."""
LEVELS: tuple[Level, ...] = get_args(Level)
NATION = "US"

_FOLDER = Path(__file__).parent / "entities"


@dataclass(frozen=True)
class State:
    code: str
    name: str
    fips: str
    region: str
    division: str


def _rows(name: str) -> list[dict[str, str]]:
    with (_FOLDER / f"{name}.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@cache
def states() -> Mapping[str, State]:
    """The 50 states and the District of Columbia, by postal code."""
    return {row["code"]: State(**row) for row in _rows("states")}


@cache
def metro_coordinates() -> Mapping[str, tuple[float, float]]:
    """The latitude and longitude of each named metro's principal city."""
    return {row["code"]: (float(row["latitude"]), float(row["longitude"])) for row in _rows("metros")}


@cache
def territories() -> Mapping[str, str]:
    """Former territories that are not one state of today; their series are at the state level."""
    return {row["code"]: row["name"] for row in _rows("territories")}


@cache
def entity_names(level: Level) -> Mapping[str, str]:
    """Code to name, without the nation. Of the metros only the 50 largest are named."""
    if level in ("national", "region"):
        return {}
    return {row["code"]: row["name"] for row in _rows(f"{level}s")}


def entity_name(level: Level, code: str) -> str:
    return "United States" if code == NATION else entity_names(level).get(code, code)


def state_of(metro: str) -> str | None:
    """The state of its main city, in which a metro's name ends."""
    return entity_names("metro").get(metro, "").rpartition(", ")[2][:2] or None


def typed_codes(typed: Sequence[str] | None) -> list[str]:
    """The distinct codes of `--entities`, in upper case; none if it was not given."""
    codes = list(dict.fromkeys(code.strip().upper() for code in typed or () if code.strip()))
    if typed and not codes:
        raise InputError("--entities names no entity. Give codes separated by commas, such as CA,TX.")
    return codes


def level_of(level: Level, code: str) -> Level:
    """Where an entity's series are kept. Among a user's regions, US is a code like any other."""
    return "national" if code == NATION and level != "region" else level


def is_entity(level: Level, code: str) -> bool:
    if level == "metro" and len(code) == 5 and code.isascii() and code.isdigit():
        return True
    return code == NATION or code in entity_names(level)
