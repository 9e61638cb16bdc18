"""When an update must estimate an entity again, rather than take its new data in at the stored parameters."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import polars as pl

from cyclescope.catalog.episodes import PANDEMIC
from cyclescope.models.core.held import Held, OutdatedFitError
from cyclescope.models.core.inputs import EntityInputs
from cyclescope.models.core.panel import Floats
from cyclescope.models.indices.fingerprint import code_hash, digest, specification

LONGEST_HELD = timedelta(366)

_FAR = 3.0  # times the 99th percentile of a series' past surprises: about eight standard deviations, were they normal
_FEWEST_TO_JUDGE = 8
_MOST_RESCALED = 0.2  # in the scale's own standard deviations
_SERIES = ("variable", "frequency")


@dataclass(frozen=True)
class StoredFit:
    """A row of intermediate.stored_fits."""

    estimated_on: date
    last_date: date
    code: str
    specification: str
    layout: str
    quick: bool
    ends_in_shock: bool
    parameters: bytes

    @classmethod
    def of(cls, inputs: EntityInputs, today: date, ends_in_shock: bool, parameters: bytes) -> "StoredFit":
        hashes = code_hash(), specification(inputs), _layout(inputs)
        return cls(today, _last_date(inputs), *hashes, inputs.quick, ends_in_shock, parameters)


def why_refit(stored: StoredFit | None, inputs: EntityInputs, today: date) -> str | None:
    """The reason, if the stored fit is not one of this index and these series, or is too old."""
    if stored is None:
        return "it has no stored fit"
    if stored.specification != specification(inputs):
        return "its definition or settings have changed"
    if stored.code != code_hash():
        return "its stored fit is from another version of Cyclescope"
    if stored.quick and not inputs.quick:
        return "its stored fit was made with --quick"
    if stored.layout != _layout(inputs):
        return "an indicator has come or gone, or starts on another date"
    if max(today - stored.estimated_on, _last_date(inputs) - stored.last_date) > LONGEST_HELD:
        return "its parameters are over a year old"
    if stored.ends_in_shock and _last_date(inputs) > stored.last_date:
        return "its stored fit ends within a shock"
    return None


def far_outside(known: pl.DataFrame, rows: pl.DataFrame) -> str | None:
    """The reason, if an observation is far from what was `known` of it or, being new, from what its past predicts."""
    now = rows.partition_by(*_SERIES, as_dict=True)
    for key, old in sorted(known.partition_by(*_SERIES, as_dict=True).items()):
        if key not in now or old.height < _FEWEST_TO_JUDGE or now[key]["value"].equals(old["value"]):
            continue
        both = now[key].join(old.select("date", known="value"), on="date", how="left", maintain_order="left")
        values, before = both["value"].to_numpy(), both["known"].to_numpy()
        is_usual = ~old["date"].is_between(*PANDEMIC).to_numpy()[1:]
        mean, persistence, limit = _autoregression(old["value"].to_numpy(), is_usual)
        if (is_known := ~np.isnan(before)).sum() == old.height:  # a wild value that is now corrected set that limit
            limit = min(limit, _autoregression(values[is_known], is_usual)[2])
        predicted = mean + persistence * (np.r_[values[0], values[:-1]] - mean)
        # The pandemic's values are revised by more than other times ever move.
        allowed = limit + np.where(both["date"].is_between(*PANDEMIC), np.abs(np.nan_to_num(before - mean)) / 2, 0)
        if (is_far := np.abs(values - np.where(np.isnan(before), predicted, before)) > allowed).any():
            return f"{key[0]} of {both['date'][int(np.flatnonzero(is_far)[-1])]} is far outside what was predicted"
    return None


def premises(inputs: EntityInputs, screened_out: Collection[str]) -> Held:
    """What a fit's scale and choice of indicators rest on."""
    rows = _scale_rows(inputs)
    scale = (rows["date"].to_numpy(), rows["value"].to_numpy())
    return {"scale": scale, "screened_out": _counts(inputs, screened_out)}


def require_premises(inputs: EntityInputs, held: Held, screen: Callable[[], Collection[str]]) -> None:
    """Raise OutdatedFitError unless the `premises` still hold. `screen` says which indicators are unusable now."""
    unused = held["screened_out"]
    if _counts(inputs, unused) != unused and (usable := sorted(unused.keys() - set(screen()))):
        raise OutdatedFitError(f"{usable[0]}, which was left out, can now be used")
    (dates, before), rows = held["scale"], _scale_rows(inputs)
    now = rows["value"].to_numpy()[np.isin(rows["date"].to_numpy(), dates)]
    is_alike = len(before) <= 2 * len(now) and rows.height <= 2 * len(before)
    if is_alike and len(before) > 1:
        is_alike = max(abs(now.mean() - before.mean()), abs(now.std() - before.std())) <= _MOST_RESCALED * before.std()
    if not is_alike:
        raise OutdatedFitError("the series that gives it its scale has changed")


def _scale_rows(inputs: EntityInputs) -> pl.DataFrame:
    scale = inputs.definition.scale
    return inputs.references.filter(variable=scale.name) if scale else inputs.references.clear()


def _counts(inputs: EntityInputs, names: Collection[str]) -> dict[str, int]:
    return {name: int((inputs.indicators["variable"] == name).sum()) for name in names}


def _autoregression(values: Floats, is_usual: np.ndarray) -> tuple[float, float, float]:
    """The mean, the persistence, and the size beyond which a surprise is far."""
    is_usual = is_usual if is_usual.sum() >= _FEWEST_TO_JUDGE else np.ones_like(is_usual)
    mean = float(values[1:][is_usual].mean())
    lagged, following = values[:-1][is_usual] - mean, values[1:][is_usual] - mean
    persistence = float(np.sum(lagged * following) / (np.sum(lagged**2) or 1))
    return mean, persistence, _FAR * float(np.quantile(np.abs(following - persistence * lagged), 0.99))


def _layout(inputs: EntityInputs) -> str:
    return digest(inputs.indicators.group_by(*_SERIES).agg(pl.col("date").min()).sort(*_SERIES).rows())


def _last_date(inputs: EntityInputs) -> date:
    return max(inputs.indicators["date"].top_k(1))
