"""Harmonized series, splices and coverage as the rows of their tables."""

from collections.abc import Collection, Mapping
from dataclasses import astuple

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection

from cyclescope.warehouse import rows
from cyclescope.warehouse.harmonize.panel import EntityPanel
from cyclescope.warehouse.harmonize.series import Series
from cyclescope.warehouse.harmonize.store import Key, SeriesStore

_SERIES, _VARIABLES = "intermediate.harmonized_series", "intermediate.harmonized_variables"
_KEY = {"level": pl.String, "entity": pl.String, "variable": pl.String, "frequency": pl.String}
_SPLICE = {
    "position": pl.Int32,
    "source": pl.String,
    "method": pl.String,
    "first_date": pl.Date,
    "last_date": pl.Date,
    "overlap": pl.Int32,
    "shift": pl.Float64,
    "disagreement": pl.Float64,
}


def series_rows(series: Mapping[Key, Series], observed: Collection[Key]) -> pl.DataFrame:
    heads = pl.DataFrame(
        [(*key, one.seasonally_adjusted, key not in observed) for key, one in series.items()],
        schema=_KEY | {"seasonally_adjusted": pl.Boolean, "is_derived": pl.Boolean},
        orient="row",
    )
    heads = heads.cast({pl.String: pl.Categorical})
    parts = list(series.values())
    return heads[np.arange(len(parts)).repeat([len(one) for one in parts])].with_columns(
        date=pl.Series(np.concatenate([one.dates for one in parts])),
        value=pl.Series(np.concatenate([one.values for one in parts])),
        source=pl.Series(np.concatenate([one.sources for one in parts]).tolist(), dtype=pl.Categorical),
        method=pl.Series(np.concatenate([one.methods for one in parts]).tolist(), dtype=pl.Categorical),
        segment=pl.Series(np.concatenate([one.segments for one in parts])),
    )


def splice_rows(store: SeriesStore) -> pl.DataFrame:
    listed = [(*key, n, *astuple(link)) for key, links in store.links.items() for n, link in enumerate(links, 1)]
    return pl.DataFrame(listed, schema=_KEY | _SPLICE, orient="row").sort(*_KEY, "position")


def changed_variables(connection: DuckDBPyConnection, digests: Mapping[str, str]) -> set[str]:
    """Return the variables whose stored series were made from other inputs, or that have none any more."""
    return {name for name, _ in set(rows.read(connection, _VARIABLES).iter_rows()) ^ set(digests.items())}


def store_series(connection: DuckDBPyConnection, store: SeriesStore, digests: Mapping[str, str], run_id: int) -> None:
    """Store what was made. Other series stay if their variable is unchanged, or if results were derived from them."""
    made, keys = store.made(), ", ".join(_KEY)
    connection.register("made", listed := pl.DataFrame(list(made), _KEY, orient="row"))
    unchanged = [sorted(digests.keys() - changed_variables(connection, digests))]
    is_made = f"({keys}) in (select ({keys}) from made)"
    connection.execute(f"delete from {_SERIES} where {is_made} or not (is_derived or variable in ?)", unchanged)
    connection.execute(f"delete from marts.splices where {is_made} or variable not in ?", unchanged)
    connection.unregister("made")
    if made:
        rows.append(connection, _SERIES, series_rows(made, set(store.observed_keys())), run_id=run_id)
    rows.append(connection, "marts.splices", splice_rows(store).join(listed, list(_KEY), "semi"))
    rows.replace(connection, _VARIABLES, pl.DataFrame({"variable": list(digests), "digest": list(digests.values())}))


def spliced(connection: DuckDBPyConnection) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the stored series that have splices, and those splices."""
    keys = ", ".join(_KEY)
    query = f"from {_SERIES} semi join marts.splices using ({keys}) order by {keys}, date"
    return rows.query_compactly(connection, query), rows.read(connection, "marts.splices")


def coverage_rows(panel: EntityPanel) -> pl.DataFrame:
    """The rows of marts.coverage, and how many values of each indicator were `undefined`."""
    declared = pl.DataFrame(
        {
            "variable": use.indicator.name,
            "category": use.indicator.category,
            "status": use.status,
            "reason": use.reason,
            "series": use.indicator.variable,
            "frequency": use.indicator.frequency,
            "transformation": use.indicator.transformation,
            "undefined": use.undefined,
        }
        for use in panel.indicator_uses
    )
    spans = panel.indicators.group_by("variable").agg(
        first_date=pl.col("date").min(), last_date=pl.col("date").max(), observations=pl.len()
    )
    return declared.join(spans, on="variable", how="left", maintain_order="left").with_columns(
        pl.col("reason").replace("", None), pl.col("observations").fill_null(0)
    )
