"""Notifications, to a webhook on loopback."""

import pytest
from prefect.exceptions import ParameterTypeError

from cyclescope.flows import notify
from tests.flows.support import run_command, webhook


def test_bad_arguments_are_sent_once_each_and_help_is_not(tmp_path):
    with webhook(scheme="http") as hook:
        assert run_command("run", "--help").status == 0
        assert run_command("run", "--seed", "many").status == 2
        assert run_command("backtest", "state_gdp", "--data", tmp_path / "absent").status == 1
        sent = {message["title"]: message["message"] for message in hook.messages()}
    assert len(hook.received) == 2 and "could not be parsed" in sent["Cyclescope: run failed"]
    assert "is not a folder" in sent["Cyclescope: backtest failed"]


def test_a_flow_that_fails_is_sent_once_even_if_prefect_refused_its_parameters(cli, tmp_path):
    from cyclescope.flows.run import run_indices

    (tmp_path / "manifest.csv").write_text("file,level,variable,frequency\nabsent.csv,state,exports,monthly\n")
    with webhook() as hook:
        assert cli("backtest", "state_gdp", "--data", tmp_path, "--home", tmp_path / "home").status == 1
        [failure] = hook.messages()
        with pytest.raises(ParameterTypeError):
            run_indices(seed="many", home=tmp_path)
        assert "seed" in hook.messages()[1]["message"]
    assert failure["title"].endswith(" failed") and failure["message"].startswith("manifest.csv, line 2")


def test_a_receiver_that_is_slow_and_then_refuses_holds_nothing_up_and_stays_secret(capfd):
    with webhook(status=500) as hook:
        hook.may_answer.clear()
        assert run_command("run", "--seed", "many").status == 2
        assert "not sent" not in capfd.readouterr().err
        hook.may_answer.set()
        notify.wait(120)
    said = capfd.readouterr()
    assert "was not sent" in said.err and hook.secret not in said.err + said.out


def test_an_address_that_apprise_does_not_know_is_named_only_by_its_variable(capfd, monkeypatch):
    monkeypatch.setenv("CYCLESCOPE_NOTIFY_URL", "pigeon://127.0.0.1/s3cr3t")
    notify.send(object(), "A title", "A body")
    notify.wait(120)
    said = capfd.readouterr().err
    assert "CYCLESCOPE_NOTIFY_URL is not an address" in said and "s3cr3t" not in said
