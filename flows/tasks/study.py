"""A study of a treatment: the user's file, matched with the published states. It loads without Prefect."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import polars as pl

from cyclescope.catalog.errors import InputError, NotEnoughDataError
from cyclescope.catalog.places import NATION, states
from cyclescope.flows.tasks.plan import Plan
from cyclescope.models.analysis.projections import local_projections
from cyclescope.sources.files.keyed import read_keyed_table
from cyclescope.warehouse import rows
from cyclescope.warehouse.home import Home, reading

INDEX = "state_weekly"

_LONGEST_NAME = 80


@dataclass(frozen=True, kw_only=True)
class StudyPlan(Plan):
    """It has no data source: the published indices are all that it reads."""

    file: Path

    @property
    def inputs(self) -> str:
        return f"treatment file {self.file} and the published {INDEX}"


@dataclass(frozen=True)
class Study:
    name: str
    plan: StudyPlan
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
) -> Study:
    file, name = file.expanduser().absolute(), (file.stem[:_LONGEST_NAME] if name is None else name).strip()
    if not 0 < len(name) <= _LONGEST_NAME or not name.isprintable():
        raise InputError(f"A study's name must have 1 to {_LONGEST_NAME} printable characters. Give one with --name.")
    excluded = {code.strip().upper() for code in exclude if code.strip()}
    if unknown := sorted(excluded - states().keys()):
        raise InputError(f"--exclude takes postal codes of states, not {', '.join(unknown)}.")
    given = dict(read_keyed_table(file, {"state": "state", "value": "number"}).select("state", "value").iter_rows())
    with reading(home) as connection:
        indices = rows.query(connection, "select entity, date, value from marts.indices where index_name = ?", INDEX)
        fits = rows.query(connection, "from marts.fits where index_name = ?", INDEX)
        simulated = bool(rows.query(connection, "select simulated from marts.runs")["simulated"].any())
    treatment, notes = _match(given, set(indices["entity"]) - {NATION}, excluded, file.name)
    fits = fits.filter(pl.col("entity").is_in(list(treatment)))
    if stale := sorted(fits.filter(status="stale")["entity"]):
        notes.append(f"The indices of {', '.join(stale)} are stale.")
    quick = bool(fits["quick"].any())
    plan = StudyPlan([], home, None, live=False, sample=simulated, entities=None, quick=quick, seed=0, file=file)
    return Study(name, plan, local_projections(indices, treatment, day, horizon, controls), notes)


def _match(
    given: dict[str, float | None], published: set[str], excluded: set[str], file: str
) -> tuple[dict[str, float], list[str]]:
    """No state drops out unless the user said so or it has no index; the District of Columbia is optional."""
    if not published:
        raise NotEnoughDataError(f"No state's weekly index is published. `cyclescope run {INDEX}` makes them.")
    known = {state: value for state, value in given.items() if value is not None}
    if missing := sorted(published - known.keys() - excluded - {"DC"}):
        raise InputError(
            f"{file} has no value for {', '.join(f'{states()[code].name} ({code})' for code in missing)}. "
            f"Add them, with 0 for an untreated state, or leave them out with --exclude {','.join(missing)}."
        )
    left_out = {
        "Left out, with no published index": (known.keys() | (states().keys() - {"DC"})) - published - {NATION},
        f"Left out, with no value in {file}": published - known.keys(),
        "Left out, as it is not a state": known.keys() & {NATION},
    }
    notes = [f"{why}: {', '.join(sorted(codes - excluded))}." for why, codes in left_out.items() if codes - excluded]
    return {state: known[state] for state in sorted(published & known.keys() - excluded)}, notes
