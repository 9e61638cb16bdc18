"""Telling the address in CYCLESCOPE_NOTIFY_URL how a run ended.

Apprise sends in a process of its own, whose output is discarded. So the address, which is a secret, reaches no log,
and a slow receiver holds up no run.
"""

import atexit
import json
import os
import re
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from cyclescope.catalog.errors import CyclescopeError

_ADDRESS = "CYCLESCOPE_NOTIFY_URL"
_LONGEST_BODY = 3500
_WAIT_AT_EXIT = 3.0  # seconds; a container or a service manager may end the sender along with us
_GIVE_UP = 60.0
_NOT_UNDERSTOOD = 3

_sending: dict[object, threading.Thread] = {}


def send(run: object, title: str, body: str) -> None:
    """Return at once. Only the first message about each `run` is sent."""
    if os.environ.get(_ADDRESS, "").strip() and run not in _sending:
        message = json.dumps({"title": f"Cyclescope: {title}", "body": body[:_LONGEST_BODY]})
        _sending[run] = threading.Thread(target=_hand_over, args=(message,), daemon=True)
        _sending[run].start()


def report_failure(flow: Any, flow_run: Any, state: Any) -> None:
    """Prefect calls this hook when a flow fails or crashes, even on parameters that it refuses."""
    reason = re.sub(r"^Flow run encountered an exception: \w+: ", "", state.message or state.name)
    title = f"{flow.name} {flow_run.name} {state.name.lower()}"
    if flow_run.deployment_id:  # under `serve`, no command is there to print the error
        print(f"The {title}: {reason}", file=sys.stderr, flush=True)
    send(str(flow_run.id), title, reason)


@contextmanager
def failures_of(command: str) -> Iterator[None]:
    """Send what ends a command before its flow starts, such as a bad option."""
    before = len(_sending)
    try:
        yield
    except (Exception, SystemExit) as error:
        reason = str(error) if isinstance(error, CyclescopeError) else f"{type(error).__name__}: {error}"
        if isinstance(error, SystemExit):
            reason = "The command line could not be parsed." if error.code == 2 else ""
        if reason and len(_sending) == before:
            send(object(), f"{command} failed", reason)
        raise


@atexit.register
def wait(seconds: float = _WAIT_AT_EXIT) -> None:
    deadline = time.monotonic() + seconds
    for thread in list(_sending.values()):
        thread.join(max(deadline - time.monotonic(), 0))


def _hand_over(message: str) -> None:
    command = [sys.executable, "-P", "-m", __name__]
    quiet: dict[str, Any] = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    try:
        status = subprocess.run(command, input=message.encode(), start_new_session=True, **quiet).returncode
    except OSError:
        status = 1
    if status:
        why = "is not an address that Apprise knows" if status == _NOT_UNDERSTOOD else "did not accept it"
        print(f"Warning: the notification was not sent, because {_ADDRESS} {why}.", file=sys.stderr)


def _deliver() -> int:
    timer = threading.Timer(_GIVE_UP, os._exit, [1])
    timer.daemon = True
    timer.start()
    message = json.load(sys.stdin)
    from apprise import Apprise, NotifyFormat

    receivers = Apprise()
    # A web address of no service that Apprise knows is a plain webhook.
    added = [receivers.add(url) or receivers.add(re.sub("^http", "json", url)) for url in os.environ[_ADDRESS].split()]
    is_sent = receivers.notify(**message, body_format=NotifyFormat.TEXT)
    return _NOT_UNDERSTOOD if not all(added) else int(not is_sent)


if __name__ == "__main__":
    sys.exit(_deliver())
