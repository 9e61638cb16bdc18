"""Copying marts out of the warehouse, as CSV, Parquet or a workbook."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Literal, cast, get_args

import duckdb
import polars as pl
from duckdb import DuckDBPyConnection

from cyclescope.catalog.errors import InputError, suggestion
from cyclescope.warehouse import rows, selection, tables, workbook
from cyclescope.warehouse.home import Home, reading
from cyclescope.warehouse.migrations import read_stamp
from cyclescope.warehouse.selection import Day, Selection
from cyclescope.warehouse.wide import wide

Format = Literal["csv", "parquet", "xlsx"]

# All the marts together are millions of rows, which no one wants in a workbook.
_WORKBOOK_TABLES = ["latest_readings", "indices", "recessions", "nowcasts", "weakness_index", "definitions", "entities"]
# Their `value` is the index itself. Other marts' values have units of their own.
_IN_THE_INDEX_UNIT = ("marts.indices", "marts.latest_readings", "marts.editions")
_UNITS = {"level": "the index's level, as its method page defines it", "growth": "log percent over the period before"}
_ADDED = {
    "name": "The entity's name.",
    "unit": "What the values mean.",
    "caution": "Withheld: the fit does not describe the entity. Thin: the value rests on almost no data.",
    "simulated": "The numbers are simulated.",
}
# A spreadsheet runs a cell that starts like this, and skips blanks before it.
_FORMULA_START = r"^([\s\pZ]*[=+\-@＝＋－＠]|[\t\r])"


@dataclass(frozen=True)
class Layout:
    wide: bool = False
    """marts.indices alone, with a row for each date and a column for each entity."""
    column: str = "value"
    """What a wide table holds."""
    names: bool = False
    units: bool = False


@dataclass(frozen=True)
class Exported:
    files: list[Path]
    caveats: list[str]
    """What a reader of the numbers must be told, such as that they are simulated, stale or as of a past day."""


@dataclass(frozen=True)
class _Extract:
    table: tables.Table
    source: str | pl.DataFrame
    """A query, or a frame whose headings are the user's text and so stay out of SQL."""
    rows: int

    @property
    def name(self) -> str:
        return self.table.name.removeprefix("marts.")


def export(
    home: Home,
    target: Path,
    names: Sequence[str] = (),
    file_format: Format | None = None,
    index: str | None = None,
    entities: Sequence[str] | None = None,
    start: Day = None,
    end: Day = None,
    layout: Layout | None = None,
) -> Exported:
    """Write the named marts, or by default all that have rows, to a file or into a folder."""
    target, layout = target.expanduser(), layout or Layout()
    file_format, is_file = _format_of(target, file_format)
    if layout.wide and {name.lower().removeprefix("marts.") for name in names} - {"indices"}:
        raise InputError("--wide lays out marts.indices, and no other table.")
    if layout.column != "value" and not layout.wide:
        raise InputError("--column chooses what a wide table holds. Add --wide.")
    if is_file and file_format != "xlsx" and len(set(names)) != 1 and not layout.wide:
        raise InputError(f"{target} can hold one table. Name one, or give a folder.")
    with reading(home) as connection:
        simulated = read_stamp(connection, str(home.warehouse)).simulated
        chosen = selection.select(connection, index, entities, start, end)
        if layout.wide:
            extracts = [_wide_extract(connection, chosen, layout, simulated)]
        else:
            marts = _chosen(connection, names, file_format, index)
            extracts = [_extract(connection, table, layout, simulated) for table in marts]
        extracts = [extract for extract in extracts if names or extract.rows]
        if not extracts:
            raise InputError(f"{home.warehouse} holds no results to export. `cyclescope run` makes them.")
        caveats = selection.caveats(connection, home)
        if file_format == "xlsx":
            files = [target if is_file else target / "cyclescope.xlsx"]
            _write_workbook(connection, extracts, caveats, files[0])
        else:
            files = [target if is_file else target / f"{extract.name}.{file_format}" for extract in extracts]
            for extract, path in zip(extracts, files, strict=True):
                with replacing(path) as draft:
                    if isinstance(extract.source, str):
                        _copy(connection, extract.source, file_format, draft)
                    else:
                        _write_frame(extract.source, file_format, draft)
    return Exported(files, caveats)


def defused(texts: Sequence[str]) -> list[str]:
    """Texts for the cells of a CSV file, none of which a spreadsheet will run."""
    return pl.Series(texts, dtype=pl.String).str.replace(_FORMULA_START, "'$1").to_list()


def _format_of(target: Path, asked: Format | None) -> tuple[Format, bool]:
    """Return the format, and whether the target is a file."""
    suffix = target.suffix.lower().removeprefix(".")
    if target.is_dir() or suffix not in get_args(Format):
        if not target.is_dir() and (target.exists() or suffix.isalpha()):
            raise InputError(f"{target} is neither a folder nor a .csv, .parquet or .xlsx file.")
        return asked or "csv", False
    if asked not in (None, suffix):
        raise InputError(f"{target} is not the name of a {asked} file.")
    return cast(Format, suffix), True


