"""`cyclescope run` against the stand-in, which serves the simulated sample."""

import socket
from contextlib import closing
from dataclasses import replace

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from benchmarks.inputs import store_of
from cyclescope.catalog.definitions import load_index
from cyclescope.catalog.places import entity_names
from cyclescope.catalog.routes import routes
from cyclescope.sources.http import client
from cyclescope.sources.http.pacing import Clock
from cyclescope.sources.live import fetch_with, unreachable
from cyclescope.sources.providers import probe
from cyclescope.warehouse.harmonize.panel import build_panel, require_enough
from tests.flows.support import query, run_command, simulated_feeds, write_folder
from tests.sources.providers.apis import KEYS, Reply
from tests.sources.providers.economy import Published, by_entity, needs

RUN = ("run", "state_weekly", "--quick", "--entities", "TX")
CORE = ("initial_claims", "continued_claims", "nonfarm_employment", "unemployment_rate", "real_gdp")


def as_published(feeds):
    """The sample's feeds as their routes describe them, with as few digits as a provider prints."""
    slots = {(route.level, route.variable, route.frequency, route.priority): route for route in routes()}
    for feed in feeds:
        if route := slots.get((feed.level, feed.variable, feed.frequency, feed.priority)):
            rounded = feed.observations.with_columns(pl.col("value").round(0 if "claims" in feed.variable else 3))
            yield replace(
                feed, name=route.name, unit=route.unit, seasonally_adjusted=route.adjusted, observations=rounded
            )


def serve_sample(server, entities):
    feeds = list(as_published(simulated_feeds("state_weekly", entities)))
    server.published = Published({feed.name: by_entity(feed.observations) for feed in feeds})
    return feeds


@pytest.fixture
def plain_run(cli, server, tmp_path, monkeypatch):
    """A first run with no key and no contact address, which waits on the stand-in's clock."""
    monkeypatch.delenv("CYCLESCOPE_CONTACT_EMAIL")
    monkeypatch.setattr(client, "Clock", lambda: server.clock)
    serve_sample(server, ["TX"])
    return lambda: cli(*RUN, "--home", tmp_path)


def test_a_keyless_first_run_publishes_with_fred_down(server, plain_run, tmp_path):
    server.take_down("fred")
    finished = plain_run()
    assert finished.status == 0, finished.err
    assert len(query(tmp_path, "from marts.indices where entity = 'TX'")) > 1500
    (warning,) = query(tmp_path, "from marts.quality_findings where message like 'FRED%'")["message"]
    assert "national/real_gdp/quarterly" in warning.partition("Fetched another way")[2]


@pytest.mark.parametrize("provider", ["fred", "bea", "bls"])
def test_a_keyless_first_run_publishes_state_gdp_too_with_a_provider_down(cli, server, plain_run, tmp_path, provider):
    states = [*list(entity_names("state"))[:12], "TX"]
    feeds = as_published([*simulated_feeds("state_weekly", ["TX"]), *simulated_feeds("state_gdp", states)])
    server.published = Published({feed.name: by_entity(feed.observations) for feed in feeds})
    server.take_down(provider)
    finished = cli("run", "state_gdp", *RUN[1:], "--home", tmp_path)
    assert finished.status == 0, finished.err
    published = query(tmp_path, "select index_name from marts.latest_readings where entity = 'TX' order by all")
    assert published["index_name"].to_list() == ["state_gdp", "state_weekly"]
    assert query(tmp_path, "from marts.nowcasts where entity = 'TX'").height


def test_a_run_with_too_little_data_names_the_providers_that_failed_and_the_remedy(server, plain_run):
    server.take_down("fred")
    server.fault("NipaDataQ", Reply(status=503))
    finished = plain_run()
    message = " ".join(finished.err.split()).partition("Too little data")[2]
    assert finished.status == 1
    for part in ("FRED downloads: HTTP 403. Set FRED_API_KEY", "BEA files, NipaDataQ.txt: HTTP 503", "--data DIR"):
        assert part in message


@pytest.mark.parametrize("provider", sorted({via.provider for r in routes() if r.variable in CORE for via in r.via}))
def test_the_weekly_index_has_enough_with_any_one_provider_down(server, tmp_path, monkeypatch, provider):
    """These series alone suffice, so a provider that has none of them cannot be missed."""
    monkeypatch.delenv("CYCLESCOPE_CONTACT_EMAIL")
    serve_sample(server, ["TX", "US"])
    server.take_down(provider)
    definition = load_index("state_weekly")
    with closing(client.Client(tmp_path, server.clock)) as connected:
        store = store_of(fetch_with(connected, needs(*CORE, entities=["TX", "US"])))
    for entity in ("TX", "US"):
        panel = build_panel(definition, entity, store)
        require_enough(definition, entity, panel)
        assert {"nonfarm_employment", "real_gdp"} <= set(panel.indicators["variable"])


def test_the_same_index_from_files_without_keys_and_with_keys(cli, server, tmp_path, monkeypatch):
    feeds, server.clock = serve_sample(server, ["TX"]), Clock()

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
