"""The explorer's script: Vega's libraries, which vl-convert bundles, and the two specifications.

Making it takes seconds and some 200 MB, so another process does it, and the home keeps the result.
"""

import hashlib
import json
import re
import subprocess
import sys
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path

from cyclescope.catalog import episodes, nber
from cyclescope.catalog.errors import InputError
from cyclescope.reports.charts import colours
from cyclescope.warehouse.export import replacing

_MOST_SECONDS = 300


def library(folder: Path) -> str:
    """Raises OSError if it cannot be made. Its first line says what it was made from."""
    path, heading = folder / "explorer.js", f"// {_fingerprint()}\n"
    with suppress(OSError, UnicodeError):
        if (kept := path.read_text(encoding="utf-8")).startswith(heading):
            return kept
    script = heading + _made_apart()
    with suppress(InputError), replacing(path) as draft:  # without a cache it is only slower
        draft.write_text(script, encoding="utf-8")
    return script


def _fingerprint() -> str:
    sources = [
        *sorted(Path(__file__).parent.glob("*.py")),
        *(Path(m.__file__ or "") for m in (colours, episodes, nber)),
    ]
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:16]
    return f"Altair {version('altair')}, vl-convert {version('vl-convert-python')}, charts {digest}"


@cache
def _made_apart() -> str:
    try:
        made = subprocess.run([sys.executable, "-P", "-m", __name__], capture_output=True, timeout=_MOST_SECONDS)
    except subprocess.TimeoutExpired:
        raise OSError(f"vl-convert did not finish in {_MOST_SECONDS} seconds") from None
    if made.returncode:
        raise OSError(made.stderr.decode(errors="replace").strip().rpartition("\n")[2] or "vl-convert failed")
    return made.stdout.decode()


def _make() -> str:
    import vl_convert

    from cyclescope.reports.explorer.specs import specifications

    bundle = vl_convert.javascript_bundle()  # type: ignore[call-arg]  # its stub omits the default
    script = f"{bundle}\nwindow.specifications = {json.dumps(specifications())};\n"
    # These would end or confuse the <script> element. They occur only in strings and patterns, where \x3c is "<".
    return re.sub(r"<(?=/?script|!--)", r"\\x3c", script, flags=re.IGNORECASE).replace("\r", "\n")


if __name__ == "__main__":
    sys.stdout.buffer.write(_make().encode())
