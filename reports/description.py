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
    target_frequency: str = "monthly"
    wording: Wording = Wording()


def describe(definition: IndexDefinition) -> Description:
    frequencies = {indicator.name: indicator.frequency for indicator in definition.indicators}
    return Description(
        **definition.model_dump(include={"title", "unit", "level", "frequency"}),
        argument=Path(definition.file).name if definition.file else definition.name,
        paper=definition.paper,
        is_nationwide=definition.level == "state" and states().keys() - definition.names.keys() <= {"DC"},
        target_frequency="quarterly"
        if definition.target_series
        else frequencies.get(definition.target or "", "monthly"),
        wording=wording_of(definition),
    )


def store_description(connection: DuckDBPyConnection, definition: IndexDefinition) -> None:
    row = pl.DataFrame({"description": [describe(definition).model_dump_json()]})
    rows.replace(connection, "intermediate.descriptions", row, index_name=definition.name)
