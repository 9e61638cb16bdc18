"""A Prefect server of our own, on loopback, for as long as a block lasts."""

import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import requests

from cyclescope.catalog.errors import CyclescopeError, InputError

_HOST = "127.0.0.1"
_START_SECONDS = 300
_STOP_SECONDS = 20


@dataclass(frozen=True)
class Server:
    api: str
    process: subprocess.Popen[bytes]
    log: Path

    def wait_until_ready(self) -> None:
        deadline = time.monotonic() + _START_SECONDS
        with requests.Session() as session:
            session.trust_env = False  # loopback is not behind the user's proxy
            while self.process.poll() is None and time.monotonic() < deadline:
                with suppress(requests.RequestException):
                    if session.get(f"{self.api}/health", timeout=2).ok:
                        return
                time.sleep(0.1)
        raise CyclescopeError(
            f"The Prefect server did not start. Its log is {self.log}. The usual causes are a full disk and a damaged "
            "prefect.db in the home, which holds no results and may be deleted."
        )


@contextmanager
def own_server(home: Path, ui_port: int | None = None) -> Iterator[Server]:
    """Yields at once, while the server starts. Without a port it has no UI, and starts no scheduled runs."""
    port = _free_port(ui_port or 0)
    api = f"http://{_HOST}:{port}/api"
    kind, log = ("full", home / "prefect.log") if ui_port else ("temporary", home / "prefect-run.log")
    command = [sys.executable, "-P", "-m", "cyclescope.flows.server.process", _HOST, str(port), kind]
    settings = {"PREFECT_UI_API_URL": api, "PREFECT_UI_STATIC_DIRECTORY": str(home / "cache" / "prefect-ui")}
    try:
        with log.open("w", encoding="utf-8") as output:
            # In a session of its own, Ctrl-C spares it until the runs have told it that they stopped.
            process = subprocess.Popen(
                command,
                stdin=subprocess.PIPE,
                stdout=output,
                stderr=output,
                env=os.environ | settings,
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),  # the same on Windows
            )
    except OSError as error:
        raise CyclescopeError(f"The Prefect server could not be started in {home}: {error.strerror}.") from None
    with process:
        try:
            yield Server(api, process, log)
        finally:
            process.terminate()
            with suppress(subprocess.TimeoutExpired, KeyboardInterrupt):
                process.wait(_STOP_SECONDS)
            process.kill()


def stop_on_termination() -> None:
    """A service manager's SIGTERM, or a closed terminal, stops the server as Ctrl-C does."""
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.default_int_handler)


def _free_port(port: int) -> int:
    """The port itself, or for 0 one that the system chooses."""
    try:
        with socket.create_server((_HOST, port)) as listener:
            return int(listener.getsockname()[1])
    except OSError as error:
        raise InputError(
            f"Port {port} cannot be used ({os.strerror(error.errno or 0)}). Choose another with --port, or set "
            "PREFECT_API_URL to use a Prefect server that is already running."
        ) from None
