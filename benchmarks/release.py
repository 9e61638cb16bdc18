"""The released source, for comparisons with it."""

import shutil
import subprocess
import tarfile
from io import BytesIO
from pathlib import Path

RELEASE = "15661e7"


def unpack_release(folder: Path) -> Path | None:
    """The package, which `folder` on PYTHONPATH imports in place of this one. None without the git history."""
    package = folder / "cyclescope"
    if not (package / "__init__.py").exists():
        command, root = ["git", "archive", RELEASE], Path(__file__).resolve().parents[1]
        archive = shutil.which("git") and subprocess.run(command, cwd=root, capture_output=True)
        if not archive or archive.returncode:
            return None
        with tarfile.open(fileobj=BytesIO(archive.stdout)) as files:
            files.extractall(package, filter="data")
        (package / "__init__.py").touch()
    return package
