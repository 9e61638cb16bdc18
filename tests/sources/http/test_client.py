"""The HTTP layer: retries, limits, the cache, broken downloads and dead networks."""

import hashlib
import json
import socket
import threading
from contextlib import closing
from dataclasses import replace
from datetime import date, timedelta
from email.utils import format_datetime

import pytest

from cyclescope.catalog.errors import InputError, ProviderError
from cyclescope.sources.http import wire
from cyclescope.sources.http.client import Client, RetryPolicy
from cyclescope.sources.http.request import Request, Service
from cyclescope.sources.live import fetch, fetch_with, unreachable
from cyclescope.sources.providers import bea, bls, eia, fred
from tests.sources.providers import files
from tests.sources.providers.apis import Reply
from tests.sources.providers.economy import contents, needs, outages

CLAIMS = "state/initial_claims/weekly"
INDUSTRIES = "sector/continued_claims/monthly"
DOWN = Reply(b"<html>Service unavailable</html>", 503)


def cached(tmp_path, name):
    (path,) = (tmp_path / "cache").rglob(f"*-{name}")
    return path


def test_a_passing_failure_is_retried_with_longer_waits(server, pull, truth):
    server.fault("ar539", DOWN, times=3)
    delivery = pull("initial_claims", level="state")
    assert (contents(delivery), outages(delivery)) == ({CLAIMS: truth[CLAIMS]}, [])
    assert server.clock.slept == [0.5, 1, 2]


@pytest.mark.parametrize("as_a_time", [False, True])
def test_retry_after_is_obeyed(server, pull, as_a_time):
    header = format_datetime(server.clock.now() + timedelta(seconds=37), usegmt=True) if as_a_time else "37"
    server.fault("ar539", Reply(status=429, headers={"Retry-After": header}), times=1)
    assert not outages(pull("initial_claims", level="state"))
    assert server.clock.slept == [37]


def test_an_hours_lockout_is_not_waited_for(server, keys, pull, truth):
    server.fault("bea.gov/api", Reply(status=429, headers={"Retry-After": "3600"}))
    delivery = pull("gdp", "population", level="state")
    assert contents(delivery)["state/population/annual"] == truth["state/population/annual"]
    assert (len(server.asked("bea.gov/api")), server.clock.slept) == (1, [])


@pytest.mark.parametrize(
    ("service", "path"),
    [(fred.API, "fred/series/"), (bls.API, "publicAPI/v2/timeseries/data/"), (bea.API, "api/data"), (eia.API, "v2/")],
)
def test_rate_limits_are_kept(server, keys, tmp_path, service, path):
    server.handlers = {prefix: (lambda *_: Reply(b"{}"), limit) for prefix, (_, limit) in server.handlers.items()}
    with closing(Client(tmp_path, server.clock)) as client:
        for call in range(125):
            client.read(Request(service, path, {"call": call}), json.load)
    assert {call.status for call in server.calls} == {200}
    assert server.clock.slept


def test_beas_limit_on_errors_is_kept(server, keys, tmp_path):
    with closing(Client(tmp_path, server.clock)) as client:
        for line in range(31):
            with pytest.raises(ProviderError, match="error 101"):
                client.read(bea.api_request("Regional", TableName="X", LineCode=str(line)), bea.parse_reply)
    assert server.clock.seconds() >= 60


def test_the_cache_records_time_and_checksum(server, pull, tmp_path):
    pull("initial_claims", level="state")
    (record,) = (json.loads(path.read_text()) for path in tmp_path.rglob("*.record.json"))
    assert record["sha256"] == hashlib.sha256(cached(tmp_path, "ar539.csv").read_bytes()).hexdigest()
    assert record["fetched_at"].startswith("2026-02-15T12:00")
    assert record["request"] == "https://oui.doleta.gov/unemploy/csv/ar539.csv"


def test_a_changed_file_is_downloaded_and_a_damaged_copy_replaced(server, pull, tmp_path):
    pull("initial_claims", level="state")
    server.published.series["dol.weekly"]["", "initial", "CA", "weekly"][date(2025, 12, 27)] = 7.0
    assert contents(pull("initial_claims", level="state"))[CLAIMS]["CA"][date(2025, 12, 27)] == 7
    path = cached(tmp_path, "ar539.csv")
    path.write_bytes(path.read_bytes().replace(b",4,", b",5,"))
    assert contents(pull("initial_claims", level="state"))[CLAIMS]["CA"][date(2025, 12, 27)] == 7
    assert [call.status for call in server.calls] == [200, 200, 200]


