"""The folder that holds a warehouse, its report and its caches, and read-only access to it."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb
from duckdb import DuckDBPyConnection

from cyclescope.catalog.errors import WarehouseError
from cyclescope.warehouse import migrations
from cyclescope.warehouse.migrations import read_stamp

DEFAULT_HOME = Path("cyclescope-home")
SAMPLE_HOME = Path("cyclescope-sample")

OFFLINE: dict[str, str | bool | int | float | list[str]] = {"autoinstall_known_extensions": False}


@dataclass(frozen=True)
class Home:
    root: Path
    as_of: date | None = None
    """An as-of run has a warehouse and report of its own, and shares the rest."""

    @classmethod
    def at(cls, folder: Path | None, sample: bool = False, as_of: date | None = None) -> "Home":
        return cls((folder or (SAMPLE_HOME if sample else DEFAULT_HOME)).expanduser().absolute(), as_of)

    @property
    def results(self) -> Path:
        return self.root / "as-of" / self.as_of.isoformat() if self.as_of else self.root

    @property
    def warehouse(self) -> Path:
        return self.results / "warehouse.duckdb"

    @property
    def report(self) -> Path:
        return self.results / "report" / "index.html"

    @property
    def cache(self) -> Path:
        return self.root / "cache"


@contextmanager
def reading(home: Home) -> Iterator[DuckDBPyConnection]:
    """Open the warehouse with this release's tables. A file in an older format is read through a migrated copy."""
    with reading_as_stored(home) as connection:
        stamp = read_stamp(connection, str(home.warehouse))
        if stamp.format_version == migrations.FORMAT_VERSION:
            yield connection
            return
    with TemporaryDirectory(prefix="cyclescope-") as folder:
        copy = Home(Path(folder))
        try:
            copy_files(home, copy.warehouse)
            with duckdb.connect(copy.warehouse, config=OFFLINE) as connection:
                migrations.migrate(connection, read_stamp(connection, str(home.warehouse)))
        except (OSError, duckdb.Error) as error:
            reason = str(error).splitlines()[0]
            raise WarehouseError(
                f"{home.warehouse} is in an older format, and no copy could be migrated: {reason}."
            ) from None
        with reading_as_stored(copy) as connection:
            yield connection


@contextmanager
def reading_as_stored(home: Home) -> Iterator[DuckDBPyConnection]:
    """Open the file read-only. The connection does not block a run, and goes on seeing the file that it opened."""
    if not home.warehouse.exists():
        hint = " The simulated sample's is read with --sample." if Home.at(None, True).warehouse.exists() else ""
        raise WarehouseError(f"There is no warehouse at {home.warehouse}. `cyclescope run` makes one.{hint}")
    with duckdb.connect(config=OFFLINE) as connection:
        attach_read_only(connection, home.warehouse, "warehouse")
        connection.execute("use warehouse")
        read_stamp(connection, str(home.warehouse))
        yield connection


def copy_files(home: Home, copy: Path) -> None:
    """Copy the warehouse, with the write-ahead log that a client may have left behind."""
    shutil.copy(home.warehouse, copy)
    copy.chmod(copy.stat().st_mode | 0o200)  # a read-only file has a copy that can be written
    if log_of(home.warehouse).exists():
        shutil.copy(log_of(home.warehouse), log_of(copy))


def log_of(path: Path) -> Path:
    return path.with_name(path.name + ".wal")


def attach_read_only(connection: DuckDBPyConnection, path: Path, name: str) -> None:
    """Attaching, unlike connecting, never reuses this process's handle on a file that was since replaced."""
    quoted = str(path).replace("'", "''")
    try:
        connection.execute(f"attach '{quoted}' as {name} (type duckdb, read_only)")
    except duckdb.Error as error:
        if any(sign in str(error).lower() for sign in ("set lock", "already attached", "another process")):
            raise WarehouseError(
                f"Another program has {path} open for writing. Close it, or have it open the file read-only."
            ) from None
        raise damaged(path, error) from None


def damaged(path: Path, error: Exception) -> WarehouseError:
    return WarehouseError(
        f"{path} cannot be read ({str(error).splitlines()[0]}). Restore it from a backup, or move it away and "
        "run again to build a new one; stored revisions are then lost."
    )
