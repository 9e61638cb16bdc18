"""What an update holds fixed, as plain data that a warehouse can keep. Nothing in it is ever executed."""

import io
import json
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

Held = Mapping[str, Any]
"""Arrays and whatever JSON takes, nested at will. Tuples come back as lists."""


class OutdatedFitError(Exception):
    """Says why an update, once under way, found that the entity must be estimated again."""


def pack(held: Held) -> bytes:
    arrays: dict[str, Any] = {}

    def set_aside(array: Any) -> dict[str, str]:
        arrays[name := f"array_{len(arrays)}"] = array
        return {"$array": name}

    outline, file = json.dumps(held, default=set_aside), io.BytesIO()
    np.savez_compressed(file, outline=np.frombuffer(outline.encode(), np.uint8), allow_pickle=False, **arrays)
    return file.getvalue()


def unpack(packed: bytes) -> Held:
    with np.load(io.BytesIO(packed), allow_pickle=False) as arrays:
        found: Held = json.loads(
            arrays["outline"].tobytes(), object_hook=lambda one: arrays[one["$array"]] if "$array" in one else one
        )
    return found


def continued(values: NDArray[Any], length: int) -> NDArray[Any]:
    """The rows cut at `length`, or with the last repeated up to it."""
    return np.asarray(values[np.minimum(np.arange(length), len(values) - 1)])