@pytest.mark.parametrize("bad", [DOWN, replace(DOWN, status=200), Reply(b"st,rptdate\nCA,2026-01-31\n"), Reply(b"")])
def test_a_bad_reply_neither_replaces_the_good_copy_nor_lets_it_pass_for_fresh(server, pull, tmp_path, bad):
    pull("continued_claims", level="sector")
    good = cached(tmp_path, "ar203.csv").read_bytes()
    server.fault("ar203", bad)
    delivery = pull("continued_claims", level="sector")
    assert delivery.feeds == []
    assert f"Not updated: {INDUSTRIES}" in outages(delivery)[0]
    assert cached(tmp_path, "ar203.csv").read_bytes() == good


def test_settled_files_are_not_asked_for_again_but_do_not_hide_an_outage(server, pull):
    server.clock.start += timedelta(days=30)
    first = contents(pull("manufacturing_establishments", level="state"))
    server.calls.clear()
    assert contents(pull("manufacturing_establishments", level="state")) == first
    assert (server.asked("/2023/"), [call.status for call in server.asked("/2024/")]) == ([], [304])
    server.fault("data.bls.gov", DOWN)
    assert pull("manufacturing_establishments", level="state").feeds == []


@pytest.fixture
def small_chunks(monkeypatch):
    monkeypatch.setattr(wire, "CHUNK_BYTES", 1000)


def test_a_broken_download_resumes_where_it_stopped(server, pull, truth, small_chunks):
    server.fault("ar539", lambda reply: replace(reply, break_after=3000), times=5)
    assert contents(pull("initial_claims", level="state")) == {CLAIMS: truth[CLAIMS]}
    assert [call.headers.get("Range") for call in server.calls[:3]] == [None, "bytes=3000-", "bytes=6000-"]
    assert sum(call.sent for call in server.calls) == len(files.dol_weekly(server.published))


@pytest.mark.parametrize("revised", [False, True])
def test_the_next_run_resumes_unless_the_file_has_changed(server, pull, small_chunks, revised):
    server.fault("ar203", lambda reply: replace(reply, break_after=3000), times=1)
    server.fault("ar203", DOWN)
    assert pull("continued_claims", level="sector").feeds == []
    server.heal()
    server.published.series["dol.industry"]["AL", "11"][date(2022, 1, 1)] += revised
    claimants = server.published.series["dol.industry"]["CA", "11"][date(2022, 1, 1)] + 48 + revised
    assert contents(pull("continued_claims", level="sector"))[INDUSTRIES]["11"][date(2022, 1, 1)] == claimants
    assert server.calls[-1].status == (200 if revised else 206)


def test_a_range_from_the_wrong_place_is_not_appended(server, pull, truth, small_chunks):
    server.fault("ar539", lambda reply: replace(reply, break_after=3000), times=1)
    server.fault("ar539", Reply(b"1,2\n", 206, {"Content-Range": "bytes 10-13/14"}), times=1)
    assert contents(pull("initial_claims", level="state")) == {CLAIMS: truth[CLAIMS]}


def test_an_oversized_reply_is_refused(server, pull):
    delivery = pull("continued_claims", level="sector", policy=RetryPolicy(file_bytes=1000))
    assert "a reply of more than" in outages(delivery)[0]


def test_a_provider_that_is_down_costs_only_its_own_series_and_is_left_alone(server, pull):
    server.fault("stlouisfed", DOWN)
    delivery = pull("exports", "imports", "industrial_production", "real_dollar_index", "initial_claims", level="state")
    assert list(contents(delivery)) == [CLAIMS]
    server.calls.clear()
    pull("exports", "imports", "industrial_production", "real_dollar_index", "real_gdp", level="national")
    assert len(server.asked("stlouisfed")) == 3 * 4


@pytest.mark.parametrize("listening", [False, True], ids=["refused", "hanging"])
def test_without_a_network_every_series_fails_with_a_notice(monkeypatch, tmp_path, listening):
    with socket.socket() as port:
        port.bind(("127.0.0.1", 0))
        if listening:
            port.listen(100)
        monkeypatch.setenv("CYCLESCOPE_PROVIDER_URL", f"http://127.0.0.1:{port.getsockname()[1]}")
        with closing(Client(tmp_path, policy=RetryPolicy(timeout=0.1, back_off=(0,)))) as client:
            delivery = fetch_with(client, needs())
    assert delivery.feeds == []
    assert {notice.check for notice in delivery.notices} == {"provider_reachable"}
    assert ("no reply in time" if listening else "no connection") in outages(delivery)[0]


