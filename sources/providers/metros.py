"""Metro codes and boundaries. Everything is fetched for the July 2023 delineation, over its whole history."""

from typing import IO

import polars as pl

from cyclescope.catalog.errors import ProviderError
from cyclescope.catalog.places import entity_names, states
from cyclescope.catalog.routes import geography
from cyclescope.sources.http.client import Client
from cyclescope.sources.http.failures import BadReplyError
from cyclescope.sources.http.request import Request, Service
from cyclescope.sources.providers import tidy
from cyclescope.sources.providers.query import Query, state_fips

CENSUS_FILES = Service("Census files", "www2.census.gov")
_DELINEATION = "programs-surveys/metro-micro/geographies/reference-files/2023/delineation-files/list1_2023.xlsx"


def current_code(metro: str) -> str:
    return geography().successors.get(metro, metro)


def parse_delineation(file: IO[bytes]) -> pl.DataFrame:
    """One row a county: `metro, state, county`, where the state is the first in the metro's title."""
    rows = tidy.read_sheet(file, 0)
    top = [row[0] for row in rows].index("CBSA Code")
    columns = [rows[top].index(name) for name in ("CBSA Title", "FIPS State Code", "FIPS County Code")]
    counties = []
    for row in rows[top + 1 :]:
        title, state, county = (row[column] for column in columns)
        if county:
            counties.append((row[0], title.rpartition(", ")[2][:2], state.zfill(2) + county.zfill(3)))
    if not counties:
        raise BadReplyError("no counties")
    return tidy.text_table(counties, ("metro", "state", "county"))


def _delineation(client: Client) -> pl.DataFrame:
    return client.read(Request(CENSUS_FILES, _DELINEATION), parse_delineation)


def counties_of(query: Query) -> pl.DataFrame:
    """`entity, county` for the metros asked for."""
    if query.route.former_counties:
        pairs = [(metro, county) for metro in query.entities for county in geography().former_counties[metro]]
        return tidy.text_table(pairs, ("entity", "county"))
    asked = tidy.text_table(((code, current_code(code)) for code in query.entities), ("entity", "metro"))
    try:
        counties = _delineation(query.client)
    except ProviderError:
        known = geography().counties
        if not known.keys() >= set(asked["metro"]):
            raise
        counties = tidy.text_table(((code, county) for code in known for county in known[code]), ("metro", "county"))
    return asked.join(counties, on="metro").select("entity", "county")


def county_sums(members: pl.DataFrame, values: pl.DataFrame) -> pl.DataFrame:
    """Sums by `entity, date` of the other columns of `values` (county, date, ...).

    A period that lacks one of a metro's counties is left out, as its sum would show a fall that never happened.
    """
    rows = values.drop_nulls().unique().join(members.with_columns(size=pl.len().over("entity")), on="county")
    if rows.select("entity", "county", "date").is_duplicated().any():
        raise BadReplyError("two values for one county and period")
    whole = rows.filter(pl.len().over("entity", "date") == pl.col("size")).sort("county")
    return whole.group_by("entity", "date").agg(pl.exclude("county", "size").sum())


def formulas(query: Query) -> dict[str, str]:
    """Each entity's id, with the placeholders filled in."""
    filled = {}
    for entity in query.entities:
        pattern = query.pattern(entity)
        state = entity
        if query.route.level == "metro":
            pattern = pattern.replace("{metro}", current_code(entity)).replace("{area}", entity[:4])
            if "{fips}" in pattern and not (state := _bls_state(query, entity)):
                continue
        if "{fips}" in pattern:
            pattern = pattern.replace("{fips}", state_fips(state))
        filled[entity] = pattern.replace("{postal}", state)
    return filled


def _bls_state(query: Query, metro: str) -> str:
    """BLS files a metro under this state, usually the first in its title. Empty for an unknown metro."""
    if metro in geography().bls_states:
        return geography().bls_states[metro]
    named = entity_names("metro")
    if metro in named:
        return named[metro][-2:]
    found = _delineation(query.client).filter(metro=current_code(metro))["state"]
    return found[0] if len(found) and found[0] in states() else ""
