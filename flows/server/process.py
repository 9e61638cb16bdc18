"""The process of a Prefect server: `python -m cyclescope.flows.server.process HOST PORT full|temporary`."""

import gc
import os
import signal
import sys
import threading

from cyclescope.flows.server.busy_database import retrying


def main(host: str, port: str, kind: str) -> None:
    # On Windows, a thread that waits on the standard input blocks the loading of libraries, so it waits on a copy.
    parent = os.dup(sys.stdin.fileno())
    os.dup2(os.open(os.devnull, os.O_RDONLY), sys.stdin.fileno())
    threading.Thread(target=_stop_with_parent, args=(parent,), daemon=True).start()
    gc.disable()  # what the imports make stays in use, so collecting only slows them
    import uvicorn
    from prefect.server.api.server import create_app

    app = create_app(ephemeral=kind == "temporary", final=True)
    gc.freeze()
    gc.enable()
    uvicorn.run(retrying(app), host=host, port=int(port), log_level="warning", timeout_graceful_shutdown=5)


def _stop_with_parent(parent: int) -> None:
    """The parent holds our input open and never writes. It closes even if the parent is killed."""
    os.read(parent, 1)
    signal.raise_signal(signal.SIGTERM)


if __name__ == "__main__":
    main(*sys.argv[1:])
