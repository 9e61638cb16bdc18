"""Entries of the catalog that differ in a few words, written once."""

import re
from collections.abc import Mapping
from typing import Any

CROPS = ("barley", "corn", "cotton", "hay", "rice", "sorghum", "soybean", "wheat")


def for_each_crop(declared: Any) -> list[Any]:
    """A copy for each crop if it holds `{crop}`, and otherwise itself alone."""
    return [filled(declared, {"crop": crop}) for crop in CROPS] if "{crop}" in str(declared) else [declared]


def filled(declared: Any, words: Mapping[str, str]) -> Any:
    """A copy with each `{name}` of `words` replaced, in every text and key. Other braces stay."""
    if isinstance(declared, dict):
        return {filled(key, words): filled(value, words) for key, value in declared.items()}
    if isinstance(declared, list):
        return [filled(item, words) for item in declared]
    if isinstance(declared, str):
        return re.sub(r"\{(\w+)\}", lambda found: words.get(found[1], found[0]), declared)
    return declared
