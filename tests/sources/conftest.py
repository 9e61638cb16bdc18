from contextlib import closing

import pytest

from cyclescope.sources.http.client import Client
from cyclescope.sources.live import fetch_with
from tests.sources.providers import economy
from tests.sources.providers.apis import KEYS
from tests.sources.providers.stand_in import QuickClock, StandIn


@pytest.fixture(scope="session")
def truth():
    return economy.simulated()


@pytest.fixture
def server(truth, monkeypatch):
    """The providers' stand-in. The test fails if it broke one of their limits."""
    with StandIn(economy.Published(truth), QuickClock()) as running:
        monkeypatch.setenv("CYCLESCOPE_PROVIDER_URL", running.url)
        monkeypatch.setenv("CYCLESCOPE_CONTACT_EMAIL", "economist@example.org")
        yield running
    assert not running.violations


@pytest.fixture
def keys(monkeypatch):
    for name, key in KEYS.items():
        monkeypatch.setenv(name, key)


@pytest.fixture
def pull(server, tmp_path):
    """One run's fetch of some variables from the stand-in; runs share a cache."""

    def run(*variables, level=None, entities=None, as_of=None, policy=None):
        with closing(Client(tmp_path / "cache", server.clock, policy)) as client:
            return fetch_with(client, economy.needs(*variables, level=level, entities=entities), as_of)

    return run
