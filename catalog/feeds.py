"""What every source hands to the warehouse: tidy observations with their provenance."""

from dataclasses import dataclass, field
from datetime import date
from typing import Literal

import polars as pl

from cyclescope.catalog.calendars import Frequency
from cyclescope.catalog.places import Level

Origin = Literal["file", "live", "sample"]

OBSERVATION_SCHEMA = pl.Schema({"entity": pl.String, "date": pl.Date, "value": pl.Float64, "vintage": pl.Date})


@dataclass(frozen=True)
class Feed:
    """One variable at one frequency from one file or provider route, for any number of entities.

    `observations` follows OBSERVATION_SCHEMA, with one row for each entity, date and vintage. Months,
    quarters and years carry their first day; weeks carry the last day of the provider's own week.
    `vintage` is the day the value was published, or null where the source does not say. A missing value
    has no row; a null value with a vintage says that the publisher withdrew it that day.
    """

    name: str
    """Stable from run to run and unique within its origin: a manifest's file, a provider route."""
    origin: Origin
    level: Level
    variable: str
    frequency: Frequency
    unit: str
    seasonally_adjusted: bool
    priority: int
    """Feeds of one level, variable and frequency are spliced, 1 on top, files above providers."""
    source: str
    """Who published the numbers, as shown in marts.series."""
    observations: pl.DataFrame
    standby: bool = False
    """Pulled only while the series' other routes fail, and retired when one of them delivers again."""


@dataclass(frozen=True)
class Notice:
    """Something a source wants the user to know. It becomes a warning in marts.quality_checks."""

    check: str
    """The kind, in snake case: `provider_reachable`, `scanning_error`."""
    message: str
    """Plain words that name the file and cell, or the provider and series."""
    cause: str = ""
    """Of a provider's failure: who failed, how, and what to do, without the list of series."""
    lost: frozenset[tuple[str, str]] = frozenset()
    """The variables and entities that the failure cost."""
    observation: tuple[str, date, float] | None = None
    """The entity, date and value that it doubts, so that a correction can settle it."""


@dataclass
class Delivery:
    feeds: list[Feed] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)
    side_tables: dict[str, pl.DataFrame] = field(default_factory=dict)
    """Tables that are not time series, by file stem, such as `metro_characteristics`."""

    def __add__(self, other: "Delivery") -> "Delivery":
        return Delivery(self.feeds + other.feeds, self.notices + other.notices, self.side_tables | other.side_tables)


@dataclass(frozen=True)
class Need:
    """A variable that the indices of a run can use, at any frequency."""

    level: Level
    variable: str
    entities: frozenset[str]
