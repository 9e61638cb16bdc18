"""A study of a treatment: the user's file, matched with a published weekly index. It loads without Prefect."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import polars as pl

from cyclescope.catalog.errors import InputError, NotEnoughDataError
from cyclescope.catalog.places import entity_names
from cyclescope.flows.tasks.plan import Plan
from cyclescope.models.analysis.projections import local_projections
from cyclescope.sources.files.keyed import read_keyed_table
from cyclescope.sources.files.regions import Regions, knowing
from cyclescope.warehouse import rows
from cyclescope.warehouse.home import Home, reading

_LONGEST_NAME = 80


@dataclass(frozen=True)
class Study:
    name: str
    level: str
    plan: Plan
    """It has no data source: the published index is all that it reads."""
    effects: pl.DataFrame
    notes: list[str]


def estimate_study(
    file: Path,
    day: date,
    horizon: int,
    controls: Sequence[int],
    exclude: Sequence[str],
    name: str | None,
    home: Home,
    index: str,
) -> Study:
    """The parameters are those of `project_effects`."""
    file, name = file.expanduser().absolute(), (file.stem[:_LONGEST_NAME] if name is None else name).strip()
    if not 0 < len(name) <= _LONGEST_NAME or not name.isprintable():
        raise InputError(f"A study's name must have 1 to {_LONGEST_NAME} printable characters. Give one with --name.")
    with reading(home) as connection:
        levels = dict(rows.query(connection, _WEEKLY_LEVELS).iter_rows())
        values, entities, fits = (
            rows.read(connection, f"marts.{table}", index_name=index) for table in ("indices", "entities", "fits")
        )
        simulated = bool(rows.query(connection, "select simulated from marts.runs")["simulated"].any())
    if index not in levels:
        hint = f"--index takes {', '.join(levels)}." if levels else "`cyclescope run` makes one."
        raise NotEnoughDataError(f"No weekly index of regions is published under the name {index}. {hint}")
    level, nations = levels[index], entities.filter("is_nation")["entity"].to_list()
    with knowing(Regions(dict(entities["entity", "name"].rows()))):
        given = dict(read_keyed_table(file, {level: level, "value": "number"})[level, "value"].rows())
    names = {**entity_names(level), **dict(entities.filter(~pl.col("is_nation"))["entity", "name"].rows())}
    treatment, notes = _match(given, set(values["entity"]) - set(nations), names, exclude, level, file.name)
    fits = fits.filter(pl.col("entity").is_in(list(treatment)))
    if stale := sorted(fits.filter(status="stale")["entity"]):
        notes.append(f"The indices of {', '.join(stale)} are stale.")
    plan = Plan([], home, f"treatment file {file} and the published {index}", simulated, bool(fits["quick"].any()))
    return Study(name, level, plan, local_projections(values, treatment, day, horizon, controls), notes)


def _match(
    given: Mapping[str, float | None],
    published: set[str],
    names: Mapping[str, str],
    exclude: Sequence[str],
    level: str,
    file: str,
) -> tuple[dict[str, float], list[str]]:
    """No entity drops out unless the user said so or it has no index. Among states, DC is optional."""
    typed = {code.strip().upper() for code in exclude} - {""}
    if unknown := sorted(typed - {code.upper() for code in names}):
        raise InputError(f"--exclude takes codes of {level}s, not {', '.join(unknown)}.")
    excluded, optional = {code for code in names if code.upper() in typed}, {"DC"} if level == "state" else set()
    known = {entity: value for entity, value in given.items() if value is not None}
    if missing := sorted(published - known.keys() - excluded - optional):
        raise InputError(
            f"{file} has no value for {', '.join(f'{names[code]} ({code})' for code in missing)}. "
            f"Add them, with 0 for an untreated {level}, or leave them out with --exclude {','.join(missing)}."
        )
    left_out = {
        "Left out, with no published index": names.keys() - published - (optional - known.keys()),
        f"Left out, with no value in {file}": published - known.keys(),
        f"Left out, as it is no {level} of the index": known.keys() - names.keys(),
    }
    notes = [f"{why}: {', '.join(sorted(codes - excluded))}." for why, codes in left_out.items() if codes - excluded]
    return {entity: known[entity] for entity in sorted(published & known.keys() - excluded)}, notes


_WEEKLY_LEVELS = """
    select index_name, level from marts.definitions where frequency = 'weekly' and level != 'national' order by all
"""
