"""What the report takes from an index's definition. A run stores it, as the report reads only the warehouse."""

from pathlib import Path

import polars as pl
from duckdb import DuckDBPyConnection
from pydantic import BaseModel

from cyclescope.catalog.definitions import IndexDefinition
from cyclescope.catalog.places import Level, states
from cyclescope.catalog.wording import Wording, wording_of
from cyclescope.warehouse import rows


class Description(BaseModel):
    title: str
    unit: str
    level: Level
    frequency: str
    paper: str
    argument: str = ""
    """What names it on the command line."""
    is_nationwide: bool = False
    """It has every state, so that their GDP is the nation's."""
    is_pooled: bool = False
    """Its value is growth in percent, which can be compared across entities."""
    is_ranked: bool = True
    """Not so an index of the states that measures each against its own past."""
    target: str | None = None
    target_frequency: str = "monthly"
    wording: Wording = Wording()


def describe(definition: IndexDefinition) -> Description:
    frequencies = {indicator.name: indicator.frequency for indicator in definition.indicators}
    is_against_own_past = definition.estimator != "pooled" and (
        definition.scale is None or definition.scale_method == "centered"
    )
    return Description(
        **definition.model_dump(include={"title", "unit", "level", "frequency"}),
        argument=Path(definition.file).name if definition.file else definition.name,
        paper=definition.paper,
        is_pooled=definition.estimator == "pooled",
        is_ranked=not (definition.level == "state" and is_against_own_past),
        target=definition.target,
        is_nationwide=definition.level == "state" and states().keys() - definition.names.keys() <= {"DC"},
        target_frequency="quarterly"
        if definition.target_series
        else frequencies.get(definition.target or "", "monthly"),
        wording=wording_of(definition),
    )


def store_description(connection: DuckDBPyConnection, definition: IndexDefinition) -> None:
    row = pl.DataFrame({"description": [describe(definition).model_dump_json()]})
    rows.replace(connection, "intermediate.descriptions", row, index_name=definition.name)
