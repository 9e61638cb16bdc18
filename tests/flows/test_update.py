"""`cyclescope run --update` on a small simulated data folder."""

import os
import shutil
import signal
import subprocess
import sys
from dataclasses import replace
from datetime import date

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from cyclescope.flows.tasks import fitting
from cyclescope.warehouse.home import Home
from cyclescope.warehouse.publish import building
from tests.flows.support import KILLED_AT, query, simulated_feeds, write_folder
from tests.models.indices import regions

STATES = ["NY", "TX"]
WEEKLY = ["run", "state_weekly", "--quick", "--entities", "NY,TX"]
FITS = "select entity, updated, refit_reason from marts.fits order by 1"
VALUES = "select entity, date, value, lower, upper from marts.indices order by all"
DATE, VALUE = pl.col("date"), pl.col("value")


def folder_of(path, claims):
    """The sample since 2012, with its weekly claims changed."""
    feeds = []
    for feed in simulated_feeds("state_weekly", STATES):
        rows = feed.observations.filter(date(2012, 1, 1) <= DATE)
        feeds.append(replace(feed, observations=claims(rows) if feed.variable.endswith("claims") else rows))
    return write_folder(path, feeds)


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    return folder_of(tmp_path_factory.mktemp("data"), lambda rows: rows)


@pytest.fixture(scope="module")
def last_week(cli, tmp_path_factory):
    """A home that was first built by an update, a week of claims ago."""
    home = tmp_path_factory.mktemp("home")
    data = folder_of(tmp_path_factory.mktemp("earlier"), lambda rows: rows.filter(DATE.max() > DATE))
    finished = cli(*WEEKLY, "--update", "--data", data, "--home", home)
    assert "NY, TX estimated again, because it has no stored fit" in " ".join(finished.err.split())
    return home


@pytest.fixture
def home(last_week, tmp_path):
    return shutil.copytree(last_week, tmp_path / "home")


def test_a_new_week_is_taken_in_without_estimating_and_a_full_run_then_estimates(cli, data, home):
    before = query(home, VALUES)
    assert "(2 updated)" in cli(*WEEKLY, "--update", "--data", data, "--home", home).err
    assert query(home, FITS).rows() == [("NY", True, None), ("TX", True, None)]
    changes, after = query(home, "from marts.changes where entity = 'TX'"), query(home, VALUES)
    assert changes.filter(cause="re_estimation")["effect"].to_list() == [0]
    assert changes["effect"].sum() == pytest.approx(changes["value"][0] - changes["previous_value"][0])
    assert {"initial_claims", "continued_claims"} <= set(changes.filter(cause="new_data")["variable"])
    for run_id, published in enumerate((before, after), 1):
        assert query(home, VALUES.replace("marts.indices", f"marts.editions where run_id = {run_id}")).equals(published)
    assert query(home, "select count(*) from intermediate.edition_values where run_id = 2").item() < after.height / 3
    assert "(2 updated)" in cli(*WEEKLY, "--update", "--data", data, "--home", home).err  # the last run's line stands
    assert query(home, "select max(run_id) from marts.editions").item() == 2
    assert cli(*WEEKLY, "--data", data, "--home", home).status == 0
    assert query(home, FITS).rows() == [("NY", False, None), ("TX", False, None)]


def test_only_the_entity_with_wild_data_is_estimated_again(cli, home, tmp_path):
    wild = pl.when(DATE.max() == DATE, entity="TX").then(7 * VALUE).otherwise(VALUE)
    data = folder_of(tmp_path / "data", lambda rows: rows.with_columns(value=wild))
    said = " ".join(cli(*WEEKLY, "--update", "--data", data, "--home", home).err.split())
    assert "1 updated; TX estimated again, because continued_claims of" in said
    assert query(home, FITS)["updated"].to_list() == [True, False]


def test_old_or_damaged_parameters_are_estimated_again(cli, data, home):
    with building(Home(home), simulated=False) as connection:
        connection.execute("update intermediate.stored_fits set estimated_on = '2001-01-01' where entity = 'NY'")
        connection.execute("update intermediate.stored_fits set parameters = 'junk' where entity = 'TX'")
    assert cli(*WEEKLY, "--update", "--data", data, "--home", home).status == 0
    old, damaged = query(home, FITS)["refit_reason"]
    assert old == "its parameters are over a year old" and damaged.startswith("its stored fit could not be used")


