"""Building in a copy of the warehouse, which replaces the published file in one step or not at all."""

import os
import shutil
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection
from filelock import FileLock, Timeout

from cyclescope.catalog.errors import InputError, WarehouseError
from cyclescope.warehouse import migrations, tables
from cyclescope.warehouse.home import OFFLINE, Home, attach_read_only, copy_files, damaged, log_of, reading_as_stored

_WORKING_COPY = OFFLINE | {"storage_compatibility_version": "v1.0.0", "memory_limit": "400MB"}


@contextmanager
def exclusive(home: Home, on_wait: Callable[[str], None] = lambda message: None) -> Iterator[None]:
    """Let one run at a time into a home; others queue. The system frees the lock of a run that was killed."""
    if "?" in os.path.realpath(home.root):  # DuckDB would put its write-ahead log before the mark, outside the home
        raise InputError(
            f"{home.root} cannot be a home: DuckDB cannot write to a path with a ?. Choose another --home."
        )
    try:
        home.root.mkdir(parents=True, exist_ok=True)
        lock = FileLock(home.root / "run.lock", is_singleton=True)
        try:
            lock.acquire(timeout=0)
        except Timeout:
            on_wait(f"Waiting for another run in {home.root} to finish.")
            lock.acquire()
    except OSError as error:
        raise WarehouseError(f"{home.root} cannot be used as a home: {error.strerror}.") from None
    try:
        yield
    finally:
        lock.release()


def refuse_mixing(home: Home, simulated: bool) -> None:
    """Simulated and real numbers never share a home."""
    as_of_files = sorted(home.root.glob("as-of/*/warehouse.duckdb"))
    for stored in [Home(home.root), *(Home(path.parent) for path in as_of_files[:1])]:
        if stored.warehouse.exists():
            with reading_as_stored(stored) as connection:
                if migrations.read_stamp(connection, str(stored.warehouse)).simulated != simulated:
                    held, asked = ("real data", "simulated data") if simulated else ("simulated data", "real data")
                    raise InputError(f"{home.root} holds {held}, so it cannot take {asked}. Choose another --home.")
            return


@contextmanager
def building(home: Home, simulated: bool) -> Iterator[DuckDBPyConnection]:
    """Connect to the working copy, which is published if the block ends without an error."""
    # The copy has the same name in another folder, because DuckDB names the catalog after the file.
    scratch = home.results / "building"
    copy = scratch / home.warehouse.name
    with exclusive(home):
        refuse_mixing(home, simulated)
        try:
            shutil.rmtree(scratch, ignore_errors=True)
            scratch.mkdir(parents=True)
            with ExitStack() as stack:
                existed = home.warehouse.exists()
                if existed:
                    _copy_and_hold(home, copy, stack)
                connection = stack.enter_context(duckdb.connect(copy, config=_WORKING_COPY))
                _prepare(connection, home, simulated, existed)
                yield connection
                connection.execute("checkpoint")
            _replace(copy, home.warehouse)
        except (OSError, duckdb.IOException, duckdb.FatalException, duckdb.TransactionException) as error:
            if "checksum" in str(error).lower():
                raise damaged(home.warehouse, error) from None
            raise WarehouseError(
                f"The run could not write in {home.results}: {str(error).splitlines()[0]}. It needs room for a "
                "second copy of the warehouse. The published one is unchanged."
            ) from None
        finally:
            shutil.rmtree(scratch, ignore_errors=True)


def _copy_and_hold(home: Home, copy: Path, stack: ExitStack) -> None:
    """Copy the file, then keep it open to read: that shuts out writers, whose work the copy would overwrite."""
    files = [path for path in (home.warehouse, log_of(home.warehouse)) if path.exists()]
    before = [path.stat().st_mtime_ns for path in files]
    copy_files(home, copy)
    stack.enter_context(reading_as_stored(home))
    if before != [path.stat().st_mtime_ns if path.exists() else None for path in files]:
        raise WarehouseError(f"Another program wrote to {home.warehouse} just now. Run again when it is done.")


def _prepare(connection: DuckDBPyConnection, home: Home, simulated: bool, existed: bool) -> None:
    if not existed:
        migrations.stamp_new(connection, simulated)
    migrations.migrate(connection, migrations.read_stamp(connection, str(home.warehouse)))
    present = Home(home.root).warehouse
    if home.as_of and present.exists():
        _take_staging(connection, present)


def _take_staging(connection: DuckDBPyConnection, present: Path) -> None:
    """An as-of run starts from all that the present warehouse has ever loaded, and from none of its results."""
    attach_read_only(connection, present, "present")
    for name in tables.in_layers("staging"):
        if tables.tables()[name].is_stored:
            connection.execute(f"delete from {name}; insert into {name} by name from present.{name}")
    connection.execute("detach present")


def _replace(copy: Path, target: Path) -> None:
    with copy.open("rb+") as file:
        os.fsync(file.fileno())
    # The copy has absorbed a log that a client left behind; beside the new file it would corrupt it.
    log_of(target).unlink(missing_ok=True)
    try:
        copy.replace(target)
    except PermissionError:
        raise WarehouseError(f"{target} cannot be replaced. On Windows, close the programs that read it.") from None
