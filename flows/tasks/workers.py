"""Where estimation tasks run: threads here, or the workers of a Dask cluster."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from prefect.client.orchestration import get_client
from prefect.settings import PREFECT_API_URL, temporary_settings
from prefect.task_runners import TaskRunner, ThreadPoolTaskRunner

from cyclescope.catalog.errors import InputError
from cyclescope.models.indices.fingerprint import code_hash

_CONNECT_SECONDS = 10


@contextmanager
def workers(threads: int | None, dask: str | None) -> Iterator[TaskRunner[Any]]:
    if not dask:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        with ThreadPoolTaskRunner[Any](max_workers=threads or cores) as runner:
            yield runner
        return
    try:
        from prefect_dask import DaskTaskRunner
    except ImportError:
        raise InputError("--dask needs the dask extra: in the checkout, pip install '.[dask]'.") from None
    api = str(get_client(sync_client=True).api_url)
    with ExitStack() as stack:
        # Told of no server, each worker would start one of its own, on the database in our home.
        stack.enter_context(temporary_settings({PREFECT_API_URL: api}))
        cluster = stack.enter_context(DaskTaskRunner(address=dask, client_kwargs={"timeout": _CONNECT_SECONDS}))
        _require_like_workers(cluster, dask, api)
        yield cluster


def _require_like_workers(cluster: Any, address: str, api: str) -> None:
    """A worker with other code would return other numbers without a word."""

    def inspect() -> tuple[str | None, bool]:  # nested, so that it travels by value to a worker without Cyclescope
        try:
            import requests

            from cyclescope.models.indices.fingerprint import code_hash
        except ImportError:
            return None, False
        try:
            requests.get(f"{api.rstrip('/')}/health", timeout=10)
        except requests.RequestException:
            return code_hash(), False
        return code_hash(), True

    try:
        found = cluster.client.run(inspect)
    except (OSError, ValueError) as error:
        raise InputError(f"--dask {address}: no Dask scheduler answers there ({error}).") from None
    if not found:
        raise InputError(f"--dask {address}: the cluster has no workers.")
    for worker, (code, reaches_prefect) in found.items():
        if code != code_hash():
            raise InputError(f"The Dask worker {worker} needs the same Cyclescope, numba, numpy and scipy as this run.")
        if not reaches_prefect:
            raise InputError(
                f"The Dask worker {worker} cannot reach Prefect at {api}. Set PREFECT_API_URL to a server that it can."
            )
