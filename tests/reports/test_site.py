from datetime import date
from pathlib import Path

import pytest

from cyclescope.reports import site
from cyclescope.reports.store import Store
from tests.flows.support import run_command
from tests.reports.support import add_index, publishing


@pytest.fixture
def folder(home):
    with publishing(home) as connection:
        add_index(connection, "state_weekly", {"CA": 1.0, "TX": -1.0}, periods=9)
    site.write_report(home)
    return home.report.parent


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def hidden(home):
    return list(home.root.glob(".*"))


def test_the_command_writes_the_same_report_again(home, folder):
    before = contents(folder)
    home.report.unlink()
    finished = run_command("report", "--home", home.root)
    assert (finished.status, finished.out.strip()) == (0, str(home.report))
    assert contents(folder) == before


def test_without_a_warehouse_it_says_so_and_makes_nothing(home):
    finished = run_command("report", "--home", home.root)
    assert finished.status == 1 and "There is no warehouse" in finished.err
    assert not home.root.exists()


@pytest.mark.parametrize("step", ["write_bytes", "rename"])
def test_a_failed_write_leaves_the_old_report(home, folder, monkeypatch, step):
    home.report.write_text("The old report.")
    before, original = contents(folder), getattr(Path, step)

    def full_disk(path, *arguments, **options):
        if path.name in ("quality.html", ".report-new"):
            raise OSError("No space left on device")
        return original(path, *arguments, **options)

    monkeypatch.setattr(Path, step, full_disk)
    finished = run_command("report", "--home", home.root)
    assert finished.status == 1 and "No space left" in finished.err
    assert contents(folder) == before and not hidden(home)


def test_pages_that_are_gone_go_and_the_users_files_stay(home, folder):
    (folder / "retired.html").write_bytes(home.report.read_bytes())
    (folder / "notes.html").write_text("Mine.")
    (folder / "sent").mkdir()
    site.write_report(home)
    assert not (folder / "retired.html").exists()
    assert (folder / "notes.html").read_text() == "Mine." and (folder / "sent").is_dir()


def test_a_page_says_so_once_its_latest_value_is_old(home, folder, monkeypatch):
    for today, is_old in ((date(2025, 1, 2), False), (date(2025, 6, 1), True)):
        monkeypatch.setattr(Store, "today", today)
        site.write_report(home)
        assert (b"Not a reading of today" in contents(folder)["state_weekly-CA.html"]) == is_old


def test_a_swap_that_was_killed_half_way_loses_nothing(home, folder):
    (folder / "briefing.pdf").write_text("Mine.")
    before = contents(folder)
    folder.rename(home.root / ".report-old")
    (home.root / ".report-new").mkdir()
    site.write_report(home)
    assert contents(folder) == before and not hidden(home)
