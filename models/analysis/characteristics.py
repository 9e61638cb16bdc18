"""The table of metro characteristics, as regressors and coordinates."""

import re

import numpy as np
import polars as pl

from cyclescope.catalog.errors import InputError, NotEnoughDataError
from cyclescope.models.core.panel import Floats

FILE = "metro_characteristics.csv"
REGIONS = ("Northeast", "Midwest", "South", "West")
# Each term's column, which may end in the years that it covers, and the factor that gives the paper's unit.
MEASURES = {
    "population_millions": ("mean_population", 1e-6),
    "private_service_share": ("private_service_share", 1.0),
    "government_share": ("government_share", 1.0),
    "high_school_share": ("high_school_or_higher_share", 1.0),
    "bachelors_share": ("bachelors_or_higher_share", 1.0),
    "housing_supply_elasticity": ("saiz_elasticity", 1.0),
    "establishment_size": ("establishment_size", 1.0),
}


def rows_for(table: pl.DataFrame, entities: list[str]) -> pl.DataFrame:
    """One row for each entity, in order; nulls for an entity that the table lacks."""
    if "cbsa" not in table.columns:
        raise InputError(f"{FILE} has no column `cbsa`.")
    listed = table.with_columns(pl.col("cbsa").cast(pl.String)).filter(pl.col("cbsa").is_in(entities))
    if (repeated := listed.filter(pl.col("cbsa").is_duplicated())).height:
        raise InputError(f"{FILE} lists the metro {repeated['cbsa'][0]} more than once.")
    wanted = pl.DataFrame({"cbsa": entities}, schema={"cbsa": pl.String})
    return wanted.join(listed, on="cbsa", how="left", maintain_order="left")


def coordinates(rows: pl.DataFrame) -> Floats:
    """Latitude and longitude, NaN where unknown."""
    if not {"latitude", "longitude"} <= set(rows.columns):
        raise NotEnoughDataError(f"{FILE} needs the columns `latitude` and `longitude`.")
    return np.column_stack([_numbers(rows, "latitude"), _numbers(rows, "longitude")])


def regressors(rows: pl.DataFrame) -> tuple[dict[str, Floats], list[str]]:
    """The terms that the table has, NaN where unknown, and the columns that it lacks. The West is the base."""
    terms, lacking = {}, []
    if "census_region" in rows.columns and rows["census_region"].count():
        region = rows["census_region"].cast(pl.String).str.strip_chars().str.to_titlecase()
        if (strange := rows.filter(~region.is_in(REGIONS))).height:
            raise InputError(
                f"{FILE} puts the metro {strange['cbsa'][0]} in the census_region "
                f"{strange['census_region'][0]!r}, which is none of {', '.join(REGIONS)}."
            )
        terms = {name.lower(): (region == name).cast(pl.Float64).to_numpy() for name in REGIONS[:-1]}
    else:
        lacking.append("census_region")
    for term, (stem, factor) in MEASURES.items():
        found = [name for name in rows.columns if re.fullmatch(rf"{stem}(_\d{{4}})*", name) and rows[name].count()]
        if found:
            terms[term] = factor * _numbers(rows, found[0])
        else:
            lacking.append(stem)
    return terms, lacking


def _numbers(rows: pl.DataFrame, column: str) -> Floats:
    numbers = rows[column].cast(pl.Float64, strict=False)
    if (wrong := rows.filter((numbers.is_null() & rows[column].is_not_null()) | numbers.is_infinite())).height:
        raise InputError(f"{FILE} has {wrong[column][0]!r} as the {column} of {wrong['cbsa'][0]}, not a number.")
    return numbers.to_numpy()
