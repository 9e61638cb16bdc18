"""Hashes of the source code and of all that a fit depends on, so that unchanged work is not repeated."""

import hashlib
from functools import cache
from importlib.metadata import version
from pathlib import Path
from types import ModuleType

from cyclescope import catalog, models
from cyclescope.models.core.inputs import EntityInputs


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def specification(inputs: EntityInputs) -> str:
    """Of all that a user chooses."""
    definition = inputs.definition.model_dump_json(exclude={"wording"})
    return digest(definition, inputs.settings.model_dump_json(), inputs.entity, inputs.seed)


def fingerprint(inputs: EntityInputs) -> str:
    data: tuple[str, ...] = inputs.indicators.write_csv(), inputs.references.write_csv()
    if share := inputs.share:
        data = (*data, repr((share.notes, share.failure)), *(rows.write_csv() for rows in share.tables.values()))
    return digest(code_hash(), specification(inputs), inputs.quick, inputs.held, data)


@cache
def code_hash(
    packages: tuple[ModuleType, ...] = (catalog, models), libraries: tuple[str, ...] = ("numba", "numpy", "scipy")
) -> str:
    """Hash the source itself and not its version number, so that a corrected estimator always runs again."""
    paths = [path for package in packages for path in sorted(Path(package.__path__[0]).rglob("*"))]
    source = [path.read_bytes() for path in paths if path.suffix in (".py", ".toml", ".csv", ".sql")]
    return digest(source, [version(library) for library in libraries])
