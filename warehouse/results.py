"""What is stored of an index, entity by entity, so that one that fails keeps what it had."""

from collections.abc import Collection, Mapping
from datetime import date

import polars as pl
from duckdb import DuckDBPyConnection

from cyclescope.catalog.definitions import IndexDefinition
from cyclescope.warehouse import rows, tables

Frames = Mapping[str, pl.DataFrame]

_BATCH = 16  # entities whose rows are copied at once
_STORED_FITS = "intermediate.stored_fits"
_ADD_CHANGED_VALUES = """
insert into intermediate.edition_values by name
with entities as (select entity from intermediate.edition_runs where index_name = $index and run_id = $run_id),

before as (
    from intermediate.edition_values
    where index_name = $index and entity in (from entities)
    qualify run_id = max(run_id) over (partition by entity, date) and not removed
),

now as (from marts.indices where index_name = $index and entity in (from entities))

select $index as index_name, entity, $run_id as run_id, date, now.value, now.lower, now.upper,
    now.index_name is null as removed
from now full join before using (entity, date)
where (now.index_name, now.value, now.lower, now.upper)
    is distinct from (before.index_name, before.value, before.lower, before.upper)
order by entity, date
"""


def read(connection: DuckDBPyConnection, index: str, table: str) -> pl.DataFrame:
    """Return the index's rows of a stored table or of a view, without its name."""
    tables.rebuild(connection, [table])  # a new home has no view until its first run ends
    return rows.read(connection, table, index_name=index).drop("index_name")


def replace_tables(connection: DuckDBPyConnection, index: str, writer: str, frames: Frames, **labels: object) -> None:
    """Replace all that this step of the index wrote before, within `labels`, such as one entity."""
    for table in _written(connection, index, writer, frames):
        rows.replace(connection, table, frames.get(table, pl.DataFrame()), index_name=index, **labels)


def _written(connection: DuckDBPyConnection, index: str, writer: str, now: Collection[str]) -> list[str]:
    """Note the tables that this step writes now, and return them with those that it wrote before."""
    owner = {"index_name": index, "writer": writer}
    earlier = set(rows.read(connection, "intermediate.written_tables", **owner)["table_name"])
    new = pl.DataFrame({"table_name": sorted(set(now) - earlier)})
    rows.append(connection, "intermediate.written_tables", new, **owner)
    return sorted(earlier | set(now))


def retire(connection: DuckDBPyConnection, definition: IndexDefinition) -> None:
    """Remove the results that a user's file no longer describes. Past editions stay."""
    if definition.file is None:
        return
    name, meaning = definition.name, definition.model_dump(include={"unit", "level", "frequency", "estimator"})
    is_redefined = rows.read(connection, "marts.definitions", index_name=name, **meaning).is_empty()
    for entity in read(connection, name, "marts.fits")["entity"]:
        if is_redefined or not definition.covers(entity):
            replace_tables(connection, name, "fit", {}, entity=entity)
            for table in ("marts.fits", "marts.coverage", _STORED_FITS):
                rows.delete(connection, table, index_name=name, entity=entity)


def fingerprints(connection: DuckDBPyConnection, index: str) -> dict[str, str]:
    """Return the fingerprint of each entity whose latest attempt succeeded."""
    return dict(read(connection, index, "marts.fits").filter(status="ok").select("entity", "fingerprint").iter_rows())


def stored_fits(connection: DuckDBPyConnection, index: str) -> dict[str, pl.DataFrame]:
    return rows.by_entity(read(connection, index, _STORED_FITS))


def last_editions(connection: DuckDBPyConnection, index: str) -> dict[str, tuple[date, float, pl.DataFrame]]:
    """Return the date and value with which each published index ends, and the indicators that it was given."""
    query = "select entity, max(date), arg_max(value, date) from marts.indices where index_name = ? group by entity"
    indicators = read(connection, index, "marts.indicators")
    parts, none = rows.by_entity(indicators), indicators.clear()
    return {e: (day, value, parts.get(e, none)) for e, day, value in rows.query(connection, query, index).iter_rows()}


def add_editions(
    connection: DuckDBPyConnection, index: str, run_id: int, fits: Mapping[str, Frames], changes: Mapping[str, Frames]
) -> None:
    """Replace these entities' results with new tables. Their values and `changes` join the earlier editions'."""
    previous = read(connection, index, "marts.fits").select("entity", previous_run_id="run_id")
    for table in sorted({table for frames in changes.values() for table in frames}):
        if not (effects := rows.stacked(_of_table(changes, table))).is_empty():
            rows.append(connection, table, effects.join(previous, "entity", "left"), index_name=index, run_id=run_id)
    for table in _written(connection, index, "fit", {table for frames in fits.values() for table in frames}):
        replace_entities(connection, index, table, _of_table(fits, table))
    rows.append(
        connection, "intermediate.edition_runs", pl.DataFrame({"entity": list(fits)}), index_name=index, run_id=run_id
    )
    connection.execute(_ADD_CHANGED_VALUES, {"index": index, "run_id": run_id})


def replace_entities(connection: DuckDBPyConnection, index: str, table: str, frames: Frames) -> None:
    """Replace the rows of each entity that `frames` has."""
    connection.execute(f"delete from {table} where index_name = ? and entity in ?", [index, list(frames)])
    entities = list(frames)
    for first in range(0, len(entities), _BATCH):
        batch = {entity: frames[entity] for entity in entities[first : first + _BATCH]}
        rows.append(connection, table, rows.stacked(batch), index_name=index)


def _of_table(by_entity: Mapping[str, Frames], table: str) -> Frames:
    return {entity: frames.get(table, pl.DataFrame()) for entity, frames in by_entity.items()}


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
