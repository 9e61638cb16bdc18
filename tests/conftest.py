import os
import socket
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

SHARED = Path(__file__).resolve().parents[2] / "shared"
# They take minutes, so they go early, while the other processes still have the rest to do.
SLOWEST = ("test_run.py", "test_benchmarks.py", "test_weekly_real_data.py", "test_live_run.py")

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # idle threads spin, at the cost of the other test processes

settings.register_profile(
    "seeded",
    derandomize=True,
    max_examples=40,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """The promises compile every kernel. Tests that need none run meanwhile, so that none is compiled twice."""

    def turn(item):
        name, folders = item.path.name, item.path.parts
        if name in SLOWEST:
            return 2
        return 0 if "promises" in folders else 1 if {"sources", "warehouse"} & set(folders[-3:]) else 3

    items.sort(key=turn)


@pytest.fixture(scope="session")
def shared():
    """The folder of real data, published indices and other programs' numbers, beside the checkout."""
    if not (SHARED / "data" / "manifest.csv").exists():
        pytest.skip("needs the real data in ../shared")
    return SHARED


@pytest.fixture(scope="session", autouse=True)
def no_real_provider():
    """Unless a test starts its own server, every request goes to a loopback port that nothing serves."""
    with socket.socket() as unserved, pytest.MonkeyPatch.context() as patch:
        unserved.bind(("127.0.0.1", 0))
        patch.setenv("CYCLESCOPE_PROVIDER_URL", f"http://127.0.0.1:{unserved.getsockname()[1]}")
        patch.delenv("CYCLESCOPE_NOTIFY_URL", raising=False)
        for provider in ("FRED", "BLS", "BEA", "EIA"):
            patch.delenv(f"{provider}_API_KEY", raising=False)
        yield


@pytest.fixture(scope="session")
def prefect_server():
    """One Prefect server on loopback for all the flows that a test process runs. Yields its address."""
    import cyclescope.flows  # noqa: F401  (turns Prefect's analytics off before Prefect is imported)

    # isort: split
    from prefect.settings import get_current_settings
    from prefect.testing.utilities import prefect_test_harness

    with prefect_test_harness(server_startup_timeout=300):
        yield get_current_settings().api.url


@pytest.fixture(scope="session")
def cli(prefect_server):
    """`cli("run", "state_weekly", ...)` runs the command line in this process and returns status, out and err."""
    from tests.flows.support import run_command

    return run_command
