"""The whole pipeline on a small simulated data folder."""

import os
import shutil
import signal
import subprocess
import sys
import time
from dataclasses import replace
from datetime import date, timedelta
from types import SimpleNamespace

import polars as pl
import psutil
import pytest
from polars.testing import assert_frame_equal
from prefect.client.orchestration import get_client

from cyclescope.catalog.corrections import COLUMNS
from cyclescope.flows.tasks import fitting, unchanged
from cyclescope.warehouse import loading
from cyclescope.warehouse.home import Home
from cyclescope.warehouse.publish import building
from tests.flows.support import KILLED_AT, query, simulated_feeds, webhook, write_folder
from tests.reports.support import page

STATES = ["NY", "TX"]
WEEKLY = "select entity, date, value, lower, upper from marts.indices order by all"


def edited(feeds, variable, change):
    return [replace(f, observations=change(f.observations)) if f.variable == variable else f for f in feeds]


@pytest.fixture(scope="module")
def feeds():
    recent = pl.col("date") >= date(2012, 1, 1)
    return [replace(f, observations=f.observations.filter(recent)) for f in simulated_feeds("state_weekly", STATES)]


@pytest.fixture(scope="module")
def data(feeds, tmp_path_factory):
    def typo(rows):
        at = (pl.col("entity") == "NY") & (pl.col("date") == date(2016, 5, 7))
        return rows.with_columns(value=pl.when(at).then(10 * pl.col("value")).otherwise("value"))

    return write_folder(tmp_path_factory.mktemp("data"), edited(feeds, "initial_claims", typo))


@pytest.fixture(scope="module")
def run(cli):
    def run_weekly(data, home, *options):
        return cli("run", "state_weekly", "--quick", "--entities", "ny, TX", "--data", data, "--home", home, *options)

    return run_weekly


@pytest.fixture(scope="module")
def published(run, data, tmp_path_factory):
    home = tmp_path_factory.mktemp("home")
    finished = run(data, home, "--threads", 2)
    assert finished.status == 0, finished.err
    return home, finished


@pytest.fixture
def home(published, tmp_path):
    return shutil.copytree(published[0], tmp_path / "home")


def test_a_run_that_stops_before_its_checks_keeps_what_the_readers_noticed(run, data, tmp_path):
    finished = run(data, tmp_path / "home", "--as-of", "2001-01-01")
    assert finished.status == 1 and "None of the data had been published" in finished.err
    with get_client(sync_client=True) as client:
        left = [str(one.data) for one in client.read_artifacts() if one.key == "data-quality"]
    assert any("The run stopped" in text and "slipped decimal mark" in text for text in left)


def test_a_run_publishes_the_marts_a_report_and_a_summary(published):
    home, finished = published
    assert query(home, "select entity, status from marts.fits order by 1").rows() == [("NY", "ok"), ("TX", "ok")]
    assert query(home, "select distinct dayname(date) from marts.indices").item() == "Saturday"
    assert query(home, "select count(*) from marts.series where source is null or method is null").item() == 0
    coverage = dict(query(home, "select variable, status from marts.coverage where entity = 'NY'").rows())
    assert coverage["initial_claims"] == "used" and coverage["vehicle_miles_traveled"] == "missing"
    assert query(home, "select status, quick, simulated from marts.runs").row(0) == ("complete", True, False)
    assert (home / "report" / "index.html").exists()
    assert "state_weekly: 2 of 2 entities" in finished.err and "cyclescope sql --home" in finished.err


def test_a_run_says_where_a_setting_went_and_names_a_file_added_since_the_last(run, data, home, tmp_path):
    folder = shutil.copytree(data, tmp_path / "data")
    assert "Setting band=0.9 applies to state_weekly." in run(folder, home, "--set", "band=0.9").err
    (folder / "sales_tax.csv").touch()
    finished = run(folder, home)
    assert "nothing has changed" in finished.err and "does not list them: 'sales_tax.csv'" in finished.err
    assert (
        query(home, "select run_id from marts.quality_checks where check_name = 'sources.unlisted_files'").item() == 3
    )


def test_a_typo_is_reported_kept_in_staging_and_never_reaches_the_series(published):
    home, _ = published
    found = query(home, "select entity, variable, date from marts.quality_findings where check_name = 'staging.typos'")
    assert found.rows() == [("NY", "initial_claims", date(2016, 5, 7))]
    there = "entity = 'NY' and date = '2016-05-07' and variable = 'initial_claims'"
    assert query(home, f"from marts.series where {there}").is_empty()
    assert query(home, f"from staging.known_observations where {there}").height == 1
    with get_client(sync_client=True) as client:
        assert any("2016-05-07" in str(one.data) for one in client.read_artifacts() if one.key == "data-quality")


