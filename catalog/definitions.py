"""An index as data. A built-in index is a user's file that ships in `indices/`."""

from collections.abc import Iterable
from datetime import date
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from pydantic import Field

from cyclescope.catalog import indicators
from cyclescope.catalog.calendars import Frequency
from cyclescope.catalog.errors import InputError, suggestion
from cyclescope.catalog.index_file import (
    Dating,
    EstimatorName,
    ScaleMethod,
    Schedule,
    index_names,
    shipped_file,
    shipped_form,
)
from cyclescope.catalog.indicators import Declared, Indicator
from cyclescope.catalog.places import NATION, Level, entity_name, entity_names, is_entity, state_of
from cyclescope.catalog.resolver import METHODS, resolve

if TYPE_CHECKING:
    IndexName = str
else:
    IndexName = Literal[tuple(index_names())]  # so that a flow's form offers them


class IndexDefinition(Declared):
    """An index file with its defaults filled in. docs/your-own-index.md describes the keys."""

    name: str
    file: str | None = Field(None, exclude=True)
    """A user's file, for messages. Moving it changes no result."""
    origin: str | None = None
    """The built-in index that it is or extends, whose arithmetic and random streams it has."""
    title: str
    unit: str
    level: Level
    frequency: Frequency
    start: date
    """Indicators before this day are dropped, after they were transformed."""
    names: dict[str, str]
    """The entities to fit, by code."""
    is_open: bool = False
    """It also fits other entities of its level, when asked for them by name."""
    nation: str | None = NATION
    """The entity whose series serve deflators and `national` indicators."""
    minimum_indicators: int
    minimum_observations: dict[Frequency, int]
    """An indicator with fewer counts as missing."""
    indicators: tuple[Indicator, ...]
    references: tuple[Indicator, ...] = ()
    """Series that are not fitted but scale, weight or validate the index. The scale is among them."""
    own_series: Indicator | None = None
    """A pattern for users' indicators: each daily or weekly variable outside the catalog whose name starts with
    its `variable` becomes one."""
    estimator: EstimatorName
    sign: dict[str, int] = {}
    """By indicator, 1 if the index rises with it and -1 if it falls. If empty, the index rises with its scale."""
    sign_by_vote: bool = False
    """The sign is that of the majority of these, and none of them is required."""
    scale: Indicator | None = None
    scale_method: ScaleMethod = "moments"
    average_until: int | None = None
    """Zero is the index's mean through this year, so that new data do not move it."""
    base_year: int | None = None
    """The year in which the level is 100, if not the first."""
    recessions: Dating = "none"
    target: str | None = None
    """The indicator or variable that is nowcast."""
    target_series: Indicator | None = None
    """The target's level, unless the estimator nowcasts it. It and its predictors are among the references."""
    total: str | None = None
    """The entity to whose target the others' add up."""
    analyses: tuple[str, ...] = ()
    settings: dict[str, Any] = {}
    """Changes to the defaults, which the recipe validates."""
    schedule: Schedule | None = None
    wording: dict[str, Any] = {}

    @property
    def method(self) -> str:
        """The built-in index whose estimator it uses."""
        return self.origin or METHODS[self.estimator]

    @property
    def paper(self) -> str:
        return shipped_form(self.method).paper or ""

    @property
    def is_year_on_year(self) -> bool:
        return indicators.is_year_on_year(self.frequency, self.indicators)

    @property
    def is_growth(self) -> bool:
        return indicators.is_growth(self.frequency, self.indicators, self.scale) and self.scale_method != "centered"

    @property
    def has_backtest(self) -> bool:
        return bool(self.target) or self.recessions == "markov_switching"

    def without_analyses(self) -> "IndexDefinition":
        """Without the references that only the analyses read, which a backtest need not make at every origin."""
        kept = tuple(reference for reference in self.references if reference.category not in self.analyses)
        return self.model_copy(update={"references": kept})

    def entities(self) -> list[str]:
        return list(self.names)

    def pool(self) -> list[str]:
        """The entities that are estimated together, whichever are asked for; none if each stands alone."""
        if self.total is None and self.estimator != "pooled":
            return []
        parts = self.names if self.level == "region" else entity_names(self.level)
        return list(dict.fromkeys([*parts, *self.names, *([self.total] if self.total else [])]))

    def with_pool(self, entities: Iterable[str]) -> list[str]:
        """The entities whose data are needed to fit these."""
        return list(dict.fromkeys([*entities, *self.pool()]))

    def covers(self, entity: str) -> bool:
        return entity in self.names or (self.is_open and entity != NATION and is_entity(self.level, entity))

    def name_of(self, entity: str) -> str:
        return self.names.get(entity) or entity_name(self.level, entity)

    def source_of(self, indicator: Indicator, entity: str) -> str:
        """The entity whose series it takes."""
        if indicator.statewide:
            return state_of(entity) or entity
        return self.nation if indicator.national and self.nation else entity


def is_index_file(argument: str) -> bool:
    return argument.lower().endswith(".toml")


def load_index_file(path: Path, as_paper: bool = False) -> IndexDefinition:
    return IndexDefinition(**resolve(path.expanduser(), as_paper))


@cache
def load_index(name: str) -> IndexDefinition:
    known = index_names()
    if name not in known:
        raise InputError(f"Unknown index {name!r}. The indices are {', '.join(known)}.{suggestion(name, known)}")
    return load_index_file(shipped_file(name))
