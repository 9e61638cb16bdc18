"""Hashes of the source code and of all that a fit depends on, so that unchanged work is not repeated."""

import hashlib
from functools import cache
from importlib.metadata import version
from pathlib import Path
from types import ModuleType

from cyclescope import catalog, models
from cyclescope.models.core.inputs import EntityInputs


def digest(*parts: object) -> str:
    short = [hashlib.sha256(part).digest() if isinstance(part, bytes) else part for part in parts]  # repr is slow
    return hashlib.sha256(repr(tuple(short)).encode()).hexdigest()


def specification(inputs: EntityInputs) -> str:
    """Of all that a user chooses."""
    definition = inputs.definition.model_dump_json(exclude={"wording"})
    return digest(definition, inputs.settings.model_dump_json(), inputs.entity, inputs.seed)


def fingerprint(inputs: EntityInputs) -> str:
    share = inputs.share
    tables = (inputs.indicators, inputs.references, *(share.tables.values() if share else ()))
    data = [digest(rows.columns, rows.height and rows.hash_rows().to_numpy().tobytes()) for rows in tables]
    shared = share and (share.notes, share.failure)
    return digest(code_hash(), specification(inputs), inputs.quick, inputs.held, data, shared)


@cache
def code_hash(
    packages: tuple[ModuleType, ...] = (catalog, models), libraries: tuple[str, ...] = ("numba", "numpy", "scipy")
) -> str:
    """Hash the source itself and not its version number, so that a corrected estimator always runs again."""
    paths = [path for package in packages for path in sorted(Path(package.__path__[0]).rglob("*"))]
    source = [path.read_bytes() for path in paths if path.suffix in (".py", ".toml", ".csv", ".sql")]
    return digest(*source, [version(library) for library in libraries])
