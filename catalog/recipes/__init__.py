"""How historical series are put together, read from the TOML files of this folder."""

import tomllib
from collections.abc import Mapping
from datetime import date
from functools import cache
from graphlib import TopologicalSorter
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, model_validator

from cyclescope.catalog.calendars import Frequency
from cyclescope.catalog.families import for_each_crop
from cyclescope.catalog.indicators import Declared
from cyclescope.catalog.places import Level


class Term(Declared):
    """An input of a recipe; a bare name will do."""

    variable: str
    nation: Literal["never", "always", "if_absent"] = "never"
    """When the nation's series is taken for the entity's."""
    lag: int = Field(0, ge=0)
    weight: float = Field(1.0, gt=0)

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, declared: Any) -> Any:
        return {"variable": declared} if isinstance(declared, str) else declared


class Recipe(Declared):
    """A variable's own observations come first; its recipe supplies the years they lack."""

    method: Literal["sum", "product", "ratio", "chain", "splice", "denton"]
    inputs: tuple[Term, ...] = Field(min_length=1)
    minimum_parts: int = Field(1, ge=1)
    """A chain leaves out the years that have fewer of its inputs."""
    base_year: int | None = None
    """Express the result as an index that is 100 in this year."""

    @model_validator(mode="after")
    def _ratio_of_two(self) -> "Recipe":
        if self.method == "ratio" and len(self.inputs) != 2:
            raise ValueError("a ratio has two inputs")
        return self


class Merge(Declared):
    """Until a date `entity` was reported without `other`. Before `since`, `other` was all there was."""

    entity: str
    other: str
    since: date
    until: date


class Split(Declared):
    """Until a date `whole` covered all of `parts`."""

    whole: str
    parts: tuple[str, ...]
    until: date


class Scope(Declared):
    """The series that recipes and gap filling apply to."""

    levels: tuple[Level, ...]
    frequency: Frequency
    interpolate_single_gaps: bool


class NationFromStates(Declared):
    variables: tuple[str, ...]
    minimum_states: int


class Recipes(Declared):
    scope: Scope
    derived: Mapping[str, Recipe]
    nation_from_states: NationFromStates
    merges: tuple[Merge, ...]
    splits: tuple[Split, ...]
    weights: Mapping[str, str]
    """For an amount that is an average, the variable that weights it across places."""
    rate_weight: str
    """The same for every variable of the kind `rate` that `weights` leaves out."""

    @model_validator(mode="after")
    def _no_cycles(self) -> "Recipes":
        uses = {name: [term.variable for term in recipe.inputs] for name, recipe in self.derived.items()}
        TopologicalSorter(uses).prepare()
        return self


@cache
def load_recipes() -> Recipes:
    declared: dict[str, Any] = {}
    for path in sorted(Path(__file__).parent.glob("*.toml")):
        declared |= tomllib.loads(path.read_text(encoding="utf-8"))
    derived = (pair for name, recipe in declared["derived"].items() for pair in for_each_crop([name, recipe]))
    return Recipes.model_validate(declared | {"derived": dict(derived)})
