"""What `pip install .` takes, which does not read constraints.txt."""

import sys
import tomllib
from importlib.metadata import packages_distributions

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from packaging.version import Version

from tests.test_imports import MAY_IMPORT, ROOT, imported

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
DECLARED = {r.name: r for r in map(Requirement, PROJECT["dependencies"] + PROJECT["optional-dependencies"]["dask"])}
PINNED = dict(line.split("==") for line in (ROOT / "constraints.txt").read_text().splitlines() if "==" in line)


def test_every_library_that_the_source_imports_is_declared():
    files = [path for folder in (*MAY_IMPORT, "flows") for path in (ROOT / folder).rglob("*.py")]
    modules = {name[0] for path in files for name in imported(path)} - sys.stdlib_module_names - {"cyclescope"}
    owners = packages_distributions()
    needed = {canonicalize_name(owners.get(module, [module])[0]) for module in modules}
    assert needed - DECLARED.keys() <= {"pydantic-core"}  # pydantic pins its own core


def test_the_tested_versions_are_allowed_and_no_later_numba_is():
    assert [name for name in DECLARED.keys() & PINNED.keys() if PINNED[name] not in DECLARED[name].specifier] == []
    for name in ("numba", "llvmlite"):
        tested = Version(PINNED[name])
        assert f"{tested.major}.{tested.minor + 1}" not in DECLARED[name].specifier
