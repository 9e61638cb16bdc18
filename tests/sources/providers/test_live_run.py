"""`cyclescope run` against the stand-in, which serves the simulated sample."""

import socket
from dataclasses import replace

import polars as pl
from polars.testing import assert_frame_equal

from cyclescope.catalog.routes import routes
from cyclescope.sources.http.pacing import Clock
from cyclescope.sources.live import unreachable
from cyclescope.sources.providers import probe
from tests.flows.support import query, run_command, simulated_feeds, write_folder
from tests.sources.providers.apis import KEYS, Reply
from tests.sources.providers.economy import Published, needs

RUN = ("run", "state_weekly", "--quick", "--entities", "TX")


def as_published(feeds):
    """The sample's feeds as their routes describe them, with as few digits as a provider prints."""
    slots = {(route.level, route.variable, route.frequency, route.priority): route for route in routes()}
    for feed in feeds:
        if route := slots.get((feed.level, feed.variable, feed.frequency, feed.priority)):
            rounded = feed.observations.with_columns(pl.col("value").round(0 if "claims" in feed.variable else 3))
            yield replace(
                feed, name=route.name, unit=route.unit, seasonally_adjusted=route.adjusted, observations=rounded
            )


def test_the_same_index_from_files_without_keys_and_with_keys(cli, server, tmp_path, monkeypatch):
    feeds = list(as_published(simulated_feeds("state_weekly", ["TX"])))
    truth = {
        feed.name: {
            entity: dict(rows["date", "value"].rows()) for (entity,), rows in feed.observations.group_by("entity")
        }
        for feed in feeds
    }
    server.published, server.clock = Published(truth), Clock()

    def index(home, *options):
        finished = cli(*RUN, "--home", tmp_path / home, *options)
        assert finished.status == 0, finished.err
        return query(tmp_path / home, "select entity, date, value, lower, upper from marts.indices order by all")

    from_files = index("files", "--data", write_folder(tmp_path / "folder", feeds))
    assert len(from_files) > 1500
    assert not server.calls
    assert_frame_equal(index("keyless"), from_files, check_exact=True)
    for name, key in KEYS.items():
        monkeypatch.setenv(name, key)
    assert_frame_equal(index("keyed"), from_files, check_exact=True)
    assert server.asked("api.bls.gov")
    stored = b"".join(path.read_bytes() for path in (tmp_path / "keyed").rglob("*") if path.is_file()).lower()
    assert not [key for key in KEYS.values() if key.lower().encode() in stored]


def test_with_no_network_and_nothing_stored_the_run_points_to_the_other_inputs(tmp_path):
    finished = run_command(*RUN, "--home", tmp_path)
    assert finished.status == 1
    assert "--sample" in finished.err and "--data" in finished.err
    assert "Starting Prefect" not in finished.err


def test_a_host_that_takes_the_connection_and_is_slow_is_a_network(monkeypatch):
    monkeypatch.setattr(probe, "SLOW_SECONDS", 0.05)
    with socket.create_server(("127.0.0.1", 0)) as port:
        monkeypatch.setenv("CYCLESCOPE_PROVIDER_URL", f"http://127.0.0.1:{port.getsockname()[1]}")
        assert unreachable(needs("initial_claims", level="state")) is None


def test_one_provider_that_answers_is_a_network(server):
    server.fault("doleta", Reply(status=503))
    assert unreachable(needs("initial_claims", level="state")) is None
    assert unreachable(needs("continued_claims", level="sector")) == "oui.doleta.gov: HTTP 503."
