import errno
import shutil
import subprocess
import sys
import threading
from datetime import date

import duckdb
import pytest

from cyclescope.catalog.errors import InputError, WarehouseError
from cyclescope.warehouse import loading, migrations, tables
from cyclescope.warehouse.home import Home, reading
from cyclescope.warehouse.publish import building
from cyclescope.warehouse.query import querying
from tests.warehouse.support import feed


def add_run(home, run_id):
    with building(home, False) as connection:
        connection.execute("insert into marts.runs (run_id) values (?)", [run_id])


def run_ids(home):
    with reading(home) as connection:
        return [row[0] for row in connection.execute("select run_id from marts.runs order by 1").fetchall()]


def client(home, statements, read_only=False):
    """Another process that has run the statements and still holds the file."""
    script = (
        "import duckdb, sys; c = duckdb.connect(sys.argv[1], read_only=sys.argv[3] == 'True'); c.execute(sys.argv[2]);"
        "print(flush=True); input(); print(c.execute('select count(*) from marts.runs').fetchone()[0])"
    )
    command = [sys.executable, "-c", script, home.warehouse, statements, str(read_only)]
    process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
    assert process.stdout.readline() == "\n"
    return process


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    home = Home(tmp_path_factory.mktemp("first"))
    add_run(home, 1)
    with building(home, False) as connection:
        loading.select_known(connection, 1, False, None)
    return home


@pytest.fixture
def home(first_run, tmp_path):
    return Home(shutil.copytree(first_run.root, tmp_path / "it's a home"))


def test_a_failed_run_leaves_the_file_as_it_was_and_nothing_behind(home):
    before = home.warehouse.read_bytes()
    with pytest.raises(ZeroDivisionError), building(home, False) as connection:
        connection.execute("delete from marts.runs")
        raise ZeroDivisionError
    assert home.warehouse.read_bytes() == before and not (home.root / "building").exists()


def test_an_open_reader_does_not_block_a_run_and_keeps_its_view(home):
    with client(home, "select 1", read_only=True) as reader:
        add_run(home, 2)
        assert reader.communicate("\n")[0].strip() == "1"
    assert run_ids(home) == [1, 2]


def test_an_open_writer_stops_the_run_and_what_it_wrote_survives_even_its_death(home):
    with client(home, "create table marts.mine as select 42 as answer") as writer:
        with pytest.raises(WarehouseError, match="open for writing"):
            add_run(home, 2)
        writer.kill()
    assert home.warehouse.with_suffix(".duckdb.wal").exists()
    add_run(home, 2)
    with reading(home) as connection:
        assert connection.execute("from marts.mine").fetchall() == [(42,)]


def test_a_writer_cannot_start_during_a_run_that_would_overwrite_its_work(home):
    attempt = [sys.executable, "-c", "import duckdb, sys; duckdb.connect(sys.argv[1])", home.warehouse]
    with building(home, False):
        assert "lock" in subprocess.run(attempt, capture_output=True, text=True).stderr


def test_two_runs_at_once_queue_and_both_are_kept(home):
    runs = [threading.Thread(target=add_run, args=(home, run_id)) for run_id in (2, 3)]
    for run in runs:
        run.start()
    for run in runs:
        run.join()
    assert run_ids(home) == [1, 2, 3]


@pytest.mark.parametrize("failing", ["shutil.copy", "os.fsync"])
def test_a_full_disk_is_explained_and_costs_nothing(home, monkeypatch, failing):
    def full(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(failing, full)
    with pytest.raises(WarehouseError, match=r"No space left.*unchanged"):
        add_run(home, 2)
    assert run_ids(home) == [1]


FILLING = """
import resource, sys
from pathlib import Path
from cyclescope.catalog.errors import WarehouseError
from cyclescope.warehouse.home import Home
from cyclescope.warehouse.publish import building

home = Home(Path(sys.argv[1]))
resource.setrlimit(resource.RLIMIT_FSIZE, [home.warehouse.stat().st_size + 1_000_000] * 2)
try:
    with building(home, False) as connection:
        connection.execute("create table filler as select random() from range(2_000_000)")
except WarehouseError as error:
    print(error)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_room_that_runs_out_while_duckdb_writes_is_explained_and_costs_nothing(home):
    assert "unchanged" in subprocess.check_output([sys.executable, "-c", FILLING, home.root], text=True)
    add_run(home, 2)
    assert run_ids(home) == [1, 2]


@pytest.mark.parametrize(
    "damage",
    [lambda b: b[: len(b) // 2], lambda b: b[:13_000] + bytes(len(b) - 13_000), lambda b: b"text", lambda b: b""],
)
def test_a_damaged_warehouse_is_named_and_not_touched(home, damage):
    damaged = damage(home.warehouse.read_bytes())
    home.warehouse.write_bytes(damaged)
    with pytest.raises(WarehouseError, match=r"cannot be read.*move it away"):
        add_run(home, 2)
    assert home.warehouse.read_bytes() == damaged


def test_simulated_and_real_data_never_share_a_home(home, tmp_path):
    with pytest.raises(InputError, match="holds real data"), building(home, True):
        pass
    with building(Home(tmp_path / "sample", date(2020, 1, 1)), True):
        pass
    with pytest.raises(InputError, match="holds simulated data"):
        add_run(Home(tmp_path / "sample"), 1)


def test_an_older_format_is_migrated_in_order_and_a_newer_one_refused(home, monkeypatch):
    version = migrations.FORMAT_VERSION
    steps = {
        version + 2: lambda connection: connection.execute("update marts.runs set run_id = run_id * 10"),
        version + 1: lambda connection: connection.execute("update marts.runs set run_id = run_id + 1"),
    }
    with monkeypatch.context() as later_release:
        later_release.setattr(migrations, "FORMAT_VERSION", version + 2)
        later_release.setattr(migrations, "MIGRATIONS", steps)
        add_run(home, 30)
        add_run(home, 40)
        assert run_ids(home) == [20, 30, 40]
    with pytest.raises(WarehouseError, match="newer Cyclescope"):
        add_run(home, 50)


def test_someone_elses_database_is_not_taken_over(tmp_path):
    duckdb.connect(tmp_path / "warehouse.duckdb").close()
    with pytest.raises(WarehouseError, match="not a Cyclescope warehouse"):
        add_run(Home(tmp_path), 1)


def test_an_as_of_run_takes_the_stored_observations_and_none_of_the_results(home):
    with building(home, False) as connection:
        loading.load(connection, [feed([("CA", "2020-01-01", 1)])], 1, date(2020, 4, 1))
    before, past = home.warehouse.read_bytes(), Home(home.root, date(2020, 5, 1))
    for _ in range(2):
        with building(past, False) as connection:
            assert connection.execute("select value from staging.observations").fetchall() == [(1,)]
    assert run_ids(past) == [] and home.warehouse.read_bytes() == before


def test_a_query_that_became_a_view_or_a_table_replaces_what_it_was(home):
    with building(home, False) as connection:
        connection.execute("create table marts.series as select 1; create view marts.latest_readings as select 1")
        tables.rebuild(connection, ["marts.series", "marts.latest_readings"])
        assert [tables.existing(connection)[f"marts.{name}"] for name in ("series", "latest_readings")] == [
            "view",
            "table",
        ]


@pytest.mark.parametrize(
    "query", ["delete from marts.runs", "select 1; select 2", "copy marts.runs to 'x.csv'", "selec", "from nowhere"]
)
def test_a_users_query_can_only_read(home, query):
    with pytest.raises(InputError), querying(home, query):
        pass
    assert run_ids(home) == [1]
