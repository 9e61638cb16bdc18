"""What a run is asked to do, checked before any work starts."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from cyclescope.catalog.corrections import Correction
from cyclescope.catalog.definitions import IndexDefinition, is_index_file, load_index
from cyclescope.catalog.errors import InputError, suggestion
from cyclescope.catalog.feeds import Need
from cyclescope.catalog.index_file import index_names
from cyclescope.catalog.places import typed_codes
from cyclescope.flows.tasks.index_files import check_sources, load_files
from cyclescope.flows.tasks.settings import assign_settings
from cyclescope.models.indices.settings import configured
from cyclescope.sources.files.corrections import find_corrections
from cyclescope.warehouse.harmonize.store import needs
from cyclescope.warehouse.home import Home

_LARGEST_SEED = 2**63 - 1


@dataclass(frozen=True)
class IndexPlan:
    definition: IndexDefinition
    settings: BaseModel
    entities: list[str]


@dataclass(frozen=True)
class Plan:
    indices: list[IndexPlan]
    home: Home
    inputs: str
    """Where its data come from, in words."""
    sample: bool
    quick: bool
    data: Path | None = None
    live: bool = False
    entities: list[str] | None = None
    seed: int = 0
    settings_applied: Sequence[str] = ()
    """For each changed setting, which indices took it and which refused it."""
    corrections: Sequence[Correction] = ()
    update: bool = False

    @property
    def as_of(self) -> date | None:
        return self.home.as_of

    def needs(self) -> list[Need]:
        return [need for index in self.indices for need in needs(index.definition, index.entities)]


def make_plan(
    indices: Sequence[str] | None = None,
    home: Path | None = None,
    data: Path | None = None,
    live: bool = False,
    sample: bool = False,
    entities: Sequence[str] | None = None,
    quick: bool = False,
    seed: int = 0,
    as_of: date | None = None,
    settings: dict[str, Any] | None = None,
    index_files: Sequence[Path] | None = None,
    update: bool = False,
) -> Plan:
    """Check a request. The parameters are those of `run_indices`, but `indices` may also name index files."""
    if sample and (data or live):
        raise InputError("--sample is simulated and cannot be combined with --data or --live.")
    if data and not data.expanduser().is_dir():
        raise InputError(f"--data {data} is not a folder. It must hold a manifest.csv and the files that it lists.")
    if as_of and as_of > date.today():
        raise InputError(f"--as-of {as_of} is in the future.")
    if not 0 <= seed <= _LARGEST_SEED:
        raise InputError(f"--seed must be between 0 and {_LARGEST_SEED}.")
    own = load_files([*(index_files or ()), *(Path(name) for name in indices or () if is_index_file(name))])
    indices = [name for name in indices or () if not is_index_file(name)]
    definitions = [*(load_index(name) for name in dict.fromkeys(indices or (() if own else index_names()))), *own]
    codes = typed_codes(entities) or None
    chosen = _choose_entities(definitions, codes, named=bool(indices or own))
    definitions = [definition for definition in definitions if definition.name in chosen]
    changes, settings_applied = assign_settings(definitions, settings or {})
    planned = [IndexPlan(*configured(d, changes[d.name]), chosen[d.name]) for d in definitions]
    for definition in own:
        check_sources(definition, data and data.expanduser(), has_other_source=live or not data)
    data, live = data and data.expanduser().resolve(), live or not (data or sample)
    sources = {"simulated sample": sample, f"folder {data}": data, "live providers": live}
    return Plan(
        indices=planned,
        home=Home.at(home, sample, as_of),
        inputs=" and ".join(source for source, is_used in sources.items() if is_used),
        data=data,
        live=live,
        sample=sample,
        entities=codes,
        quick=quick,
        update=update,
        seed=seed,
        settings_applied=settings_applied,
        corrections=find_corrections(Home.at(home, sample).root, data),
    )


def _choose_entities(definitions: list[IndexDefinition], codes: list[str] | None, named: bool) -> dict[str, list[str]]:
    """Each index takes the codes that are its own, so `--entities CA,31080` serves a state and a metro index."""
    if codes is None:
        return {definition.name: definition.entities() for definition in definitions}
    chosen = {definition.name: _own_codes(definition, codes) for definition in definitions}
    for code in codes:
        if not any(_own_codes(definition, [code]) for definition in definitions):
            known = [entity for definition in definitions for entity in definition.entities()]
            hint = "States go by postal code, metros by five-digit code, sectors by NAICS code and the nation by US."
            if all(not definition.is_open for definition in definitions):
                hint = f"The codes are {textwrap.shorten(', '.join(known), 200, placeholder=' ..')}."
            raise InputError(f"Unknown entity {code!r} for {', '.join(chosen)}. {hint}{suggestion(code, known)}")
    if named and (unserved := [name for name, own in chosen.items() if not own]):
        raise InputError(f"--entities names no entity of {', '.join(unserved)}.")
    return {name: own for name, own in chosen.items() if own}


def _own_codes(definition: IndexDefinition, codes: list[str]) -> list[str]:
    """Those of the upper-case codes that the index covers, as it spells them."""
    spelled = {entity.upper(): entity for entity in definition.entities()}
    return [entity for code in codes if definition.covers(entity := spelled.get(code, code))]
