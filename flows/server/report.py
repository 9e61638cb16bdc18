"""A web server for the report, on loopback. It serves the report's pages and nothing else of the home."""

import mimetypes
import os
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import date
from functools import partial
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from cyclescope.catalog.errors import InputError
from cyclescope.warehouse.home import Home

_HOST = "127.0.0.1"
_SERVED = "_CYCLESCOPE_SERVED"  # tells the runs that `serve` starts the address, then the home
_PAGE = re.compile(r"(?:/as-of/(\d{4}-\d\d-\d\d))?/(\w[\w.-]*\.(?:html|css|js|svg|png))?", re.ASCII)


def report_link(home: Home) -> str | None:
    """Return the address of this home's report, if `serve` is serving it."""
    address, _, root = os.environ.get(_SERVED, "").partition(" ")
    if not root or Path(root).resolve() != home.root.resolve():
        return None
    return f"{address}/as-of/{home.as_of}/" if home.as_of else f"{address}/"


@contextmanager
def serving_report(root: Path, port: int | None, preferred: int = 0) -> Iterator[str]:
    """Yield the address. Without a `port`, take the `preferred` one or else any that is free."""
    with _listen(root, [port] if port else [preferred, 0]) as server:
        address = f"http://{_HOST}:{server.server_port}"
        threading.Thread(target=server.serve_forever, daemon=True).start()
        os.environ[_SERVED] = f"{address} {root}"
        try:
            yield f"{address}/"
        finally:
            del os.environ[_SERVED]
            server.shutdown()


def _listen(root: Path, ports: list[int]) -> ThreadingHTTPServer:
    for port in ports:
        with suppress(OSError, OverflowError):
            return ThreadingHTTPServer((_HOST, port), partial(_Pages, root))
    raise InputError(f"Port {ports[0]} cannot be used. Choose another with --report-port.")


class _Pages(BaseHTTPRequestHandler):
    timeout = 30

    def __init__(self, root: Path, *arguments: Any) -> None:
        self._root = root
        with suppress(ConnectionError):  # the browser went elsewhere
            super().__init__(*arguments)

    def do_GET(self) -> None:
        # A web site could point a name of its own at loopback, and so read the pages.
        if self.headers.get("Host", "").partition(":")[0].lower() not in (_HOST, "localhost"):
            self.send_error(HTTPStatus.FORBIDDEN)
            return
        try:
            path = self._file()
            content = path.read_bytes()
        except (OSError, ValueError):
            self.send_error(HTTPStatus.NOT_FOUND, explain="The report has no such page. A run writes the report")
            return
        self.send_response(HTTPStatus.OK)
        self.send_header("Content-Type", mimetypes.guess_type(path)[0] or "text/plain")
        self.send_header("Content-Length", str(len(content)))
        self.send_header("Cache-Control", "no-cache")
        self.send_header("X-Content-Type-Options", "nosniff")
        self.end_headers()
        if self.command == "GET":
            self.wfile.write(content)

    do_HEAD = do_GET

    def _file(self) -> Path:
        if not (page := _PAGE.fullmatch(unquote(self.path.partition("?")[0]))):
            raise FileNotFoundError
        report = Home(self._root, date.fromisoformat(page[1]) if page[1] else None).report
        path = report.with_name(page[2] or report.name)
        if path.is_symlink() or not path.is_file():
            raise FileNotFoundError
        return path

    def log_message(self, format: str, *arguments: Any) -> None:
        pass
