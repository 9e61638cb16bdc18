"""Small simulated data folders, and the command line in this process."""

import csv
import json
import os
import sys
import threading
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from dataclasses import dataclass, replace
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from io import StringIO
from unittest.mock import patch

import polars as pl

from cyclescope.flows import notify
from cyclescope.flows.cli import main
from cyclescope.flows.tasks.plan import make_plan
from cyclescope.sources.sample import simulate
from cyclescope.warehouse.home import Home, reading

MANIFEST = ("file", "level", "variable", "frequency", "unit", "seasonally_adjusted", "priority", "source")
KILLED_AT = """
import os, signal, sys
from importlib import import_module
from cyclescope.flows.cli import main

module, name = sys.argv.pop(1).rsplit(".", 1)
setattr(import_module(module), name, lambda *a, **k: os.kill(os.getpid(), signal.SIGKILL))
main()
"""


@dataclass
class Finished:
    status: int
    out: str
    err: str


def run_command(*arguments):
    """An unexpected exception propagates, so a test also proves that there was no traceback."""
    out, err, status = StringIO(), StringIO(), 0
    with patch.object(sys, "argv", ["cyclescope", *map(str, arguments)]), redirect_stdout(out), redirect_stderr(err):
        try:
            main()
        except SystemExit as stop:
            status = stop.code
    return Finished(status, out.getvalue(), err.getvalue())


class Webhook(ThreadingHTTPServer):
    secret = "s3cr3t-t0ken"

    def __init__(self, status):
        super().__init__(("127.0.0.1", 0), _Receiver)
        self.status, self.received, self.may_answer = status, [], threading.Event()
        self.may_answer.set()

    def messages(self):
        notify.wait(120)
        return self.received


class _Receiver(BaseHTTPRequestHandler):
    def do_POST(self):
        self.server.received.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
        self.server.may_answer.wait(120)
        self.send_response(self.server.status)
        self.end_headers()

    def log_message(self, *arguments):
        pass


@contextmanager
def webhook(status=200, scheme="json"):
    """A receiver on loopback, to which CYCLESCOPE_NOTIFY_URL points."""
    with Webhook(status) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        address = f"{scheme}://127.0.0.1:{server.server_port}/{server.secret}"
        try:
            with patch.dict(os.environ, CYCLESCOPE_NOTIFY_URL=address):
                yield server
        finally:
            server.shutdown()


_simulated = cache(simulate)


def simulated_feeds(index, entities):
    """The sample's feeds that the index needs for these entities."""
    needed = {(need.level, need.variable) for need in make_plan([index], entities=entities).needs()}
    feeds = [
        replace(feed, observations=feed.observations.filter(pl.col("entity").is_in([*entities, "US"])))
        for feed in _simulated().feeds
        if (feed.level, feed.variable) in needed
    ]
    return [feed for feed in feeds if feed.observations.height]


def write_folder(folder, feeds):
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / "manifest.csv").open("w", newline="", encoding="utf-8") as file:
        manifest = csv.writer(file)
        manifest.writerow(MANIFEST)
        for feed in feeds:
            name = f"{feed.level}_{feed.variable}_{feed.frequency}_{feed.priority}.csv"
            rows = feed.observations
            (rows.drop("vintage") if rows["vintage"].is_null().all() else rows).write_csv(folder / name)
            adjusted = "yes" if feed.seasonally_adjusted else "no"
            described = (feed.level, feed.variable, feed.frequency, feed.unit, adjusted, feed.priority, feed.source)
            manifest.writerow((name, *described))
    return folder


def query(home, sql, as_of=None):
    with reading(Home(home, as_of)) as connection:
        return connection.sql(sql).pl()
