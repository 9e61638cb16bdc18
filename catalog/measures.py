"""The variables: what each measures and how it may be spliced, aggregated and checked.

They are listed in `variables/*.csv`, where `{crop}` stands for each of `families.CROPS`.
A name means the same thing at every level and frequency.
"""

import csv
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Literal

from pydantic import TypeAdapter

from cyclescope.catalog.families import for_each_crop


@dataclass(frozen=True)
class Variable:
    name: str
    description: str = ""
    kind: Literal["amount", "rate", "signed", "unknown"] = "unknown"
    """Amounts are never negative and splice by ratio; rates and signed series splice by difference.
    A variable outside the catalog is `unknown`, and splices by ratio if all its values are positive."""
    aggregation: Literal["sum", "mean"] = "mean"
    """How periods combine into longer ones."""
    minimum: float | None = None
    maximum: float | None = None
    lumpy: bool = False
    """One real event can make a spike, as one large project does in permits, so spikes are never set aside."""


@cache
def variables() -> Mapping[str, Variable]:
    adapter = TypeAdapter(Variable)
    listed: dict[str, Variable] = {}
    for path in sorted((Path(__file__).parent / "variables").glob("*.csv")):
        with path.open(encoding="utf-8", newline="") as file:
            for row in (one for typed in csv.DictReader(file) for one in for_each_crop(typed)):
                if row["name"] in listed:
                    raise ValueError(f"{path.name} lists the variable {row['name']} a second time")
                listed[row["name"]] = adapter.validate_python({key: cell for key, cell in row.items() if cell})
    return listed


def variable_name(typed: str) -> str:
    """A user's spelling, such as `Real GDP`, in snake case or as the catalog has it. It may come out empty."""
    name = "_".join(re.findall(r"[^\W_]+", typed.casefold()))
    return next((known for known in variables() if known.replace("_", "") == name.replace("_", "")), name)


def variable(name: str) -> Variable:
    return variables().get(name) or Variable(name)
