"""The command on a machine with a proxy, an odd path or a code page."""

import os
import socket
import subprocess
import sys

import pytest
from requests.utils import get_environ_proxies

from cyclescope.flows import environment
from tests.flows.support import run_command
from tests.models.indices.simulation import ENTITIES, write_country, write_index

COMMAND = [sys.executable, "-c", "from cyclescope.flows.cli import main; main()"]


def own_environment():
    return {k: v for k, v in os.environ.items() if not k.startswith("PREFECT_") and not k.upper().endswith("_PROXY")}


def test_a_partial_run_behind_a_proxy_asks_it_nothing_and_writes_only_in_its_home(tmp_path):
    data, user, home = tmp_path / "data", tmp_path / "user", tmp_path / "homes" / "50%25 #1 $a"
    write_country(data)
    user.mkdir()
    index = write_index(
        tmp_path, f'frequency = "monthly"\nindicators = ["employment", "unemployment_rate"]{ENTITIES}XX = "No data"\n'
    )
    with socket.create_server(("127.0.0.1", 0)) as proxy:
        address = f"http://127.0.0.1:{proxy.getsockname()[1]}"
        variables = dict.fromkeys(("HTTP_PROXY", "HTTPS_PROXY"), address) | {"NO_PROXY": "intranet.example"}
        variables |= dict.fromkeys(("HOME", "USERPROFILE"), str(user))
        options = ["run", index, "--data", data, "--home", home, "--quick", "--entities", "BY,XX"]
        run = subprocess.run([*COMMAND, *options], env=own_environment() | variables, capture_output=True, timeout=600)
        assert run.returncode == 3, run.stderr.decode()
        proxy.setblocking(False)
        with pytest.raises(BlockingIOError):
            proxy.accept()
    assert (list(user.iterdir()), list(home.parent.iterdir())) == ([], [home])
    assert (home / "prefect.db").exists() and (home / "warehouse.duckdb").exists()


@pytest.mark.parametrize("from_the_system", [False, True])
def test_other_hosts_keep_the_proxy_and_its_exceptions(monkeypatch, from_the_system):
    proxy = "http://127.0.0.1:9"
    monkeypatch.setattr(os, "environ", {} if from_the_system else {"HTTPS_PROXY": proxy, "NO_PROXY": "own.example"})
    if from_the_system:
        monkeypatch.setattr(environment, "getproxies", lambda: {"https": proxy, "no": "own.example"})
    environment.prepare_prefect()
    hosts = ("data.example", "own.example", "localhost:4200", "127.0.0.1:4200")
    assert [get_environ_proxies(f"https://{host}").get("https") for host in hosts] == [proxy, None, None, None]


def test_a_users_prefect_folder_keeps_its_profile_and_gets_no_results(monkeypatch, tmp_path):
    (tmp_path / ".prefect").mkdir()
    monkeypatch.setattr(os, "environ", dict.fromkeys(("HOME", "USERPROFILE"), str(tmp_path)))
    environment.keep_history_in(tmp_path / "home")
    assert "PREFECT_HOME" not in os.environ
    for name in ("RESULTS_LOCAL_STORAGE_PATH", "SERVER_MEMO_STORE_PATH", "SERVER_DATABASE_CONNECTION_URL"):
        assert str(tmp_path / "home") in os.environ[f"PREFECT_{name}"]


def test_a_question_mark_in_the_home_is_refused_before_anything_is_written(tmp_path):
    finished = run_command("run", "state_weekly", "--sample", "--home", tmp_path / "why?" / "home")
    assert finished.status == 1 and "a path with a ?" in finished.err
    assert not list(tmp_path.iterdir())


def test_a_pipe_gets_utf_8_whatever_the_code_page(tmp_path):
    (tmp_path / "t.csv").write_text("state,2020\nOhio,1\nŁódź Voivodeship,2\n", encoding="utf-8")
    narrow = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    run = subprocess.run([*COMMAND, "read", tmp_path / "t.csv"], env=own_environment() | narrow, capture_output=True)
    assert "Łódź" in run.stderr.decode()
