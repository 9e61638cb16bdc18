"""The HTTP layer that every connector uses: rate limits, retries, the cache and circuit breakers."""

import csv
import gzip
import io
import threading
import time
import zipfile
import zlib
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any, TypeVar
from urllib.parse import urlsplit

import fastexcel
import polars as pl
import requests

from cyclescope.catalog.errors import ProviderError
from cyclescope.sources.http import wire
from cyclescope.sources.http.cache import Entry
from cyclescope.sources.http.failures import (
    BadReplyError,
    RefusedError,
    RejectedError,
    ThrottledError,
    TimedOutError,
    TryAgainError,
    UnreachableError,
)
from cyclescope.sources.http.keys import guard_logs, scrub
from cyclescope.sources.http.pacing import Clock, RateLimit
from cyclescope.sources.http.request import Request, Service

T = TypeVar("T")
Parser = Callable[[IO[bytes]], T]

MALFORMED = (
    ValueError,
    LookupError,
    TypeError,
    AttributeError,
    EOFError,
    OverflowError,
    csv.Error,
    gzip.BadGzipFile,
    zipfile.BadZipFile,
    zlib.error,
    pl.exceptions.PolarsError,
    fastexcel.FastExcelError,
)
"""What a parser raises when a reply lacks the fields or layout that it reads."""


@dataclass(frozen=True)
class RetryPolicy:
    """Times are in seconds."""

    timeout: float = 45
    connect_timeout: float = 10
    offline_after: float = 55
    """With no answer from anyone by then there is no network. A name look-up has no time-out of its own."""
    back_off: tuple[float, ...] = (0.5, 1, 2)
    throttled_back_off: tuple[float, ...] = (2, 15, 60)
    longest_wait: float = 120
    resumptions: int = 20
    file_bytes: int = 2 * 10**9
    keyed_reply_bytes: int = 200 * 10**6


@dataclass
class _Connection:
    """A service's session, rate limit and circuit breaker. It takes one request at a time."""

    session: requests.Session
    limit: RateLimit
    lock: threading.Lock = field(default_factory=threading.Lock)
    calls: int = 0
    failures_in_a_row: int = 0
    tripped_by: ProviderError | None = None