def test_a_recent_typo_comes_first_and_its_line_settles_it(run, data, home, tmp_path):
    folder = shutil.copytree(data, tmp_path / "data")
    path = folder / "state_continued_claims_weekly_1.csv"
    rows = pl.read_csv(path, try_parse_dates=True)
    _, day, right = rows.filter(entity="TX").select("entity", "date", "value").row(-3)
    rows.with_columns(value=pl.when(entity="TX", date=day).then(10 * right).otherwise("value")).write_csv(path)
    with webhook() as hook:
        finished = run(folder, home)
        [sent] = hook.messages()
    first, line = (text.strip() for text in finished.err.split("a latest reading.\n")[1].splitlines()[:2])
    assert first.startswith("[new, latest reading] staging.typos: continued_claims of TX") and str(day) in first
    assert sent["title"] == "Cyclescope: run 2 is complete" and first in sent["message"]
    assert "Values since run 1: 1 revised, in continued claims." in sent["message"]
    typos = "select entity, is_new from marts.quality_findings where check_name = 'staging.typos' and run_id = 2"
    assert sorted(query(home, typos).rows()) == [("NY", False), ("TX", True)]
    quality = page(Home(home), "quality").text
    assert quality.index(line) < quality.index("findings, by check") < quality.index("2016-05-07")
    assert line in page(Home(home), "state_weekly-TX").text and line not in page(Home(home), "state_weekly-NY").text
    assert "Check before quoting. Continued claims of Texas" in page(Home(home), "index").text
    with get_client(sync_client=True) as client:
        assert hook.secret not in str([client.read_artifacts(), client.read_logs(), client.read_flow_runs(), finished])

    lines = [",".join(COLUMNS), line.replace("ACTION,,REASON", f"replace,{right},Texas wrote")]
    lines += ["NY,initial_claims,2016-05-07,,keep,,A strike", "NY,initial_claims,2016-05-14,1,drop,,Outdated"]
    (home / "corrections.csv").write_text("\n".join(lines))
    finished = run(folder, home)
    assert "line 4 was not applied: initial_claims of NY on 2016-05-14 is now" in finished.err
    lineage = query(home, "select entity, date, method, correction from marts.series where correction is not null")
    assert sorted(lineage.rows()) == [
        ("NY", date(2016, 5, 7), "kept", "A strike"),
        ("TX", day, "replaced", "Texas wrote"),
    ]
    assert query(home, f"from marts.series where correction = 'Texas wrote' and value = {right}").height == 1
    assert query(home, "from marts.open_findings where check_name = 'staging.typos'").is_empty()
    assert "Texas wrote" in page(Home(home), "state_weekly-TX").text
    assert (
        "New York in state_weekly went from" in finished.err and "The largest moves" in page(Home(home), "index").text
    )


def test_the_same_seed_gives_the_same_numbers_on_one_thread_and_another_seed_does_not(run, data, published, tmp_path):
    assert run(data, tmp_path, "--threads", 1).status == 0
    assert_frame_equal(query(tmp_path, WEEKLY), query(published[0], WEEKLY), check_exact=True)
    assert run(data, tmp_path, "--seed", 1).status == 0
    assert not query(tmp_path, WEEKLY).equals(query(published[0], WEEKLY))


def test_only_a_changed_entity_is_estimated_again_and_its_change_is_explained(run, data, home, tmp_path):
    folder = shutil.copytree(data, tmp_path / "data")
    path = folder / "state_continued_claims_weekly_1.csv"
    rows = pl.read_csv(path)
    jump = rows.filter(entity="TX").tail(1).with_columns(date=pl.lit("2026-01-03"), value=pl.col("value") * 1.5)
    pl.concat([rows, jump]).write_csv(path)
    assert "(1 unchanged)" in run(folder, home).err
    assert query(home, "select distinct entity, run_id from marts.editions order by all").rows() == [
        ("NY", 1),
        ("TX", 1),
        ("TX", 2),
    ]
    changes = query(home, "from marts.changes")
    latest = query(
        home, "select arg_max(value, date) from marts.editions where entity = 'TX' group by run_id order by run_id"
    )
    assert changes["effect"].sum() == pytest.approx(latest.to_series().diff()[1])
    assert changes.filter(cause="new_data", variable="continued_claims")["effect"].item() < 0


