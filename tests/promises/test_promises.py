"""The two promises: a released warehouse opens whole, and a program written against the release keeps its answers."""

import json
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from pathlib import Path

import duckdb
import openpyxl
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from benchmarks.release import RELEASE, unpack_release
from cyclescope.warehouse import tables
from cyclescope.warehouse.home import Home, reading, reading_as_stored
from cyclescope.warehouse.migrations import FORMAT_VERSION, read_stamp
from cyclescope.warehouse.publish import building
from tests.flows.support import query, run_command

# These say when, where and by which code a run was made.
OF_THE_RUN = {
    "marts.runs": ["started_at", "seconds", "version", "settings", "inputs"],
    "marts.fits": ["seconds", "fingerprint"],
    "marts.coverage": ["reason", "series"],  # prose, and the names of derived series
}
# A later release may add checks and inputs and reword findings, and the released marts.splices had repeats.
MAY_GAIN_ROWS = {
    "marts.quality_checks": ["run_id", "check_name", "layer", "index_name", "severity", "passed"],
    "marts.quality_findings": ["run_id", "check_name", "entity", "variable", "date"],
    "marts.splices": ["level", "entity", "variable", "frequency", "source", "method", "first_date", "last_date"],
    "marts.series": ["level", "entity", "variable", "frequency", "date", "value", "source", "method"],
}
# Indices whose released results were wrong and have been corrected, with the program's files that show them.
CORRECTED = {
    "state_weekly": ["california", "weakness_index", "query_1", "query_2", "query_3", "query_5", "query_6"],
    "retail_weekly": ["fit_retail"],
    "state_annual": ["annual_eras"],
}
# Their samplers make other draws from the same posterior, so they agree within Monte Carlo error.
SAMPLED = ("fit_weekly_index.", "fit_annual_index.")
USERS_OWN = """
    create table marts.mine as select 42 as answer;
    create table marts.forecasts as select 43 as answer;
    create view main.deepest as select max(total_depth) from marts.metro_phases;
"""


@pytest.fixture(scope="module")
def release(pytestconfig):
    """The released source, kept in pytest's cache so that its kernels are compiled once."""
    return unpack_release(pytestconfig.cache.mkdir(f"release-{RELEASE}")) or pytest.skip("needs the git history")


@pytest.fixture(scope="module")
def answers(release, prefect_server, tmp_path_factory):
    """The folders in which the same program ran on the release and on this source."""
    then, now = tmp_path_factory.mktemp("then"), tmp_path_factory.mktemp("now")
    program = [sys.executable, Path(__file__).with_name("program.py"), release / "docs"]

    def run(folder, path):
        environment = os.environ | path | {"PREFECT_API_URL": prefect_server}
        finished = subprocess.run(program, cwd=folder, env=environment, capture_output=True, text=True)
        assert finished.returncode == 0, finished.stderr[-3000:]

    with ThreadPoolExecutor(2) as pool:
        list(pool.map(run, (then, now), ({"PYTHONPATH": str(release.parent)}, {})))
    return then, now


@pytest.fixture(scope="module")
def released(answers):
    """By name, the columns with their types, the grain and the rows of each table and view that the release wrote."""
    listing = """
        select schema_name || '.' || table_name, comment from duckdb_tables()
        union all select schema_name || '.' || view_name, comment from duckdb_views() where not internal
    """
    with reading_as_stored(home_in(answers[0])) as connection:
        assert read_stamp(connection, "The release's warehouse").format_version == 1
        return {
            name: (
                typed(connection, name),
                comment.split("One row for each ")[1][:-1].split(", "),
                rows(connection, name),
            )
            for name, comment in connection.execute(listing).fetchall()
            if name not in ("meta.warehouse", "intermediate.written_tables")
        }


@pytest.fixture
def old_home(answers, tmp_path):
    """A copy of the release's home, to which a user has added tables and a view."""
    home = Home(shutil.copytree(home_in(answers[0]).root, tmp_path / "home"))
    with duckdb.connect(home.warehouse) as connection:
        connection.execute(USERS_OWN)
    return home


def home_in(folder):
    return Home(folder / "cyclescope-sample")