class Client:
    """One run's access to the providers, from any number of threads. Each request is made at most once."""

    def __init__(self, cache: Path, clock: Clock | None = None, policy: RetryPolicy | None = None) -> None:
        guard_logs()
        self.clock = clock or Clock()
        self.policy = policy or RetryPolicy()
        self._cache = cache
        self._mirror = wire.mirror_url()
        self._started = time.monotonic()
        self._answered = False
        self._closed = False
        self._guard = threading.Lock()
        self._connections: dict[Service, _Connection] = {}
        self._locks: dict[Hashable, threading.Lock] = {}
        self._results: dict[Hashable, Any] = {}

    @property
    def offline(self) -> bool:
        """Whether nobody has answered in the time allowed. Sockets wait in real time, so this does too."""
        return not self._answered and time.monotonic() - self._started > self.policy.offline_after

    def close(self) -> None:
        self._closed = True
        with self._guard:
            for connection in self._connections.values():
                connection.session.close()

    def calls_to(self, service: Service) -> int:
        """So far in this run, retries included."""
        return self._connection(service).calls

    def once(self, key: Hashable, compute: Callable[[], T]) -> T:
        """The result, or the provider's failure, of the first call with this key."""
        with self._guard:
            lock = self._locks.setdefault(key, threading.Lock())
        with lock:
            if key not in self._results:
                try:
                    self._results[key] = compute()
                except ProviderError as error:
                    self._results[key] = error
        result = self._results[key]
        if isinstance(result, ProviderError):
            raise result
        return result

    def read(self, request: Request, parse: Parser[T]) -> T:
        """The parsed reply, fresh or confirmed unchanged. Only a reply that parses replaces the cached one."""
        return self.once(request.identity, lambda: self._read(request, parse))

    def download(self, request: Request, check: Parser[None]) -> Path:
        """The place of a file that passed `check`, for archives that are read a part at a time."""
        self.read(request, check)
        return self._entry(request).body

    def forget(self, request: Request) -> None:
        """Drop a cached reply that parsed, but proved wrong beside the other pages."""
        entry = self._entry(request)
        with entry.lock:
            entry.body.unlink(missing_ok=True)

    def _entry(self, request: Request) -> Entry:
        return Entry(self._cache, request, urlsplit(self._mirror).hostname or "")

    def _connection(self, service: Service) -> _Connection:
        with self._guard:
            if service not in self._connections:
                limit = RateLimit(service.calls, service.seconds, self.clock)
                self._connections[service] = _Connection(wire.new_session(service.host, self._mirror), limit)
            return self._connections[service]

    def _read(self, request: Request, parse: Parser[T]) -> T:
        connection = self._connection(request.service)
        with connection.lock:
            if connection.tripped_by:
                raise connection.tripped_by
            try:
                entry = self._entry(request)
                with entry.lock:
                    result = self._with_retries(connection, request, entry, parse)
            except OSError as error:
                raise ProviderError(f"The cache {self._cache} cannot be written: {error.strerror}") from None
            except ProviderError as error:
                failure = self._failed(connection, request, error)
            else:
                connection.failures_in_a_row = 0
                return result
        raise failure

    def _failed(self, connection: _Connection, request: Request, error: ProviderError) -> ProviderError:
        """The failure as a user should read it. A service that looks dead trips its breaker for the run."""
        connection.failures_in_a_row = connection.failures_in_a_row + 1 if isinstance(error, TryAgainError) else 0
        whole_service = isinstance(error, RefusedError | UnreachableError | ThrottledError)
        dead = (whole_service and not isinstance(error, RejectedError)) or connection.failures_in_a_row > 2
        subject = "" if dead else f", {request.name}"
        failure = type(error)(f"{request.service.name}{subject}: {scrub(str(error))[:300]}")
        if dead:
            connection.tripped_by = failure
        return failure

    def _with_retries(self, connection: _Connection, request: Request, entry: Entry, parse: Parser[T]) -> T:
        failures = resumptions = 0
        while True:
            if self.offline or self._closed:
                raise UnreachableError("no connection")
            before = entry.resumption()
            try:
                return self._attempt(connection, request, entry, parse)
            except TryAgainError as error:
                if entry.resumption() not in (before, None) and resumptions < self.policy.resumptions:
                    resumptions += 1
                    continue
                wait = self._back_off(error, failures)
                if wait is None:
                    raise
                if isinstance(error, ThrottledError) and not failures:
                    connection.limit.slow_down()
                failures += 1
                self.clock.sleep(wait)

    def _back_off(self, error: TryAgainError, failures: int) -> float | None:
        """How long to wait before the next attempt; None to give up."""
        policy = self.policy
        waits = policy.throttled_back_off if isinstance(error, ThrottledError) else policy.back_off
        if isinstance(error, TimedOutError):  # slow to find out, so tried once more at most
            waits = waits[:1] if self._answered else ()
        elif isinstance(error, UnreachableError) and not self._answered:
            waits = waits[:1]
        if failures >= len(waits) or (error.wait or 0) > policy.longest_wait:
            return None
        return waits[failures] if error.wait is None else error.wait

    def _attempt(self, connection: _Connection, request: Request, entry: Entry, parse: Parser[T]) -> T:
        keyed = request.service.key is not None
        good, resumption = (None, None) if keyed or request.body else (entry.good_copy(), entry.resumption())
        if good and request.needs_no_check(good.checked_at.date(), self.clock.now().date()):
            return _parsed_file(request, entry.body, parse)
        headers = good.conditions() if good else {}
        if resumption:
            offset, validator = resumption
            headers |= {"Range": f"bytes={offset}-", "If-Range": validator, "Accept-Encoding": "identity"}
        with self._send(connection, request, headers) as response:
            if response.status_code == 304 and good:
                entry.confirm(good, self.clock.now())
                return _parsed_file(request, entry.body, parse)
            resumed = resumption and wire.continues_at(response, resumption[0])
            if response.status_code in (206, 416) and not resumed:
                entry.discard()
                raise TryAgainError("the download could not be resumed")
            try:
                wire.raise_for_status(request, response, self.clock.now())
                if keyed:
                    return self._keep_scrubbed(request, response, entry, parse)
                return self._keep(request, response, entry, parse)
            except ProviderError:
                connection.limit.charge(request.service.error_cost)
                raise

    def _send(self, connection: _Connection, request: Request, headers: dict[str, str]) -> requests.Response:
        connection.limit.wait()
        timeout = (self.policy.connect_timeout, self.policy.timeout)
        try:
            response = wire.send(connection.session, request, self._mirror, headers, timeout)
        finally:
            connection.calls += 1
            connection.limit.charge(1)
        if response.status_code < 500 or "Retry-After" in response.headers:
            self._answered = True
        return response

    def _keep(self, request: Request, response: requests.Response, entry: Entry, parse: Parser[T]) -> T:
        if response.status_code != 206:
            entry.begin(response.headers, self.clock.now())
        with entry.part.open("ab") as file:
            file.writelines(wire.chunks(response, self.policy.file_bytes, file.tell()))
        try:
            if request.extract:
                entry.part.write_bytes(_parsed_file(request, entry.part, request.extract.select))
            result = _parsed_file(request, entry.part, parse)
        except ProviderError:
            entry.discard()
            raise
        entry.accept()
        return result

    def _keep_scrubbed(self, request: Request, response: requests.Response, entry: Entry, parse: Parser[T]) -> T:
        """A keyed reply may echo the key, so it stays in memory until it is clean."""
        body = b"".join(wire.chunks(response, self.policy.keyed_reply_bytes))
        if size := request.service.bytes_per_call:
            self._connection(request.service).limit.charge(len(body) // size)
        result = _parsed(request, io.BytesIO(body), parse)
        entry.begin(response.headers, self.clock.now())
        entry.part.write_bytes(scrub(body.decode("latin-1")).encode("latin-1"))
        entry.accept()
        return result


def _parsed_file(request: Request, path: Path, parse: Parser[T]) -> T:
    with path.open("rb") as file:
        return _parsed(request, file, parse)


def _parsed(request: Request, file: IO[bytes], parse: Parser[T]) -> T:
    start = file.read(512).removeprefix(b"\xef\xbb\xbf").lstrip()
    if not start:
        raise TryAgainError("an empty reply")
    if start.startswith(b"<") and b"request rejected" in start.lower():
        raise RejectedError('its firewall answers "Request Rejected", as it does after too many requests')
    if start.startswith(b"<") and not request.web_page:
        raise TryAgainError("a web page instead of data")
    file.seek(0)
    try:
        return parse(file)
    except MALFORMED as error:
        raise unexpected_layout(error) from None


def unexpected_layout(error: Exception) -> BadReplyError:
    detail = scrub(str(error)).partition("\n")[0][:160]
    return BadReplyError(f"not the expected layout ({type(error).__name__}: {detail})")