def test_a_look_up_that_never_returns_is_left_behind(monkeypatch, tmp_path):
    release = threading.Event()

    def stuck(*_, **__):
        release.wait()
        raise socket.gaierror

    monkeypatch.setattr(socket, "getaddrinfo", stuck)
    with closing(Client(tmp_path, policy=RetryPolicy(offline_after=0.3))) as client:
        delivery = fetch_with(client, needs("initial_claims", level="state"))
    release.set()
    (message,) = outages(delivery)
    assert message.startswith(f"No provider answered. Not updated: {CLAIMS}.")


def test_the_first_reply_may_take_as_long_as_any_other(server, pull, truth, monkeypatch):
    send, timeouts = wire.send, []
    monkeypatch.setattr(wire, "send", lambda *arguments: timeouts.append(arguments[-1]) or send(*arguments))
    assert contents(pull("initial_claims", level="state")) == {CLAIMS: truth[CLAIMS]}
    assert timeouts == [(10, 45)]
    assert RetryPolicy().offline_after >= sum(timeouts[0])


@pytest.mark.parametrize(
    ("body", "reason"),
    [
        (
            b'{"errors":[{"status":400,"links":{},"title":"Bad filter","detail":"No field \\"X\\""}]}',
            ', Bad filter: No field "X"',
        ),
        (b"limit is\n too large", ", limit is too large"),
        (b"<html>Bad request</html>", ""),
    ],
)
def test_a_refusal_shows_the_reason_that_it_states(server, pull, body, reason):
    server.fault("api.fdic.gov", Reply(body, 400))
    (message,) = outages(pull("bank_return_on_assets", level="metro", entities=["47900"]))
    assert message.startswith(f"FDIC API, financials: HTTP 400{reason}. Not updated")


def test_a_throttled_service_is_asked_at_half_the_rate(server, tmp_path):
    server.fault("slow/", Reply(status=429), times=1)
    server.fault("slow/", Reply(b"{}"))
    service = Service("A service", "slow", calls=8)
    with closing(Client(tmp_path, server.clock)) as client:
        for call in range(13):
            client.read(Request(service, str(call)), json.load)
    assert server.clock.slept == [2, 1, 1, 1]


def test_a_hanging_provider_gives_way_to_its_fallback(server, pull, truth):
    release = threading.Event()
    server.fault("doleta", lambda reply: release.wait() and reply)
    delivery = pull("initial_claims", level="state", policy=RetryPolicy(timeout=1))
    release.set()
    assert contents(delivery) == {CLAIMS: truth[CLAIMS]}
    assert "DOL files: no reply in time" in outages(delivery)[0]


def test_bls_without_a_contact_address_says_what_to_set(server, pull, truth, monkeypatch):
    monkeypatch.delenv("CYCLESCOPE_CONTACT_EMAIL")
    delivery = pull("unemployment_rate", level="metro")
    assert contents(delivery) == {"metro/unemployment_rate/monthly": truth["metro/unemployment_rate/monthly"]}
    assert "CYCLESCOPE_CONTACT_EMAIL" in outages(delivery)[0]


def test_fred_is_told_the_library_first_and_everyone_the_product_and_the_address(server, pull):
    assert unreachable(needs("exports", level="state")) is None
    pull("exports", "unemployment_rate", level="state", as_of=date(2020, 5, 1))
    agents = {call.address.partition("/")[0]: call.headers["User-Agent"] for call in server.calls}
    assert {host: agent.partition("/")[0] for host, agent in agents.items()} == {
        "fred.stlouisfed.org": "python-requests",
        "alfred.stlouisfed.org": "python-requests",
        "download.bls.gov": "cyclescope",
    }
    assert all("cyclescope/" in agent and "economist@example.org" in agent for agent in agents.values())


@pytest.mark.parametrize("name", ["CYCLESCOPE_PROVIDER_URL", "CYCLESCOPE_CONTACT_EMAIL"])
def test_a_malformed_setting_is_named(monkeypatch, tmp_path, name):
    monkeypatch.setenv(name, "not what it should be")
    with pytest.raises(InputError, match=name):
        fetch(needs("initial_claims"), tmp_path)


def test_a_cache_that_cannot_be_written_is_named(server, tmp_path):
    (tmp_path / "file").touch()
    assert "cannot be written" in outages(fetch(needs("initial_claims", level="state"), tmp_path / "file"))[0]