def typed(connection, name):
    return [row[:2] for row in connection.execute(f"describe {name}").fetchall()]


def rows(connection, name):
    return connection.sql(f"from {name}").pl()


def assert_same(then, now, what, order=()):
    now = now.select(then.columns)
    try:
        assert_frame_equal(
            *(frame.sort(order) if order else frame for frame in (then, now)), rel_tol=1e-9, abs_tol=1e-9
        )
    except AssertionError as error:
        raise AssertionError(f"{what} differs from the release's: {error}") from None


def uncorrected(frame):
    if "index_name" in frame.columns:
        return frame.filter(~pl.col("index_name").is_in(list(CORRECTED)).fill_null(False))
    if "check_name" in frame.columns:
        return frame.filter(~pl.col("check_name").str.split(".").list.first().is_in(list(CORRECTED)))
    return frame


def assert_whole(connection, released):
    for name, (columns, grain, then) in released.items():
        table, found = tables.tables()[name], typed(connection, name)
        assert (found if table.released_for else found[: len(columns)]) == columns, name
        assert [key for key in table.grain if key in then.columns] == grain, name
        assert_same(then, rows(connection, name), name, grain)
    deepest = released["marts.metro_phases"][2]["total_depth"].max()
    own = connection.execute("from marts.mine, marts.forecasts_own, main.deepest").fetchall()
    assert own == [(42, 43, pytest.approx(deepest))]


def test_the_release_itself_ran_and_filled_the_marts(answers, release, released):
    sources = [Path(json.loads((folder / "interface.json").read_text())["source"]) for folder in answers]
    assert [source.is_relative_to(release) for source in sources] == [True, False]
    empty = {name for name, (*_, then) in released.items() if name.startswith("marts.") and then.is_empty()}
    assert empty <= {"marts.changes", "marts.revisions", "marts.annual_sentiment", "marts.sector_outliers"}


def test_a_released_warehouse_is_read_whole_and_left_unchanged(old_home, released, tmp_path):
    before = old_home.warehouse.read_bytes()
    with reading(old_home) as connection:
        assert_whole(connection, released)
    shutil.rmtree(old_home.report.parent)
    for command in (["sql", "from marts.concordance"], ["export", "metro_phases", "--to", tmp_path], ["report"]):
        assert run_command(*command, "--home", old_home.root).status == 0
    assert pl.read_csv(tmp_path / "metro_phases.csv").height == released["marts.metro_phases"][2].height
    assert old_home.report.with_name("state_weekly.weakness.html").exists()
    assert old_home.warehouse.read_bytes() == before


def test_a_released_warehouse_is_migrated_whole(old_home, released, answers):
    with building(old_home, simulated=True):
        pass
    with reading_as_stored(old_home) as connection, reading(home_in(answers[1])) as new:
        assert read_stamp(connection, "The warehouse").format_version == FORMAT_VERSION
        assert_whole(connection, released)
        assert all(typed(connection, name) == typed(new, name) for name in tables.tables())
    made = "select index_name, estimator, band_probability from marts.definitions order by all"
    assert query(old_home.root, made).equals(query(home_in(answers[1]).root, made))
    assert query(old_home.root, made)["band_probability"].to_list() == [0.95, 0.95, 0.9, 0.9, 0.8, 0.9]


def test_the_tables_that_the_sample_leaves_empty_are_migrated_too(old_home):
    written = {
        "annual_sentiment": ("state_annual", "gdp", "simple", "sentiment_change", 0.5, 0.1, 0.01, 400, 5),
        "sector_outliers": ("23", "employment", date(2020, 4, 1), -15.0),
    }
    with duckdb.connect(old_home.warehouse) as connection:
        for name, row in written.items():
            connection.execute(f"insert into marts.{name} values ({', '.join('?' * len(row))})", row)
    with reading(old_home) as connection:
        assert {name: rows(connection, f"marts.{name}").row(0) for name in written} == written


