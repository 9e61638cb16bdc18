"""numba's cache of compiled code, made safe across upgrades, kills and full disks.

numba looks only at a kernel's own file, so it would keep running an old copy of a corrected kernel that another
file calls. It also trusts whatever it reads back.
"""

import hashlib
import pickle
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

try:
    from numba.core.caching import FunctionCache, IndexDataCacheFile
except ImportError:  # they are private to numba; without them no cache can be made
    FunctionCache = IndexDataCacheFile = object

_MODELS = Path(__file__).parent.parent
_IMPORT = re.compile(r"^from cyclescope\.models([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def keep_on_disk(dispatcher: Any) -> None:
    """Beside the source, or in the user's cache folder if that is read-only.

    If both are, or numba's cache classes are not as we know them, the kernel is compiled in each process.
    """
    with suppress(Exception):
        dispatcher._cache = _KernelCache(dispatcher.py_func)


@cache
def source_stamp(file: Path) -> bytes:
    """A hash of the file and of all that it imports from this package, directly or not."""
    sources, pending = {}, [file]
    while pending:
        if (path := pending.pop()) not in sources and path.is_file():
            sources[path] = path.read_text(encoding="utf-8")
            for module, names in _IMPORT.findall(sources[path]):
                base = _MODELS.joinpath(*module.split("."))
                pending += [base.with_suffix(".py"), *(base / f"{name}.py" for name in re.findall(r"\w+", names))]
    return hashlib.sha256("\0".join(sorted(sources.values())).encode()).digest()


class _KernelCache(FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        delattr(self, "_cache_file")  # fails if numba has renamed it, and so would use files that we do not check
        stamp = source_stamp(Path(function.__code__.co_filename))
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, stamp)

    def load_overload(self, *arguments: Any) -> Any:
        with suppress(Exception):
            return super().load_overload(*arguments)
        return None

    def save_overload(self, *arguments: Any) -> None:
        with suppress(Exception):  # a full disk, too
            super().save_overload(*arguments)


class _CheckedFiles(IndexDataCacheFile):
    """What is damaged, or belongs to other sources or argument types, counts as absent."""

    def save(self, key: Any, data: Any) -> None:
        content = self._dump(data)
        super().save(key, (key, self._checksum(content), content))

    def load(self, key: Any) -> Any:
        saved_key, checksum, content = super().load(key) or (None, b"", b"")
        return pickle.loads(content) if saved_key == key and checksum == self._checksum(content) else None

    def _load_index(self) -> Any:
        with suppress(Exception):  # unpickling damaged bytes can raise anything
            return super()._load_index()
        return {}

    def _checksum(self, content: bytes) -> bytes:
        return hashlib.sha256(self._source_stamp + content).digest()