def test_only_what_changed_is_harmonized_and_checked_again(cli, tmp_path):
    def run(feeds, home):
        arguments = ("--entities", "TX,23", "--quick", "--data", write_folder(tmp_path / "data", feeds), "--home", home)
        finished = cli("run", "sector_monthly", "state_annual", *arguments)
        assert finished.status == 0, finished.err
        return finished.err

    def stored(home):
        last = "where run_id = (select max(run_id) from marts.runs)"
        not_of_history = "check_name != 'staging.withdrawn'"
        listed = ["* exclude run_id from marts.series", "* from marts.splices", "* from marts.indices"]
        listed.append(f"* exclude (run_id, is_new) from marts.quality_findings {last} and {not_of_history}")
        return [query(home, f"select {columns} order by all") for columns in listed]

    feeds = {
        (one.level, one.name): one
        for index in (("sector_monthly", ["23"]), ("state_annual", ["TX"]))
        for one in simulated_feeds(*index)
    }
    run(feeds.values(), tmp_path / "kept")
    later = [
        replace(one, observations=one.observations.head(-1))
        if (one.level, one.variable) == ("sector", "employment")
        else one
        for one in feeds.values()
    ]
    said = run(later, tmp_path / "kept")
    assert "Harmonizing sector_monthly" in said and "Harmonizing state_annual" not in said and "(1 unchanged)" in said
    run(later, tmp_path / "new")
    for kept, new in zip(stored(tmp_path / "kept"), stored(tmp_path / "new"), strict=True):
        assert_frame_equal(kept, new)


def test_a_pool_is_updated_at_its_stored_coefficients(cli, tmp_path):
    def run(feeds, *options):
        arguments = ("--entities", "CA,TX", "--data", write_folder(tmp_path / "data", feeds), "--home", home)
        assert (finished := cli("run", "state_gdp", *arguments, *options)).status == 0, finished.err
        return query(home, "select entity, variable, parameter, value from marts.parameters order by all")

    home, feeds = tmp_path / "home", regions.feeds()
    fitted = run(regions.without(feeds, "state_real_gdp", date(2019, 1, 1) <= DATE))
    assert run(feeds, "--update").equals(fitted)
    assert query(home, FITS)["updated"].all()
    for table in ("changes", "nowcast_changes"):
        assert query(home, f"select max(abs(effect)) from marts.{table} where cause = 're_estimation'").item() == 0
    assert not run(regions.without(feeds, "state_real_gdp", pl.col("entity") == "WY"), "--update").equals(fitted)
    assert set(query(home, FITS)["refit_reason"]) == {"a member of its pool has come or gone"}


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
def test_a_killed_update_loses_nothing(cli, data, home, prefect_server):
    before, options = (home / "warehouse.duckdb").read_bytes(), [*WEEKLY, "--update", "--data", data, "--home", home]
    command = [sys.executable, "-c", KILLED_AT, "cyclescope.warehouse.publish._replace", *options]
    killed = subprocess.run(command, env=os.environ | {"PREFECT_API_URL": prefect_server}, capture_output=True)
    assert killed.returncode == -signal.SIGKILL, killed.stderr
    assert (home / "warehouse.duckdb").read_bytes() == before
    assert "(2 updated)" in cli(*options).err


def test_an_update_that_crashes_costs_no_other_in_its_task(cli, data, home, monkeypatch):
    def faulty(inputs, fit_entity=fitting.fit_entity):
        if inputs.entity == "TX":
            raise ZeroDivisionError("planted")
        return fit_entity(inputs)

    monkeypatch.setattr(fitting, "fit_entity", faulty)
    finished = cli(*WEEKLY, "--update", "--data", data, "--home", home)
    assert finished.status == 3 and "ZeroDivisionError: planted" in " ".join(finished.err.split())
    fits = query(home, "select entity, status, updated, run_id from marts.fits order by 1")
    assert fits.rows() == [("NY", "ok", True, 2), ("TX", "stale", False, 1)]
