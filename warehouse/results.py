"""What is stored of an index, entity by entity, so that one that fails keeps what it had."""

from collections.abc import Mapping
from datetime import date

import polars as pl
from duckdb import DuckDBPyConnection

from cyclescope.catalog.definitions import IndexDefinition
from cyclescope.warehouse import rows, tables

Frames = Mapping[str, pl.DataFrame]


def read(connection: DuckDBPyConnection, index: str, table: str) -> pl.DataFrame:
    """Return the index's rows of a stored table or of a view, without its name."""
    tables.rebuild(connection, [table])  # a new home has no view until its first run ends
    return rows.read(connection, table, index_name=index).drop("index_name")


def replace_tables(connection: DuckDBPyConnection, index: str, writer: str, frames: Frames, **labels: object) -> None:
    """Replace all that this step of the index wrote before, within `labels`, such as one entity."""
    owner = {"index_name": index, "writer": writer}
    earlier = set(rows.read(connection, "intermediate.written_tables", **owner)["table_name"])
    new = pl.DataFrame({"table_name": sorted(set(frames) - earlier)})
    rows.append(connection, "intermediate.written_tables", new, **owner)
    for table in sorted(earlier | set(frames)):
        rows.replace(connection, table, frames.get(table, pl.DataFrame()), index_name=index, **labels)


def retire(connection: DuckDBPyConnection, definition: IndexDefinition) -> None:
    """Remove the results that a user's file no longer describes. Past editions stay."""
    if definition.file is None:
        return
    name, meaning = definition.name, definition.model_dump(include={"unit", "level", "frequency", "estimator"})
    is_redefined = rows.read(connection, "marts.definitions", index_name=name, **meaning).is_empty()
    for entity in read(connection, name, "marts.fits")["entity"]:
        if is_redefined or not definition.covers(entity):
            replace_tables(connection, name, "fit", {}, entity=entity)
            for table in ("marts.fits", "marts.coverage"):
                rows.delete(connection, table, index_name=name, entity=entity)


def fingerprints(connection: DuckDBPyConnection, index: str) -> dict[str, str]:
    """Return the fingerprint of each entity whose latest attempt succeeded."""
    return dict(read(connection, index, "marts.fits").filter(status="ok").select("entity", "fingerprint").iter_rows())


def last_edition(connection: DuckDBPyConnection, index: str, entity: str) -> tuple[date, float, pl.DataFrame] | None:
    """Return the date and value with which the published index ends, and the indicators that it was given."""
    published = rows.read(connection, "marts.indices", index_name=index, entity=entity)
    indicators = rows.read(connection, "marts.indicators", index_name=index, entity=entity)
    return (published["date"][-1], published["value"][-1], indicators) if published.height else None


def add_edition(
    connection: DuckDBPyConnection, index: str, entity: str, run_id: int, frames: Frames, changes: Frames
) -> None:
    """Replace the entity's result with a new fit's tables. Its values and `changes` join the earlier editions'."""
    labels = {"index_name": index, "entity": entity}
    previous = rows.read(connection, "marts.fits", **labels)["run_id"].max()
    edition = frames["marts.indices"].select("^(date|value|lower|upper)$")
    rows.append(connection, "marts.editions", edition, run_id=run_id, **labels)
    for table, effects in changes.items():
        rows.append(connection, table, effects, run_id=run_id, previous_run_id=previous, **labels)
    replace_tables(connection, index, "fit", frames, entity=entity)


def mark_failed(
    connection: DuckDBPyConnection, index: str, entity: str, message: str, indicators: pl.DataFrame | None = None
) -> bool:
    """Record the failure. Return whether the entity keeps an earlier result, now marked stale.

    A stale result keeps the indicators that made it. Without one, those that could not be fitted are stored.
    """
    fit = rows.read(connection, "marts.fits", index_name=index, entity=entity).filter(pl.col("status") != "failed")
    keeps_result = not fit.is_empty()
    if not keeps_result and indicators is not None:
        replace_tables(connection, index, "fit", {"marts.indicators": indicators}, entity=entity)
    record = fit if keeps_result else pl.DataFrame({"converged": [False]})
    record = record.with_columns(status=pl.lit("stale" if keeps_result else "failed"), message=pl.lit(message))
    rows.replace(connection, "marts.fits", record, index_name=index, entity=entity)
    return keeps_result


def store_coverage(connection: DuckDBPyConnection, index: str, entity: str, coverage: pl.DataFrame) -> None:
    """Record what became of each indicator in the latest attempt, whether or not it succeeded."""
    rows.replace(connection, "marts.coverage", coverage.drop("undefined"), index_name=index, entity=entity)


def store_definition(connection: DuckDBPyConnection, definition: IndexDefinition, band_probability: float) -> None:
    """Describe the index, and name each entity that it has tried to fit."""
    name, nation = definition.name, definition.nation
    described = definition.model_dump(include={"title", "unit", "level", "frequency", "estimator"})
    described |= {"method": definition.method, "paper": definition.paper, "band_probability": band_probability}
    described |= {"dating": definition.recessions, "analyses": list(definition.analyses)}
    rows.replace(connection, "marts.definitions", pl.DataFrame([described]), index_name=name)
    entities = read(connection, name, "marts.fits")["entity"]
    names = [{"entity": e, "name": definition.name_of(e), "is_nation": e == nation} for e in entities]
    rows.replace(connection, "marts.entities", pl.DataFrame(names), index_name=name)
