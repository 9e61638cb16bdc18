"""A server on loopback that stands in for every provider."""

import hashlib
import json
import sys
import threading
from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, unquote, urlsplit

from cyclescope.sources.http.pacing import Clock
from cyclescope.sources.providers.registry import PROVIDERS
from tests.sources.providers import files
from tests.sources.providers.apis import APIS, NOT_FOUND, Reply, as_json


class QuickClock(Clock):
    """Sleeping only moves it on."""

    def __init__(self):
        self.slept = []
        self.start = datetime(2026, 2, 15, 12, tzinfo=UTC)

    def seconds(self):
        return sum(self.slept)

    def sleep(self, seconds):
        self.slept.append(seconds)

    def now(self):
        return self.start + timedelta(seconds=self.seconds())


@dataclass
class Call:
    address: str
    lists: dict
    headers: dict
    body: dict | None
    status: int = 0
    sent: int = 0

    @property
    def query(self):
        return {name: values[0] for name, values in self.lists.items()}


class StandIn(ThreadingHTTPServer):
    request_queue_size = 64

    def __init__(self, published, clock):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.published, self.clock = published, clock
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.calls, self.violations, self.bls_queries = [], [], 0
        self.handlers = APIS
        self.page_rows = None
        """A smaller page than the providers', so that little data needs several."""
        self.page = lambda rows, offset, limit: rows[offset : offset + limit]
        self._faults, self._times, self._lock = [], defaultdict(list), threading.Lock()
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def handle_error(self, request, client_address):
        if not isinstance(sys.exception(), ConnectionError):
            self.violations.append(f"the stand-in failed: {sys.exception()!r}")
            super().handle_error(request, client_address)

    def fault(self, part, reply, times=10**6):
        """Answer addresses that contain `part` with a reply, or with a function of the proper reply."""
        self._faults.append([part, reply, times])

    def take_down(self, provider):
        for service in PROVIDERS[provider].services:
            self.fault(f"{service.host}/", Reply(b"<html>Forbidden</html>", 403))

    def heal(self):
        self._faults.clear()

    def asked(self, part):
        return [call for call in self.calls if part in call.address]

    def answer(self, call):
        with self._lock:
            self.calls.append(call)
            fault = next((fault for fault in self._faults if fault[0] in call.address and fault[2]), None)
            reply = self._proper(call)
            if fault:
                fault[2] -= 1
        if fault:
            reply = fault[1](reply) if callable(fault[1]) else fault[1]
        call.status, call.sent = reply.status, len(reply.body[: reply.break_after])
        return reply

    def _proper(self, call):
        agent = call.headers["User-Agent"]
        if ".stlouisfed.org/" in call.address and not agent.startswith("python-requests/"):
            self.violations.append(f"FRED would never answer {agent}")
        for prefix, (handle, limit) in self.handlers.items():
            if call.address.startswith(prefix):
                return self._throttled(prefix, limit) or handle(self, call)
        if call.address.startswith("api.eia.gov/bulk/"):
            target = call.address.replace("api.eia.gov", "https://www.eia.gov/opendata")
            return Reply(status=301, headers={"Location": target})
        if call.address.startswith("download.bls.gov") and ("@" not in agent or "python-requests" in agent):
            return Reply(b"<html>Access Denied</html>", 403)
        body = files.render(self.published, call.address)
        return _file(body, call.headers) if body else NOT_FOUND

    def _throttled(self, prefix, limit):
        if not limit:
            return None
        now = self.clock.seconds()
        self._times[prefix].append(now)
        if sum(time > now - limit[1] + 1e-6 for time in self._times[prefix]) <= limit[0]:
            return None
        self.violations.append(f"too many calls to {prefix}")
        return replace(as_json({"error": "Too many requests"}, 429), headers={"Retry-After": str(limit[1])})


def _file(body, asked):
    tag = f'"{hashlib.sha256(body).hexdigest()[:16]}"'
    headers = {"ETag": tag, "Last-Modified": "Fri, 06 Feb 2026 13:30:00 GMT"}
    if asked.get("If-None-Match") == tag:
        return Reply(b"", 304, headers)
    if "Range" in asked and asked.get("If-Range") == tag:
        start = int(asked["Range"].removeprefix("bytes=").removesuffix("-"))
        if start >= len(body):
            return Reply(b"", 416)
        return Reply(body[start:], 206, headers | {"Content-Range": f"bytes {start}-{len(body) - 1}/{len(body)}"})
    return Reply(body, 200, headers)


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def do_GET(self):
        url, size = urlsplit(self.path), int(self.headers.get("Content-Length", 0))
        body = json.loads(self.rfile.read(size)) if size else None
        reply = self.server.answer(Call(unquote(url.path[1:]), parse_qs(url.query), dict(self.headers), body))
        self.send_response(reply.status)
        for name, value in ({"Content-Length": str(len(reply.body))} | reply.headers).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(reply.body[: reply.break_after])
        self.close_connection = reply.break_after is not None

    do_POST = do_GET

    def log_message(self, *_):
        pass
