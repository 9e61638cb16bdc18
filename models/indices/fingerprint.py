"""A hash of all that a fit depends on, so that an unchanged entity is not estimated again."""

import hashlib
from functools import cache
from importlib.metadata import version
from pathlib import Path

from cyclescope import catalog, models
from cyclescope.models.core.inputs import EntityInputs


def fingerprint(inputs: EntityInputs) -> str:
    parts = (
        code_hash(),
        inputs.definition.model_dump_json(),
        inputs.settings.model_dump_json(),
        repr((inputs.entity, inputs.seed, inputs.quick)),
        inputs.indicators.write_csv(),
        inputs.references.write_csv(),
    )
    return hashlib.sha256("\0".join(parts).encode()).hexdigest()


@cache
def code_hash() -> str:
    """The source itself and not its version number, so that a corrected estimator always runs again."""
    digest = hashlib.sha256(repr([version(library) for library in ("numba", "numpy", "scipy")]).encode())
    for package in (catalog, models):
        for path in sorted(Path(package.__path__[0]).rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()
