"""The weakness index in parts that sum to it."""

from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl

from cyclescope.catalog.calendars import Dates
from cyclescope.catalog.errors import NotEnoughDataError
from cyclescope.models.core.panel import Floats
from cyclescope.models.cycles.weakness.groups import GROUPINGS, OF_US_STATES, UNCLASSIFIED
from cyclescope.models.cycles.weakness.index import Weakness, by_region


def split_rows(
    weakness: Weakness, contributions: pl.DataFrame, references: pl.DataFrame, level: str
) -> tuple[pl.DataFrame, list[str]]:
    """Make the rows of marts.weakness_parts, and notes. `contributions` are those of marts.category_contributions."""
    dates, parts = weakness.dates[: weakness.past], weakness.parts[:, : weakness.past]
    weighted = weakness.shares[:, : weakness.past] > 0
    splits, notes = {"category": _by_category(parts, contributions, weakness.regions, dates)}, []
    for split, grouping in GROUPINGS.items():
        if split in OF_US_STATES and level != "state":
            continue
        try:
            labels = grouping(references, weakness.regions, dates)
        except NotEnoughDataError as needed:
            notes.append(f"The weakness index is not split by {split}: that needs {needed}.")
        else:
            splits[split] = {name: (parts * (labels == name)).sum(axis=0) for name in set(labels[weighted].tolist())}
    frames = [
        pl.DataFrame({"date": dates, "value": own[part]}).with_columns(split=pl.lit(split), part=pl.lit(part))
        for split, own in splits.items()
        for part in sorted(own)
    ]
    return pl.concat(frames), notes


def _by_category(
    parts: Floats, contributions: pl.DataFrame, regions: Sequence[str], dates: Dates
) -> Mapping[str, Floats]:
    """A region's part is shared among the categories that pull its index down, in proportion to their pull."""
    categories = contributions.filter(pl.col("category") != "constant").partition_by("category", as_dict=True)
    pulls = {str(key[0]): np.fmax(-by_region(rows, "value", regions, dates), 0) for key, rows in categories.items()}
    total = sum(pulls.values(), np.zeros_like(parts))
    shared = {name: (parts * pull / np.where(total > 0, total, 1)).sum(axis=0) for name, pull in pulls.items()}
    return shared | {UNCLASSIFIED: (parts * (total == 0)).sum(axis=0)}
