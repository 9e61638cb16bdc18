"""A scheduler and two worker processes on loopback."""

import os
import signal
import threading
import time

import pytest
from polars.testing import assert_frame_equal

from cyclescope.flows.tasks import workers
from tests.flows.support import query, simulated_feeds, write_folder

distributed = pytest.importorskip("distributed", reason="needs the dask extra")

STATES = ["CA", "NY", "OH", "TX"]
INDICES = "from marts.indices order by all"


@pytest.fixture(scope="module")
def run(cli, tmp_path_factory):
    data = write_folder(tmp_path_factory.mktemp("data"), simulated_feeds("state_weekly", STATES))
    return lambda home, *options: cli(
        "run", "state_weekly", "--quick", "--entities", ",".join(STATES), "--data", data, "--home", home, *options
    )


@pytest.fixture(scope="module")
def client():
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster, set_as_default=False) as connected:
        yield connected


def test_workers_with_other_code_are_refused(run, client, tmp_path, monkeypatch):
    monkeypatch.setattr(workers, "code_hash", lambda: "another release")
    finished = run(tmp_path, "--dask", client.scheduler.address)
    assert finished.status == 1 and "needs the same Cyclescope" in finished.err


def test_a_cluster_gives_the_numbers_of_threads_even_when_it_loses_a_worker(run, client, tmp_path):
    assert run(tmp_path / "threads").status == 0
    process_ids, killed, over = client.run(os.getpid), [], threading.Event()

    def kill_a_busy_worker():
        while not killed and not over.is_set():
            if busy := [worker for worker, tasks in client.processing().items() if tasks]:
                time.sleep(0.5)
                os.kill(process_ids[busy[0]], getattr(signal, "SIGKILL", signal.SIGTERM))
                killed.append(busy[0])
            time.sleep(0.05)

    saboteur = threading.Thread(target=kill_a_busy_worker)
    saboteur.start()
    try:
        finished = run(tmp_path / "cluster", "--dask", client.scheduler.address)
    finally:
        over.set()
        saboteur.join()
    assert finished.status == 0 and killed, finished.err
    assert_frame_equal(query(tmp_path / "cluster", INDICES), query(tmp_path / "threads", INDICES), check_exact=True)


def test_a_backtest_on_a_cluster_gives_the_numbers_of_threads(cli, client, tmp_path):
    data = write_folder(tmp_path / "data", simulated_feeds("sector_monthly", ["23"]))
    options = ("backtest", "sector_monthly", "--data", data, "--entities", "23", "--from", "2018Q1", "--to", "2019Q1")
    for home, where in (("threads", ()), ("cluster", ("--dask", client.scheduler.address))):
        finished = cli(*options, "--home", tmp_path / home, *where)
        assert finished.status == 0, finished.err
    threads, cluster = (query(tmp_path / home, "from marts.backtests order by all") for home in ("threads", "cluster"))
    assert threads.height == 40
    assert_frame_equal(cluster, threads)


def test_an_address_without_a_scheduler_is_a_clear_error(run, tmp_path, monkeypatch):
    monkeypatch.setattr(workers, "_CONNECT_SECONDS", 1)
    unserved = os.environ["CYCLESCOPE_PROVIDER_URL"].replace("http", "tcp")
    finished = run(tmp_path, "--dask", unserved)
    assert finished.status == 1 and "no Dask scheduler answers" in finished.err
