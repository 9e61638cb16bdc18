"""What the pipeline hands to the steps of an index, and what an analysis hands back."""

import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import polars as pl

from cyclescope.catalog.definitions import IndexDefinition
from cyclescope.models.core.held import Held


@dataclass(frozen=True)
class Share:
    """One entity's part of a step that was taken across all the entities of a pool."""

    tables: Mapping[str, pl.DataFrame] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    failure: str | None = None
    """Why it has no part."""
    held: Held = field(default_factory=dict)
    """The step's parameters."""


@dataclass(frozen=True)
class EntityInputs:
    """All that one fit may depend on.

    `indicators` and `references` have the columns `variable` (the indicator's name), `category`,
    `frequency`, `date` and `value`: transformed, not standardized, sorted by variable and date, finite,
    with no row for a gap. Weeks are dated by their Saturday, longer periods by their first day.
    """

    definition: IndexDefinition
    entity: str
    indicators: pl.DataFrame
    references: pl.DataFrame
    settings: Any
    """An instance of the index's settings model."""
    seed: int
    quick: bool
    share: Share | None = None
    """Of an index with a pool."""
    held: bytes | None = None
    """An earlier fit's `EntityFit.held`, at which the data are to be taken in without estimating."""

    def random_stream(self) -> np.random.SeedSequence:
        """The entity's own stream, so that its numbers depend on neither its company nor the threads."""
        name = self.definition.origin or self.definition.name
        return np.random.SeedSequence([self.seed, zlib.crc32(f"{name}/{self.entity}".encode())])


@dataclass(frozen=True)
class AnalysisInputs:
    """What an analysis across entities may depend on."""

    definition: IndexDefinition
    settings: Any
    read: Callable[[str], pl.DataFrame]
    """This index's rows of a table, for every published entity, also those not fitted in this run."""
    references: pl.DataFrame
    """As in EntityInputs, with an `entity` column."""
    side_tables: Mapping[str, pl.DataFrame]
    seed: int
    quick: bool
    references_of: Callable[[Sequence[str], Sequence[str]], pl.DataFrame] | None = None
    """Given entities, published or not, and names of references: their rows, however early or few."""


@dataclass(frozen=True)
class Analysis:
    tables: Mapping[str, pl.DataFrame] = field(default_factory=dict)
    """Each replaces all of this index's rows in its table. The warehouse adds `index_name`."""
    notes: tuple[str, ...] = ()
    """What was skipped, and what it needs."""
