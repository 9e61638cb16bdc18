"""Whether there is a network at all, found out before anything slow is started."""

import queue
import threading
import time
from collections.abc import Iterable

import requests

from cyclescope.catalog.errors import ProviderError
from cyclescope.sources.http import wire
from cyclescope.sources.providers.registry import PROVIDERS

HEAD_START_SECONDS = 0.3
DEADLINE_SECONDS = 7.0
SLOW_SECONDS = 2.0


def why_unreachable(providers: Iterable[str]) -> str | None:
    """None as soon as one host answers, or takes the connection and is merely slow. Usually only the first is asked."""
    mirror = wire.mirror_url()
    answers: queue.SimpleQueue[str | None] = queue.SimpleQueue()

    def ask(host: str, session: requests.Session) -> None:
        try:
            with session:
                status = wire.front_page_status(session, host, mirror, (DEADLINE_SECONDS, SLOW_SECONDS))
            answers.put(f"{host}: HTTP {status}." if status in (502, 503, 504) else None)
        except ProviderError as error:
            answers.put(f"{host}: {error}.")

    hosts = dict.fromkeys(PROVIDERS[provider].services[0].host for provider in providers)
    waiting = [threading.Thread(target=ask, args=(host, wire.new_session(host, mirror)), daemon=True) for host in hosts]
    deadline, count = time.monotonic() + DEADLINE_SECONDS, len(waiting)
    reasons: list[str] = []
    while len(reasons) < count and time.monotonic() < deadline:
        if waiting:
            waiting.pop(0).start()
        try:
            reason = answers.get(timeout=HEAD_START_SECONDS)
        except queue.Empty:
            continue
        if reason is None:
            return None
        reasons.append(reason)
    return next(iter(reasons), "None answered in time.") if count else None
