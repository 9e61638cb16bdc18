"""Starting a flow from the command line."""

import atexit
import gc
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from importlib import import_module
from pathlib import Path

from cyclescope.catalog.errors import CyclescopeError
from cyclescope.expectations.suite import load_library
from cyclescope.flows.environment import keep_history_in
from cyclescope.flows.server.control import Server, own_server
from cyclescope.flows.tasks.plan import Plan
from cyclescope.flows.tasks.terminal import console, progress
from cyclescope.warehouse.home import Home
from cyclescope.warehouse.publish import exclusive, refuse_mixing


@contextmanager
def launching(plan: Plan) -> Iterator[None]:
    """Take the home and connect to Prefect; import the flow inside the block.

    What can be refused is refused first, because a Prefect server takes seconds to start.
    """
    console.quiet = False
    with exclusive(plan.home, console.print), ExitStack() as stack:
        refuse_mixing(plan.home, plan.sample)
        _refuse_without_data(plan)
        keep_history_in(plan.home.root)
        with progress("Starting Prefect"):
            from prefect.settings import PREFECT_API_URL, temporary_settings

            if not PREFECT_API_URL.value():
                server = _temporary_server(plan.home.root)
                _import_libraries()
                server.wait_until_ready()
                stack.enter_context(temporary_settings({PREFECT_API_URL: server.api}))
            connect()
        yield


def _refuse_without_data(plan: Plan) -> None:
    if plan.live and not plan.data and not Home(plan.home.root).warehouse.exists():
        from cyclescope.sources.live import no_provider, unreachable

        if reason := unreachable(plan.needs()):
            raise no_provider(reason)


@cache
def _temporary_server(home: Path) -> Server:
    """Unlike Prefect's own, it starts before the slow imports, and does not outlive a run that is killed."""
    stack = ExitStack()
    atexit.register(stack.close)  # no sooner, as Prefect sends its last logs and events while Python exits
    return stack.enter_context(own_server(home))


def _import_libraries() -> None:
    """The slowest imports of a run, made while the server starts in its own process."""
    gc.disable()
    try:
        load_library()
        import_module("cyclescope.flows.run")
        gc.freeze()
    finally:
        gc.enable()


def connect() -> None:
    from prefect.client.orchestration import get_client

    with get_client(sync_client=True) as client:
        if error := client.api_healthcheck():
            hint = (
                "Start it, or unset PREFECT_API_URL."
                if os.environ.get("PREFECT_API_URL")
                else "See `prefect config view`."
            )
            raise CyclescopeError(f"The Prefect server does not answer ({type(error).__name__}). {hint}")
