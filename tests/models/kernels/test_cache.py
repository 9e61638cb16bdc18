"""Each test works on a copy of models/kernels with two small kernels, in processes of its own."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

HEADER = "from cyclescope.models.kernels.compiled import kernel\n"
INNER = HEADER + "@kernel\ndef inner(x):\n    return x + {}\n"
OUTER = HEADER + "from cyclescope.models.inner import inner\n@kernel\ndef outer(x):\n    return 2 * inner(x)\n"
CALL = "from cyclescope.models.outer import outer; print(outer(1), len(outer.stats.cache_hits))"


@pytest.fixture
def package(tmp_path):
    models = tmp_path / "cyclescope" / "models"
    source = Path(__file__).parents[3] / "models" / "kernels"
    shutil.copytree(source, models / "kernels", ignore=shutil.ignore_patterns("__pycache__"))
    for folder in (models, models.parent):
        (folder / "__init__.py").touch()
    (models / "inner.py").write_text(INNER.format(1))
    (models / "outer.py").write_text(OUTER)
    return models


def call(package, before=""):
    """The result, and whether it came from the cache."""
    root = package.parents[1]
    inherited = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
    environment = inherited | {"HOME": str(root / "user"), "XDG_CACHE_HOME": str(root / "user")}
    printed = subprocess.check_output([sys.executable, "-B", "-c", before + CALL], cwd=root, env=environment, text=True)
    result, hits = map(int, printed.split())
    return result, bool(hits)


def test_a_change_in_a_called_kernel_recompiles_its_caller(package):
    assert [call(package), call(package)] == [(4, False), (4, True)]
    (package / "inner.py").write_text(INNER.format(5))
    assert call(package) == (12, False)


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_cache_is_made_again(package, suffix):
    call(package)
    (file,) = package.rglob(f"outer*.{suffix}")
    content = bytearray(file.read_bytes())
    content[len(content) // 2 : len(content) // 2 + 16] = b"\xff" * 16
    file.write_bytes(content)
    assert [call(package), call(package)] == [(4, False), (4, True)]


def test_a_folder_that_cannot_be_written_uses_the_users_cache(package):
    (package / "__pycache__").touch()  # a file in its place stops root too, which permissions would not
    assert [call(package), call(package)] == [(4, False), (4, True)]
    assert list((package.parents[1] / "user").rglob("outer*.nbc"))


def test_with_nowhere_to_write_kernels_still_run(package):
    (package / "__pycache__").touch()
    (package.parents[1] / "user").touch()
    assert call(package) == (4, False)


@pytest.mark.parametrize(
    "change",
    [
        "del caching.IndexDataCacheFile",
        "caching.FunctionCache.__init__ = lambda self, function, more: None",
        "caching.FunctionCache.__init__ = lambda self, function: None",
        "caching.Cache.load_overload = caching.Cache.save_overload = lambda self: None",
        "del caching.IndexDataCacheFile._dump",
    ],
)
def test_kernels_are_compiled_if_numbas_private_classes_have_changed(package, change):
    assert call(package, f"from numba.core import caching; {change}\n") == (4, False)
