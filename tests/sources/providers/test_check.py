"""`cyclescope sources check`."""

import csv
from contextlib import closing
from datetime import date

import pytest
from typer.testing import CliRunner

from cyclescope.catalog.errors import InputError, ProviderError
from cyclescope.flows.cli.sources import _show, app
from cyclescope.flows.tasks import terminal
from cyclescope.sources.http.client import Client
from cyclescope.sources.providers.survey import survey
from tests.sources.providers.apis import Reply


@pytest.fixture
def check(server, tmp_path, monkeypatch):
    monkeypatch.setattr(terminal.console, "quiet", True)
    return lambda *options: CliRunner().invoke(app, ["check", "--home", str(tmp_path), *options])


def test_each_id_gets_its_status_and_last_date(server, tmp_path):
    series = server.published.series["fred.series"]
    del series["CAICLAIMS"], series["TXICLAIMS"], series["TXUR"]
    series["EXPTOTCA"] = series["EXPTOTTX"] = {date(2019, 1, 1): 1.0}
    server.fault("fhfa", Reply(status=500))
    with closing(Client(tmp_path, server.clock)) as client:
        findings = survey(client, ["fred", "dol", "fhfa"], ["CA", "TX"])
    found = {(one.provider, one.route.split("/")[1]): (one.status, one.found, one.last_date) for one in findings}
    assert found["dol", "initial_claims"] == ("works", 2, date(2025, 12, 27))
    assert found["fred", "initial_claims"] == ("missing", 0, None)
    assert found["fred", "unemployment_rate"] == ("partial", 1, date(2025, 12, 1))
    assert found["fred", "exports"] == ("stalled", 2, date(2019, 1, 1))
    assert found["fred", "real_dollar_index"][0] == "ended"
    assert found["fhfa", "house_price_index"] == ("failed", 0, None)


def test_a_crop_that_a_state_does_not_grow_is_no_fault(server, tmp_path):
    del server.published.series["nass.crops"]["qs.crops", "RICE - ACRES HARVESTED", "MI"]
    with closing(Client(tmp_path, server.clock)) as client:
        assert [one.status for one in survey(client, ["nass"], ["MI"])] == ["works"] * 15
        assert [one.status for one in survey(client, ["nass"], ["MI", "TX"])] == ["works"] * 16


def test_the_command_writes_csv_in_a_pipe(check):
    result = check("--provider", "DOL", "--entities", "ca,23")
    rows = list(csv.DictReader(result.stdout.splitlines()))
    assert result.exit_code == 0
    assert [(row["id"], row["last_date"]) for row in rows] == [
        ("initial", "2025-12-27"),
        ("continued", "2025-12-27"),
        ("claimants", "2025-12-01"),
    ]


def test_a_terminal_gets_a_line_for_each_id_and_each_failure_once(server, tmp_path, capsys):
    server.fault("ar539", Reply(status=403))
    server.fault("ar203", Reply(status=403))
    with closing(Client(tmp_path, server.clock)) as client:
        _show(survey(client, ["dol", "fhfa"], ["CA", "23"]))
    lines = capsys.readouterr().out.splitlines()
    assert "  failed    0/1              state/initial_claims/weekly [1]" in lines
    assert "  works     1/1  2025-10-01  state/house_price_index/quarterly" in lines
    assert [line for line in lines if "403" in line] == ["  [1] DOL files: HTTP 403"]


def test_the_command_fails_when_an_id_does(server, check):
    server.fault("fhfa", Reply(status=404))
    result = check("--provider", "fhfa")
    assert isinstance(result.exception, ProviderError)
    assert "hpi_at_state.csv: HTTP 404" in result.stdout


@pytest.mark.parametrize(
    ("options", "message"), [(["--provider", "frd"], "Did you mean fred"), (["--entities", "XX"], "'XX' is not")]
)
def test_bad_options_are_named(check, options, message):
    error = check(*options).exception
    assert isinstance(error, InputError)
    assert message in str(error)