def test_a_run_builds_on_the_results_that_the_release_stored(cli, old_home, released):
    options = ("--sample", "--quick", "--home", old_home.root, "--set", "minimum_gdp_share=0.05")
    assert cli("run", "state_weekly", "sector_monthly", "--entities", "CA,23", *options).status == 0
    for name in ("sector_explained", "metro_spillovers"):
        _, grain, then = released[f"marts.{name}"]
        assert_same(then, query(old_home.root, f"from marts.{name}"), name, grain)
    _, grain, then = released["marts.recession_probabilities"]
    others = query(old_home.root, "from marts.recession_probabilities where entity != 'CA'")
    assert_same(then.filter(pl.col("entity") != "CA"), others, "The other states' probabilities", grain)
    covered = released["marts.weakness_index"][2].select("date", "gdp_covered")
    assert_same(covered, query(old_home.root, "from marts.weakness_index"), "The weakness index's coverage", ["date"])


def test_the_same_commands_fill_the_marts_with_the_same_rows(answers, released):
    differences = []
    with reading(home_in(answers[1])) as connection:
        for name, (_, grain, whole) in released.items():
            then, now = uncorrected(whole), uncorrected(rows(connection, name))
            try:
                if tables.tables()[name].released_for in CORRECTED or name == "marts.local_projections":
                    assert rows(connection, name).height or not whole.height, f"{name} is empty"
                elif name in MAY_GAIN_ROWS:
                    if name in ("marts.series", "marts.splices"):  # a corrected index may need other series
                        then = then.join(now, on=["level", "entity", "variable", "frequency"], how="semi")
                    lost = then.join(now, on=MAY_GAIN_ROWS[name], how="anti", nulls_equal=True)
                    assert lost.is_empty(), f"{name} lost {lost.head(3).rows()}"
                elif name.startswith("marts."):
                    assert_same(then.drop(OF_THE_RUN.get(name, [])), now, name, grain)
            except AssertionError as error:
                differences.append(str(error))
    assert not differences, "\n".join(differences)


@pytest.mark.parametrize("index", CORRECTED)
def test_a_corrected_index_keeps_its_entities_dates_and_course(answers, released, index):
    then = released["marts.indices"][2].filter(index_name=index)
    both = then.join(query(home_in(answers[1]).root, "from marts.indices"), on=["index_name", "entity", "date"])
    assert both.height == then.height
    assert both.group_by("entity").agg(pl.corr("value", "value_right"))["value"].min() > 0.85


def test_the_documented_queries_and_exports_give_the_same_answers(answers):
    then, now = answers
    assert len(list(then.glob("query_*.csv"))) == 10
    for file in then.glob("*.csv"):
        frames = [pl.read_csv(folder / file.name, infer_schema_length=None) for folder in answers]
        if any(file.stem in stems for stems in CORRECTED.values()):
            assert frames[1].select(frames[0].columns).schema == frames[0].schema and frames[1].height, file.name
            continue
        frames = [uncorrected(frame) for frame in frames]
        labels = [column for column, kind in frames[0].schema.items() if not kind.is_float()]
        assert_same(*frames, file.name, labels if file.name.startswith("query") else ())  # ties come in any order
    sheets = [openpyxl.load_workbook(folder / "briefing.xlsx", read_only=True).sheetnames for folder in (then, now)]
    assert sheets[0] == sheets[1]


def test_the_documented_python_gives_the_same_answers(answers):
    files = list(answers[0].glob("*.parquet"))
    assert len({file.name.split(".")[0] for file in files}) == 6
    for file in files:
        then, now = (pl.read_parquet(folder / file.name) for folder in answers)
        if any(file.name.split(".")[0] in stems for stems in CORRECTED.values()):
            assert now.select(then.columns).schema == then.schema and now.height >= then.height, file.name
        elif file.name.startswith(SAMPLED) and file.name.split(".")[1] in ("sweeps", "r_hat", "effective_sample_size"):
            assert now.schema == then.schema, file.name
        elif file.name.startswith(SAMPLED):
            assert_frame_equal(then, now, abs_tol=0.3)
            assert_frame_equal(*(rows.drop("lower", "upper", strict=False) for rows in (then, now)), abs_tol=0.05)
        else:
            assert_same(then, now, file.stem)


def test_every_command_option_and_parameter_of_a_flow_remains(answers):
    then, now = (set(json.loads((folder / "interface.json").read_text())["names"]) for folder in answers)
    assert {"cyclescope run --as-of", "backtest vintages"} <= then <= now
