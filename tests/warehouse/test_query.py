import sys

import pytest

from cyclescope.flows.cli.sql import sql
from cyclescope.warehouse.home import Home
from tests.flows.support import run_command
from tests.reports.support import add_index, publishing

PIVOT = "pivot (select date, entity, value from marts.latest_readings) on entity using first(value)"


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    home = Home(tmp_path_factory.mktemp("home"))
    with publishing(home) as connection:
        add_index(connection, "state_weekly", {"CA": -1 / 3, "TX": 1.5}, periods=40)
    return home.root


def test_a_narrow_terminal_shows_the_values_and_says_what_it_leaves_out(home, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    sql("from marts.latest_readings order by value", home)
    shown = capsys.readouterr().out
    assert "CA 2024-12-28 -0.3333 -1.3333 0.6667" in " ".join(shown.split())
    assert shown.splitlines()[-1].startswith("No room for status, converged")
    sql("select '[bold]' as note, 2e-7::double as p from marts.indices", home)
    shown = capsys.readouterr().out
    assert shown.count("[bold]") == shown.count("2e-07") == 60 and "The first 60 rows." in shown


def test_show_tables_lists_the_marts(home):
    assert "latest_readings" in run_command("sql", "show tables", "--home", home).out.split()


def test_a_pivot_is_a_query_unless_it_writes(home, tmp_path):
    assert run_command("sql", f"{PIVOT};", "--home", home).out.startswith("date,CA,TX\n2024-12-28,-0.333")
    finished = run_command("sql", f"copy ({PIVOT}) to '{tmp_path / 'wide.csv'}'", "--home", home)
    assert finished.status == 1 and "only reads" in finished.err and not list(tmp_path.iterdir())
