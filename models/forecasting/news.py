"""The news decomposition: what moved an index's latest value since the edition before."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import polars as pl

Evaluate = Callable[[pl.DataFrame, date], float]
"""As `IndexFit.predict`."""

MODEL = "model"
_FEWEST_TO_JUDGE = 24
_KEY = ["variable", "frequency", "date"]


@dataclass(frozen=True)
class Edition:
    """A published latest value and the indicators behind it."""

    date: date
    value: float
    indicators: pl.DataFrame


def explain_change(evaluate: Evaluate, before: Edition, now: Edition) -> pl.DataFrame:
    """`cause`, `variable` and `effect`, adding up to the change in the latest value.

    With the parameters held at their new values, the old data are revised, the latest value moves on to its new
    date, and the new observations arrive. What is left is re-estimation.
    """
    new = now.indicators
    old = before.indicators.select(new.columns).join(new, on=_KEY[:2], how="semi", maintain_order="left")
    revised = new.join(old, on=_KEY, how="semi", maintain_order="left")
    is_redefined = pl.col("variable").is_in(_redefined(old, revised))
    old = pl.concat([old.filter(~is_redefined), revised.filter(is_redefined)]).sort("variable", "date")
    effects = [("revised_data", *effect) for effect in _effects(evaluate, old, revised, before.date)]
    if now.date != before.date:
        effects.append(("new_data", MODEL, evaluate(revised, now.date) - evaluate(revised, before.date)))
    effects += [("new_data", *effect) for effect in _effects(evaluate, revised, new, now.date)]
    effects.append(("re_estimation", MODEL, now.value - before.value - sum(effect for *_, effect in effects)))
    return pl.DataFrame(effects, schema={"cause": pl.String, "variable": pl.String, "effect": pl.Float64}, orient="row")


def without_re_estimation(changes: pl.DataFrame) -> pl.DataFrame:
    """Of an update. The little that no indicator accounts for is then the model's reading of the data."""
    if changes.is_empty():
        return changes
    is_rest = pl.col("cause") == "re_estimation"
    moved = changes.with_columns(pl.col("cause").replace("re_estimation", "new_data"))
    summed = moved.group_by(pl.exclude("effect"), maintain_order=True).sum().select(changes.columns)
    return pl.concat([summed, changes.filter(is_rest).with_columns(effect=0.0)])


def _redefined(old: pl.DataFrame, revised: pl.DataFrame) -> list[str]:
    """Series whose whole history has moved by more than its spread, as under another transformation.

    Their old values mean nothing at the new parameters, so the change counts as re-estimation.
    """
    both = revised.join(old, on=_KEY).group_by("variable")
    moved = both.agg(
        is_far=(pl.col("value") - pl.col("value_right")).abs().median() > pl.col("value").std(), rows=pl.len()
    )
    return moved.filter("is_far", pl.col("rows") >= _FEWEST_TO_JUDGE)["variable"].to_list()


def _effects(evaluate: Evaluate, old: pl.DataFrame, new: pl.DataFrame, day: date) -> list[tuple[str, float]]:
    changed = sorted(set(pl.concat([old, new]).unique([*_KEY, "value"], keep="none")["variable"]))

    def value_with(names: Sequence[str]) -> float:
        if len(names) in (0, len(changed)):
            return evaluate(new if names else old, day)
        swapped = pl.col("variable").is_in(names)
        return evaluate(pl.concat([old.filter(~swapped), new.filter(swapped)]).sort("variable", "date"), day)

    return list(swap_effects(value_with, changed).items())


def swap_effects(value_with: Callable[[Sequence[str]], Any], changed: Sequence[str]) -> dict[str, Any]:
    """Swap the changed indicators in one at a time. The first gets the credit for news that they share, so
    each effect is the mean of that order and its reverse. The values may be numbers or arrays."""
    if not changed:
        return {}
    effects: dict[str, Any] = dict.fromkeys(changed, 0.0)
    start, end = value_with([]), value_with(changed)
    for order in (changed, changed[::-1]):
        value = start
        for done, variable in enumerate(order, 1):
            following = end if done == len(order) else value_with(order[:done])
            effects[variable] = effects[variable] + (following - value) / 2
            value = following
    return effects