def test_a_run_just_like_the_last_keeps_its_results_and_warnings_and_no_other_does(run, data, home, tmp_path):
    def checks(run_id):
        tables = {"quality_checks": "run_id", "quality_findings": "run_id, is_new"}
        return [
            query(home, f"select * exclude ({varying}) from marts.{table} where run_id = {run_id} order by all")
            for table, varying in tables.items()
        ]

    before = query(home, WEEKLY)
    assert "nothing has changed since run 1" in run(data, home).err
    assert query(home, WEEKLY).equals(before) and all(map(pl.DataFrame.equals, checks(1), checks(2)))
    folder = shutil.copytree(data, tmp_path / "data")
    path = folder / "state_continued_claims_weekly_1.csv"
    pl.read_csv(path).with_columns(pl.col("value") + 1).write_csv(path)
    series = query(home, "from marts.series order by all")
    assert run(folder, home, "--check-only").status == 0
    assert "(2 unchanged)" in run(data, home).err
    assert (
        query(home, "from marts.series order by all")
        .drop("run_id", strict=False)
        .equals(series.drop("run_id", strict=False))
    )
    assert "unchanged" not in run(folder, home).err and not query(home, WEEKLY).equals(before)


def test_files_are_read_again_unless_they_are_the_ones_staged_and_checked_today(run, data, home, tmp_path, monkeypatch):
    def reads(folder):
        finished = run(folder, home)
        assert finished.status == 0, finished.err
        return "Checking the inputs" in finished.err

    folder = shutil.copytree(data, tmp_path / "data")
    assert reads(folder)
    freshness = query(home, "from marts.freshness order by all")
    assert not reads(folder) and query(home, "from marts.freshness order by all").equals(freshness)
    manifest = folder / "manifest.csv"
    manifest.write_text(manifest.read_text() + "\n")
    assert reads(folder)
    with building(Home(home), simulated=False) as connection:  # as a backtest on other data does
        run_id = loading.next_run_id(connection)
        loading.load(connection, simulated_feeds("state_weekly", ["OH"]), run_id, date.today())
        loading.select_known(connection, run_id, False, None)
    assert reads(folder)
    monkeypatch.setattr(unchanged, "date", SimpleNamespace(today=lambda: date.today() + timedelta(1)))
    assert reads(folder)


@pytest.mark.parametrize("fault", ["no data", "crash", "not a number"])
def test_a_state_that_fails_keeps_its_last_result_and_costs_no_other(
    run, feeds, data, home, tmp_path, monkeypatch, fault
):
    def faulty(inputs, fit_entity=fitting.fit_entity):
        if inputs.entity == "TX" and fault == "crash":
            raise ZeroDivisionError("planted")
        fit = fit_entity(inputs)
        broken = fit.tables["marts.indices"].with_columns(value=pl.lit(float("nan")))
        return replace(fit, tables={**fit.tables, "marts.indices": broken}) if inputs.entity == "TX" else fit

    monkeypatch.setattr(fitting, "fit_entity", faulty)
    if fault == "no data":
        data = write_folder(
            tmp_path / "data",
            [
                replace(f, observations=f.observations.filter(pl.col("entity") != "TX"))
                for f in feeds
                if set(f.observations["entity"]) != {"TX"}
            ],
        )
    before = query(home, WEEKLY).filter(entity="TX")
    with webhook() as hook:
        finished = run(data, home, "--seed", 5)
        [sent] = hook.messages()
    assert sent["title"] == "Cyclescope: run 2 is partial" and "marked stale" in sent["message"]
    assert finished.status == 3 and "TX" in finished.err.split("\nError:")[1] and "marked stale" in finished.err
    assert query(home, "select entity, status, run_id from marts.fits order by 1").rows() == [
        ("NY", "ok", 2),
        ("TX", "stale", 1),
    ]
    assert_frame_equal(query(home, WEEKLY).filter(entity="TX"), before)


def test_too_little_to_fit_names_what_is_needed_and_publishes_nothing(run, feeds, home, tmp_path):
    before = (home / "warehouse.duckdb").read_bytes()
    finished = run(write_folder(tmp_path / "data", [f for f in feeds if f.variable == "initial_claims"]), home)
    assert finished.status == 1 and "unemployment_rate (monthly)" in finished.err and "real_gdp for US" in finished.err
    assert (home / "warehouse.duckdb").read_bytes() == before


