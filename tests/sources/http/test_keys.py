"""API keys reach their provider, and no log, cache or message."""

import json
import logging
from contextlib import closing

import pytest

from cyclescope.catalog.errors import ProviderError
from cyclescope.sources.http.client import Client, RetryPolicy
from cyclescope.sources.http.failures import BadReplyError
from cyclescope.sources.http.request import Request
from cyclescope.sources.providers import fred
from cyclescope.sources.providers.registry import PROVIDERS
from tests.sources.providers.apis import KEYS, Reply, as_json
from tests.sources.providers.economy import contents, outages

KEYED = [service for provider in PROVIDERS.values() for service in provider.services if service.key]


def test_the_tests_know_every_key():
    assert {service.key.variable for service in KEYED} == set(KEYS)


@pytest.mark.parametrize("service", KEYED, ids=lambda service: service.name)
def test_every_providers_key_is_hidden_where_a_reply_echoes_it(server, keys, tmp_path, caplog, service):
    def refuse(file):
        raise BadReplyError(file.read().decode())

    key = KEYS[service.key.variable]
    server.fault("echo", as_json({"sent": key.upper()}))
    with caplog.at_level(logging.DEBUG), closing(Client(tmp_path, server.clock)) as client:
        stored = client.download(Request(service, "echo/1"), json.load).read_text()
        with pytest.raises(ProviderError) as caught:
            client.read(Request(service, "echo/2"), refuse)
        server.fault("unfit", as_json({"message": f"{key} is unfit"}, 422))
        with pytest.raises(ProviderError, match="HTTP 422, REDACTED is unfit"):
            client.read(Request(service, "unfit"), json.load)
    assert server.calls[0].query == {service.key.parameter: key}
    for text in (stored, str(caught.value), caplog.text):
        assert "REDACTED" in text and key.lower() not in text.lower()


@pytest.mark.parametrize("name", KEYS)
def test_a_rejected_key_is_named_but_never_shown(server, pull, truth, monkeypatch, tmp_path, caplog, name):
    key = "Wrong0123456789Key+/0123456789ab"
    monkeypatch.setenv(name, key)
    with caplog.at_level(logging.DEBUG):
        delivery = pull("exports", "unemployment_rate", "population", "gasoline_price", level="state")
    assert contents(delivery) == {feed.name: truth[feed.name] for feed in delivery.feeds}
    assert len(delivery.feeds) == 4
    (message,) = outages(delivery)
    assert name in message
    stored = "".join(path.read_text("latin-1") for path in tmp_path.rglob("*") if path.is_file())
    assert "GET /" in caplog.text
    assert "wrong0123" not in (message + caplog.text + stored).lower()


def test_a_key_is_not_in_the_error_of_a_failed_connection(keys, tmp_path):
    with closing(Client(tmp_path, policy=RetryPolicy(back_off=()))) as client, pytest.raises(ProviderError) as caught:
        client.read(Request(fred.API, "fred/series"), json.load)
    assert str(caught.value) == "FRED API: no connection"
    assert caught.value.__context__ is None


def test_a_key_does_not_follow_a_redirect_to_another_host(server, keys, pull):
    server.fault("api.bls.gov", Reply(status=307, headers={"Location": "https://elsewhere.invalid/"}))
    assert "another host" in outages(pull("unemployment_rate", level="state"))[0]
    assert not server.asked("elsewhere")