def _chosen(
    connection: DuckDBPyConnection, names: Sequence[str], file_format: Format, index: str | None
) -> list[tables.Table]:
    marts = {name.removeprefix("marts."): tables.tables()[name] for name in tables.in_layers("marts")}
    asked = list(dict.fromkeys(name.lower().removeprefix("marts.") for name in names))
    for name in asked:
        if name not in marts:
            raise InputError(f"There is no mart {name!r}.{suggestion(name, marts)}")
        if index and (owner := marts[name].released_for) not in (None, index):
            raise InputError(f"marts.{name} belongs to {owner}, not to {index}. Export {marts[name].source}.")
    if not asked:
        own = (name for name, table in marts.items() if not index or table.released_for in (None, index))
        asked = _WORKBOOK_TABLES if file_format == "xlsx" else sorted(own)
    chosen, present = [marts[name] for name in asked], tables.existing(connection)
    general = [tables.tables()[t.source] if index and t.released_for not in (None, index) else t for t in chosen]
    return [table for table in general if table.name in present]


def _extract(connection: DuckDBPyConnection, table: tables.Table, layout: Layout, simulated: bool) -> _Extract:
    """Added columns follow the mart's own, which keep their places."""
    columns, source = tables.columns(connection, table.name), selection.chosen_rows(connection, table.name)
    owner = "own.index_name" if "index_name" in columns else table.released_for and tables.literal(table.released_for)
    is_index, added = table.name in _IN_THE_INDEX_UNIT, {}
    if layout.names and "entity" in columns and owner:
        added["name"] = f"(select name from marts.entities where index_name = {owner} and entity = own.entity)"
    if layout.units and is_index:
        added["unit"] = "(select unit from marts.definitions where index_name = own.index_name)"
    if (layout.names or layout.units) and is_index and "run_id" not in columns:
        same = "index_name = own.index_name and entity = own.entity and date = own.date"
        added["caution"] = f"(select caution from ({selection.CAUTIONS}) where {same})"
    if simulated:
        added["simulated"] = "true"
    added = {name: sql for name, sql in added.items() if name not in columns}
    cells = ", ".join(["*", *(f"{sql} as {name}" for name, sql in added.items())])
    order = ", ".join(f'"{column}"' for column in table.grain)
    count = connection.execute(f"select count(*) {source}").fetchall()[0][0]
    described = replace(table, column_descriptions=table.column_descriptions | {name: _ADDED[name] for name in added})
    return _Extract(described, f"select {cells} from ({source}) as own order by {order}", count)


def _wide_extract(connection: DuckDBPyConnection, chosen: Selection, layout: Layout, simulated: bool) -> _Extract:
    frame = wide(connection, chosen, layout.column, layout.names)
    definition = rows.read(connection, "marts.definitions", index_name=chosen.index).row(0, named=True)
    unit = _UNITS.get(layout.column, definition["unit"])
    if layout.units:
        frame = frame.with_columns(unit=pl.lit(unit))
    notes = [
        "; ".join(f"{heading}: {caution}" for heading, caution in row.items() if caution) or None
        for row in wide(connection, chosen, "caution", layout.names).drop("date").iter_rows(named=True)
    ]
    if any(notes):
        frame = frame.with_columns(caution=pl.Series(notes, dtype=pl.String))
    if simulated:
        frame = frame.with_columns(simulated=True)
    table = tables.tables()["marts.indices"]
    described = replace(
        table,
        description=f"{definition['title']} ({layout.column}). Unit: {unit}.",
        grain=("date",),
        column_descriptions={"date": table.column_descriptions["date"], **_ADDED},
    )
    return _Extract(described, frame, frame.height)


def _write_frame(frame: pl.DataFrame, file_format: Format, path: Path) -> None:
    if file_format == "parquet":
        frame.write_parquet(path)
        return
    columns = [pl.Series(defused(column.to_list())) if column.dtype == pl.String else column for column in frame]
    with path.open("wb") as file:  # as a row, since two headings may be equal once defused
        pl.DataFrame([defused(frame.columns)], orient="row").write_csv(file, include_header=False)
        pl.DataFrame({str(n): column for n, column in enumerate(columns)}).write_csv(file, include_header=False)


def _copy(connection: DuckDBPyConnection, sql: str, file_format: Format, path: Path) -> None:
    if file_format == "csv":
        described = connection.sql(sql)
        cells = [
            f"""regexp_replace("{name}", '{_FORMULA_START}', '''\\1') as "{name}" """
            if kind == "VARCHAR"
            else f'"{name}"'
            for name, kind in zip(described.columns, map(str, described.types), strict=True)
        ]
        sql = f"select {', '.join(cells)} from ({sql})"
    connection.execute(f"copy ({sql}) to {tables.literal(str(path))} (format {file_format})")


def _write_workbook(
    connection: DuckDBPyConnection, extracts: Sequence[_Extract], caveats: Sequence[str], path: Path
) -> None:
    for extract in extracts:
        if extract.rows > workbook.MOST_ROWS:
            raise InputError(
                f"{extract.table.name} has {extract.rows:,} rows, and a worksheet holds {workbook.MOST_ROWS:,}. "
                "Narrow it with --index, --entities or --start, or export it as CSV or Parquet."
            )
    sheets = [
        (one.table, connection.sql(one.source) if isinstance(one.source, str) else one.source) for one in extracts
    ]
    with replacing(path) as draft:
        workbook.write(draft, sheets, caveats)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a file to write, which takes the place of `path` only when it is complete."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(prefix=".export-", dir=path.parent) as folder:
            draft = Path(folder).absolute() / "draft"
            yield draft
            draft.replace(path)
    except (OSError, duckdb.IOException) as error:
        reason = getattr(error, "strerror", None) or str(error).splitlines()[0]
        raise InputError(f"{path} could not be written: {reason}.") from None