@pytest.mark.parametrize(
    ("file", "line", "named"),
    [
        ("manifest.csv", "absent.csv,state,exports,monthly,dollars,no,1,Census", "absent.csv"),
        ("manifest.csv", "state_real_gdp_quarterly_1.csv,county,exports,monthly,dollars,no,1,Census", "county"),
        ("state_real_gdp_quarterly_1.csv", "TX,2015-01-01,1", "2015"),
        ("state_real_gdp_quarterly_1.csv", "TX,2025-10-01,plenty", "plenty"),
    ],
)
def test_bad_files_get_a_clear_error_and_nothing_is_lost(run, data, home, tmp_path, file, line, named):
    folder = shutil.copytree(data, tmp_path / "data")
    with (folder / file).open("a") as opened:
        opened.write(line + "\n")
    before = (home / "warehouse.duckdb").read_bytes()
    finished = run(folder, home)
    assert finished.status == 1 and named in finished.err.split("Error:")[1] and file in finished.err
    assert (home / "warehouse.duckdb").read_bytes() == before


def test_an_as_of_run_ends_on_its_day_says_how_it_knows_and_leaves_the_present(run, cli, data, home):
    before = (home / "warehouse.duckdb").read_bytes()
    lines = ["NY,initial_claims,2016-05-07,,keep,,A strike", "NY,initial_claims,2024-01-06,,drop,,Still to come"]
    (home / "corrections.csv").write_text("\n".join([",".join(COLUMNS), *lines]))
    finished = run(data, home, "--as-of", "2020-04-15")
    kept = query(home, "select correction from marts.series where method = 'kept'", date(2020, 4, 15))
    assert kept.item() == "A strike" and "not applied" not in finished.err
    assert finished.status == 0 and "series by publication lags" in finished.err
    assert (home / "warehouse.duckdb").read_bytes() == before
    last = cli("sql", "select max(date) as day from marts.indices", "--home", home, "--as-of", "2020-04-15").out
    assert date(2020, 3, 28) <= date.fromisoformat(last.split()[1]) <= date(2020, 4, 15)


def test_checking_only_keeps_the_results(run, data, home):
    before = query(home, WEEKLY)
    assert run(data, home, "--check-only", "--seed", 9).status == 0
    assert query(home, WEEKLY).equals(before)
    assert query(home, "select count(*) from marts.quality_checks where run_id = 2").item() > 10


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
@pytest.mark.parametrize(
    "stage",
    [
        "warehouse.results.add_editions",
        "flows.tasks.session.write_report",
    ],
)
def test_a_killed_run_publishes_all_or_nothing_and_the_next_recovers(run, data, home, published, prefect_server, stage):
    before = (home / "warehouse.duckdb").read_bytes()
    options = ["run", "state_weekly", "--quick", "--entities", "TX", "--seed", "3", "--data", data, "--home", home]
    command = [sys.executable, "-c", KILLED_AT, f"cyclescope.{stage}", *options]
    killed = subprocess.run(
        command, env=os.environ | {"PREFECT_API_URL": prefect_server}, capture_output=True, text=True
    )
    assert killed.returncode == -signal.SIGKILL, killed.stderr
    if stage.endswith("write_report"):
        assert query(home, "select seed from marts.runs order by run_id")["seed"].to_list() == [0, 3]
    else:
        assert (home / "warehouse.duckdb").read_bytes() == before
    assert run(data, home).status == 0 and not (home / "building").exists()
    assert query(home, WEEKLY).equals(query(published[0], WEEKLY))


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
def test_a_run_with_no_server_starts_one_that_does_not_outlive_a_kill(data, home, tmp_path):
    def servers():
        found = psutil.process_iter(["cmdline", "environ"])
        ours = [p for p in found if (p.info["environ"] or {}).get("HOME") == str(tmp_path)]
        return [p for p in ours if "cyclescope.flows.server.process" in p.info["cmdline"]]

    environment = {key: value for key, value in os.environ.items() if not key.startswith("PREFECT_")}
    options = ["run", "state_weekly", "--quick", "--entities", "TX", "--data", data, "--home", home]
    command = [sys.executable, "-c", "from cyclescope.flows.cli import main; main()", *options]
    with subprocess.Popen(command, env=environment | {"HOME": str(tmp_path)}, stderr=subprocess.PIPE, text=True) as run:
        assert any(line.startswith("Staging") for line in run.stderr)
        (server,) = servers()
        run.kill()
    deadline = time.monotonic() + 60
    while servers() and time.monotonic() < deadline:
        time.sleep(0.1)
    assert not servers(), server


def test_sql_prints_csv_in_a_pipe_and_a_clear_error_for_a_bad_query(cli, published):
    home, _ = published
    assert (
        cli("sql", "select 'a,b' as x, null as y, date '2020-01-04' as x", "--home", home).out.splitlines()[1]
        == '"a,b",,2020-01-04'
    )
    finished = cli("sql", "select valeu from marts.indices", "--home", home)
    assert finished.status == 1 and "valeu" in finished.err and not finished.out
