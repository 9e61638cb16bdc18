"""`cyclescope serve` as a user meets it: in a browser, on a server of its own."""

import os
import re
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path

import pytest
import requests
from prefect.client.orchestration import get_client

from tests.browser import browser_page, chromium
from tests.flows.support import query, run_command, simulated_feeds, write_folder

pytestmark = pytest.mark.skipif(os.name != "posix", reason="sends Ctrl-C as a signal")


def until(condition, seconds=240):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(1)
    return value


@contextmanager
def serving(folder, *options, api=None):
    log = folder / "serve.log"
    environment = {key: value for key, value in os.environ.items() if not key.startswith("PREFECT_")}
    environment |= {"HOME": str(folder)} | ({"PREFECT_API_URL": api} if api else {})
    command = [Path(sys.executable).with_name("cyclescope"), "serve", "--home", folder / "home", *map(str, options)]
    with log.open("w") as output:
        process = subprocess.Popen(command, stdout=output, stderr=output, env=environment, start_new_session=True)
    try:
        until(lambda: "Ctrl-C" in log.read_text() or process.poll() is not None)
        assert process.poll() is None, log.read_text()
        yield
    finally:
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGINT)
        status = process.wait(120)
    assert status == 0 and log.read_text().endswith("Stopped.\n") and "Traceback" not in log.read_text(), (
        log.read_text()
    )


def follow_to_the_report(address, run, picture):
    with browser_page() as (page, _):
        page.goto(f"{address}/v2/runs/flow-run/{run['id']}")
        page.get_by_text("The report will be at http://127.0.0.1:").wait_for()
        page.screenshot(path=picture, full_page=True)
        page.get_by_role("tab", name="Artifacts").click()
        page.get_by_text("data-quality").first.click()
        page.get_by_text("Rough estimates from --quick").first.wait_for()
        page.screenshot(path=picture.with_stem("artifact"), full_page=True)
        page.goto(page.get_by_role("link", name="Open the report").first.get_attribute("href"))
        page.get_by_role("link", name="Now", exact=True).click()
        page.get_by_text("Texas").first.wait_for()


def start_from_the_form(log, picture):
    with browser_page() as (page, _):
        page.goto(re.search(r"Start a run: (\S+)", log.read_text())[1])
        page.get_by_role("link", name="state-weekly", exact=True).click()
        page.get_by_role("button", name="Run", exact=True).first.click()
        page.get_by_text("Custom run").click()
        page.get_by_text("The same seed gives the same numbers.").wait_for()
        page.locator("input[type=number]").first.fill("7")
        page.screenshot(path=picture, full_page=True)
        with page.expect_response(lambda reply: reply.url.endswith("/create_flow_run")) as submitted:
            page.get_by_role("button", name="Submit").click()
        assert submitted.value.ok, submitted.value.text()


def test_a_run_started_in_the_browser_publishes_and_a_second_one_waits_its_turn(tmp_path):
    chromium()
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    address = f"http://127.0.0.1:{port}"
    data = write_folder(tmp_path / "data", simulated_feeds("state_weekly", ["TX"]))

    def ask(path, method="post", **body):
        reply = requests.request(method, f"{address}/api/{path}", json=body or None, timeout=60)
        reply.raise_for_status()
        return reply.json() if reply.content else None

    def finished_runs():
        runs = ask("flow_runs/filter", sort="START_TIME_ASC")
        return len(runs) == 2 and all(run["state_type"] in ("COMPLETED", "FAILED", "CRASHED") for run in runs) and runs

    with serving(tmp_path, "--data", data, "--quick", "--port", port):
        until(lambda: len(ask("deployments/filter")) >= 14)
        offered = {deployment["name"]: deployment for deployment in ask("deployments/filter")}
        assert {
            "refresh-everything",
            "state-weekly",
            "load-and-check",
            "backtest-sector-monthly",
            "local-projections",
        } <= offered.keys()
        assert [one["active"] for deployment in offered.values() for one in deployment["schedules"]] == [False] * 8
        for deployment in offered.values():
            assert all(
                field.get("description") for field in deployment["parameter_openapi_schema"]["properties"].values()
            )
        weekly = offered["state-weekly"]
        ask(f"deployments/{weekly['id']}", "patch", parameters=weekly["parameters"] | {"entities": ["TX"]})

        # Playwright needs a thread without an event loop, and other tests leave one in this thread.
        with ThreadPoolExecutor(1) as pool:
            pool.submit(start_from_the_form, tmp_path / "serve.log", tmp_path / "form.png").result()
        ask(f"deployments/{weekly['id']}/create_flow_run", parameters={"check_only": True})
        first, second = until(finished_runs)
        assert first["state_type"] == second["state_type"] == "COMPLETED" and first["end_time"] <= second["start_time"]
        assert {"data-quality", "state-weekly-readings", "state-weekly-chart"} <= {
            a["key"] for a in ask("artifacts/filter")
        }
        tasks = {
            task["name"].split("-")[0]: task
            for task in ask("task_runs/filter", flow_runs={"id": {"any_": [first["id"]]}})
        }
        steps = [
            "Load the data",
            "Check the inputs",
            "Harmonize and check",
            "Fit state_weekly TX",
            "Analyse state_weekly",
        ]
        assert "What changed" in str(ask("logs/filter"))
        for before, task in pairwise(tasks[name] for name in steps):
            assert before["id"] in {one["id"] for inputs in task["task_inputs"].values() for one in inputs}
        ask(f"deployments/{weekly['id']}/create_flow_run", parameters={"entities": ["XX"]})
        with ThreadPoolExecutor(1) as pool:
            pool.submit(follow_to_the_report, address, first, tmp_path / "run.png").result()
        until(lambda: "failed: Unknown entity 'XX'" in (tmp_path / "serve.log").read_text())
    assert query(tmp_path / "home", "select command, seed from marts.runs order by run_id").rows() == [
        ("run", 7),
        ("check", 0),
    ]
    socket.create_server(("127.0.0.1", port)).close()


def test_a_users_own_server_is_used_and_a_schedule_turned_on_stays_on(tmp_path, prefect_server):
    from cyclescope.flows.server.deployments import deployments

    next(deployments({})).apply()
    with get_client(sync_client=True) as client:
        stored = client.read_deployment_by_name("run/refresh-everything")
        client.update_deployment_schedule(stored.id, stored.schedules[0].id, active=True)
        client.pause_deployment(stored.id)
        with serving(
            tmp_path, "--sample", "--port", os.environ["CYCLESCOPE_PROVIDER_URL"].rsplit(":")[-1], api=prefect_server
        ):
            until(lambda: client.read_deployment(stored.id).parameters.get("sample"))
            served = client.read_deployment(stored.id)
            assert not served.paused and [schedule.active for schedule in served.schedules] == [True]
    assert not (tmp_path / "home" / "prefect.db").exists()


def test_a_port_in_use_is_a_clear_error(tmp_path):
    from cyclescope.catalog.errors import InputError
    from cyclescope.flows.server.control import own_server

    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(InputError, match="--port"):
        own_server(tmp_path, taken.getsockname()[1]).__enter__()


def test_serve_checks_its_data_options_before_it_starts(tmp_path):
    finished = run_command("serve", "--data", tmp_path / "absent", "--home", tmp_path)
    assert finished.status == 1 and "is not a folder" in finished.err
