"""Settings for Prefect and the numerical libraries, made before they are imported. A user's own always win."""

import os
import sys
from contextlib import suppress
from io import TextIOWrapper
from pathlib import Path
from urllib.request import getproxies

_DEFAULTS = {
    "PREFECT_SERVER_ALLOW_EPHEMERAL_MODE": "true",
    "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "180",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
    "DO_NOT_TRACK": "1",
}


def prepare_prefect() -> None:
    for name, value in _DEFAULTS.items():
        os.environ.setdefault(name, value)
    _exempt_loopback()


def _exempt_loopback() -> None:
    """A proxy cannot reach this machine's Prefect server. Everything else still goes through it."""
    proxies = getproxies()
    exempt = proxies.pop("no", "")
    if not proxies or exempt.strip() == "*":
        return
    # On macOS and Windows they may be the system's, which are not looked up once any such variable is set.
    for scheme, address in proxies.items():
        if f"{scheme.upper()}_PROXY" not in os.environ:
            os.environ.setdefault(f"{scheme}_proxy", address)
    hosts = dict.fromkeys([*filter(None, map(str.strip, exempt.split(","))), "127.0.0.1", "localhost"])
    os.environ["no_proxy"] = os.environ["NO_PROXY"] = ",".join(hosts)


def prepare_command() -> None:
    """Entities run in parallel, so each keeps to one thread; the command prints its own messages."""
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    # Windows writes to a pipe or a file in its code page, which lacks most of the world's letters.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, TextIOWrapper) and "PYTHONIOENCODING" not in os.environ and not stream.isatty():
            stream.reconfigure(encoding="utf-8", errors=stream.errors)


def keep_history_in(home: Path) -> None:
    """Unless the user has given Prefect a folder, what it writes goes in the home: its history, and failed results."""
    if "PREFECT_HOME" in os.environ:
        return
    folder = home / "cache" / "prefect"
    with suppress(OSError):  # the run says so itself if the home cannot be written
        folder.mkdir(parents=True, exist_ok=True)
    if "PREFECT_LOCAL_STORAGE_PATH" not in os.environ:
        os.environ.setdefault("PREFECT_RESULTS_LOCAL_STORAGE_PATH", str(folder / "storage"))
    os.environ.setdefault("PREFECT_SERVER_MEMO_STORE_PATH", str(folder / "memo_store.toml"))
    if "PREFECT_API_DATABASE_CONNECTION_URL" not in os.environ:
        os.environ.setdefault("PREFECT_SERVER_DATABASE_CONNECTION_URL", _sqlite_url(home / "prefect.db"))
        # Prefect remembers, across databases, that it registered its block types.
        os.environ.setdefault("PREFECT_SERVER_REGISTER_BLOCKS_ON_START", "false")
    # Prefect makes its folder when it is imported. One that exists may hold the user's profile.
    if not (Path.home() / ".prefect").exists():
        os.environ["PREFECT_HOME"] = str(folder)


def _sqlite_url(path: Path) -> str:
    """SQLAlchemy reads %20 in a path as a space from version 2.1, so it writes such an address itself."""
    if "%" not in str(path):
        return f"sqlite+aiosqlite:///{path}"
    from sqlalchemy import URL

    return URL.create("sqlite+aiosqlite", database=str(path)).render_as_string()
