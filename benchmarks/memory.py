"""What the memory benchmarks share: a folder served on loopback, and a fetch in a process of its own."""

import os
import resource
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

from benchmarks.arguments import parser_for
from cyclescope.catalog.feeds import Need
from cyclescope.sources.live import fetch

LIMIT_MB = 500


class QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, *arguments: object) -> None:
        pass


def arguments(description: str | None) -> dict:
    parser = parser_for(description)
    parser.add_argument("cache", nargs="?", type=Path, help="given only to the process that fetches")
    return vars(parser.parse_args())


def peak_megabytes() -> float:
    """On Linux, getrusage would count the peak of the process that started this one."""
    if sys.platform == "darwin":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 10**6
    return int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]) * 1024 / 10**6


def measure(needs: list[Need], cache: Path, expected: int) -> None:
    """Fetch, print the peak memory and exit, with an error if it is over the limit or values are missing."""
    delivery = fetch(needs, cache)
    values = sum(len(feed.observations) for feed in delivery.feeds)
    if values != expected:
        sys.exit(f"{values} of {expected} values arrived. {' '.join(notice.message for notice in delivery.notices)}")
    peak = peak_megabytes()
    print(f"{values:,} values, peak memory {peak:.0f} MB, {time.process_time():.1f} s of CPU")
    sys.exit(peak > LIMIT_MB)


def run_against(write_files: Callable[[Path], None], module: str, tiny: bool) -> None:
    """Serve what `write_files` puts in a folder as the providers' mirror, and run `module` with a cache's path."""
    with tempfile.TemporaryDirectory() as folder:
        write_files(Path(folder))
        with ThreadingHTTPServer(("127.0.0.1", 0), partial(QuietHandler, directory=folder)) as server:
            threading.Thread(target=server.serve_forever, daemon=True).start()
            mirror = {"CYCLESCOPE_PROVIDER_URL": f"http://127.0.0.1:{server.server_port}", "BLS_API_KEY": ""}
            command = [sys.executable, "-m", module, str(Path(folder, "cache")), *["--tiny"] * tiny]
            status = subprocess.run(command, env=os.environ | mirror).returncode
            server.shutdown()
    if status:
        sys.exit(status)
