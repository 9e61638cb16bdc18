"""The DuckDB file: its tables, harmonization, migrations and publishing.

`read_index` is part of the Python API. It loads when first used, so that commands start without Polars.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from cyclescope.warehouse.wide import read_index

__all__ = ["read_index"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.wide"), name)
