"""Copying marts out of the warehouse, as CSV, Parquet or a workbook."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Literal, cast, get_args

import duckdb
from duckdb import DuckDBPyConnection

from cyclescope.catalog.errors import InputError, suggestion
from cyclescope.catalog.places import typed_codes
from cyclescope.warehouse import tables, workbook
from cyclescope.warehouse.home import Home, reading
from cyclescope.warehouse.migrations import read_stamp

Format = Literal["csv", "parquet", "xlsx"]

# All the marts together are millions of rows, which no one wants in a workbook.
_WORKBOOK_TABLES = ["latest_readings", "indices", "recessions", "nowcasts", "weakness_index", "definitions", "entities"]
# By column, the rows of the chosen index and entities. Inputs belong to no index, so it keeps those of its level.
_FILTERS = {
    "index_name": "coalesce(index_name = getvariable('only_index'), true)",
    "level": "coalesce(list_contains(getvariable('only_levels'), level), true)",
    "entity": "coalesce(list_contains(getvariable('only_entities'), entity), true)",
    "check_name": "(run_id, check_name) not in "
    "(select (run_id, check_name) from marts.quality_checks where index_name != getvariable('only_index'))",
}
# A spreadsheet runs a cell that starts like this, and skips blanks before it.
_FORMULA_START = r"^([\s\pZ]*[=+\-@＝＋－＠]|[\t\r])"


@dataclass(frozen=True)
class Exported:
    files: list[Path]
    caveats: list[str]
    """What a reader of the numbers must be told, such as that they are simulated, stale or as of a past day."""


@dataclass(frozen=True)
class _Extract:
    table: tables.Table
    sql: str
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
) -> Exported:
    """Write the named marts, or by default all that have rows, to a file or into a folder."""
    target = target.expanduser()
    file_format, is_file = _format_of(target, file_format)
    if is_file and file_format != "xlsx" and len(set(names)) != 1:
        raise InputError(f"{target} can hold one table. Name one, or give a folder.")
    with reading(home) as connection:
        simulated = read_stamp(connection, str(home.warehouse)).simulated
        _set_filters(connection, index, entities)
        chosen = _chosen(connection, names, file_format, index)
        extracts = [_extract(connection, table, simulated) for table in chosen]
        extracts = [extract for extract in extracts if names or extract.rows]
        if not extracts:
            raise InputError(f"{home.warehouse} holds no results to export. `cyclescope run` makes them.")
        caveats = _caveats(connection, home, simulated)
        if file_format == "xlsx":
            files = [target if is_file else target / "cyclescope.xlsx"]
            _write_workbook(connection, extracts, caveats, files[0])
        else:
            files = [target if is_file else target / f"{extract.name}.{file_format}" for extract in extracts]
            for extract, path in zip(extracts, files, strict=True):
                _copy(connection, extract, file_format, path)
    return Exported(files, caveats)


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


def _set_filters(connection: DuckDBPyConnection, index: str | None, entities: Sequence[str] | None) -> None:
    """Set them as variables of the connection, so that the user's text never becomes SQL."""
    # A backtest needs no published index.
    held = "select index_name, entity from marts.fits union select index_name, entity from marts.backtests"
    fitted = connection.execute(held).fetchall()
    indices = sorted({name for name, _ in fitted})
    if index is not None and index not in indices:
        raise InputError(f"The warehouse holds no index {index!r}.{suggestion(index, indices)}")
    known = {entity for name, entity in fitted if index in (None, name)}
    typed = set(typed_codes(entities))
    if unknown := sorted(typed - {code.upper() for code in known}):
        raise InputError(f"{index or 'The warehouse'} has no entity {', '.join(map(repr, unknown))}.")
    codes = [code for code in known if code.upper() in typed] or None
    levels = "select if(level = 'region', [level], [level, 'national']) from marts.definitions where index_name = ?"
    connection.execute(f"set variable only_levels = ({levels})", [index])
    connection.execute("set variable only_index = ?::varchar", [index])
    connection.execute("set variable only_entities = ?::varchar[]", [codes])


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


def _extract(connection: DuckDBPyConnection, table: tables.Table, simulated: bool) -> _Extract:
    columns = tables.columns(connection, table.name)
    keys = set(columns) - ({"level"} if "index_name" in columns else set())  # in marts.indices it is a number
    condition = " and ".join(test for column, test in _FILTERS.items() if column in keys) or "true"
    source = f"from {table.name} where {condition}"
    mark = ", true as simulated" if simulated and "simulated" not in columns else ""
    order = ", ".join(f'"{column}"' for column in table.grain)
    rows = connection.execute(f"select count(*) {source}").fetchall()[0][0]
    return _Extract(table, f"select *{mark} {source} order by {order}", rows)


def _caveats(connection: DuckDBPyConnection, home: Home, simulated: bool) -> list[str]:
    fits = _extract(connection, tables.tables()["marts.fits"], simulated).sql
    troubles = ("quick", "status = 'stale'", "status = 'failed'", "status != 'failed' and not converged")
    counts = ", ".join(f"count(*) filter ({trouble})" for trouble in troubles)
    quick, stale, failed, unconverged = connection.execute(f"select {counts} from ({fits})").fetchall()[0]
    caveats = {
        "These numbers are simulated.": simulated,
        f"These numbers are as known on {home.as_of}.": home.as_of,
        f"{quick} of the fits were made with --quick, which is not for publication.": quick,
        f"{stale} of the fits are stale: the latest attempt failed. See marts.fits.": stale,
        f"{failed} of the fits failed and have no result. See marts.fits.": failed,
        f"{unconverged} of the fits did not converge. See marts.fits.": unconverged,
    }
    return [caveat for caveat, applies in caveats.items() if applies]


def _copy(connection: DuckDBPyConnection, extract: _Extract, file_format: Format, path: Path) -> None:
    sql = extract.sql
    if file_format == "csv":
        described = connection.sql(sql)
        cells = [
            f"""regexp_replace("{name}", '{_FORMULA_START}', '''\\1') as "{name}" """
            if kind == "VARCHAR"
            else f'"{name}"'
            for name, kind in zip(described.columns, map(str, described.types), strict=True)
        ]
        sql = f"select {', '.join(cells)} from ({sql})"
    with _replacing(path) as draft:
        connection.execute(f"copy ({sql}) to {tables.literal(str(draft))} (format {file_format})")


def _write_workbook(
    connection: DuckDBPyConnection, extracts: Sequence[_Extract], caveats: Sequence[str], path: Path
) -> None:
    for extract in extracts:
        if extract.rows > workbook.MOST_ROWS:
            raise InputError(
                f"{extract.table.name} has {extract.rows:,} rows, and a worksheet holds {workbook.MOST_ROWS:,}. "
                "Narrow it with --index or --entities, or export it as CSV or Parquet."
            )
    with _replacing(path) as draft:
        workbook.write(draft, [(extract.table, connection.sql(extract.sql)) for extract in extracts], caveats)


@contextmanager
def _replacing(path: Path) -> Iterator[Path]:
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
