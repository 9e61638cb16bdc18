"""Imports point down, and the command line starts without the slow libraries."""

import ast
import subprocess
import sys
from collections import defaultdict
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
MAY_IMPORT = {
    "catalog": set(),
    "sources": {"catalog"},
    "warehouse": {"catalog"},
    "expectations": {"catalog"},
    "models": {"catalog"},
    "reports": {"catalog", "warehouse"},
}
OFFERS_HARMONIZATION = ROOT / "models" / "series_tools.py"
ONLY_IN = {
    "prefect": set(),
    "duckdb": {"warehouse", "reports"},
    "requests": {"sources"},
    "tests": set(),
    "benchmarks": set(),
}


def imported(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}".split(".") for alias in node.names)


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_a_folder_imports_only_what_lies_below_it(folder):
    offences = [
        f"{path.relative_to(ROOT)} imports {'.'.join(name)}"
        for path in (ROOT / folder).rglob("*.py")
        for name in imported(path)
        if path != OFFERS_HARMONIZATION or name[1:3] != ["warehouse", "harmonize"]
        if (name[0] == "cyclescope" and name[1] not in MAY_IMPORT[folder] | {folder})
        or folder not in ONLY_IN.get(name[0], {folder})
    ]
    assert not offences


MODEL_LAYERS = [{"core", "kernels"}, {"estimators"}, {"cycles", "forecasting", "analysis"}, {"indices"}]


def model_imports():
    """For each module of models/, as a tuple of names, the others that it imports."""
    files = {
        path.relative_to(ROOT / "models").with_suffix("").parts: path for path in (ROOT / "models").glob("*/**/*.py")
    }
    return {
        module: {
            found
            for name in imported(path)
            if name[:2] == ["cyclescope", "models"]
            for found in (tuple(name[2:]), tuple(name[2:-1]))
            if found in files
        }
        for module, path in files.items()
    }


def test_imports_point_down_within_the_models():
    rank = {folder: number for number, layer in enumerate(MODEL_LAYERS) for folder in layer}
    graph = model_imports()
    assert len(graph) > 50
    assert not [(own, other) for own, others in graph.items() for other in others if rank[other[0]] > rank[own[0]]]


@pytest.mark.parametrize("depth", [1, 2, 3], ids=["folders", "subfolders", "modules"])
def test_the_models_have_no_import_circle(depth):
    graph = defaultdict(set)
    for own, others in model_imports().items():
        graph[own[:depth]] |= {other[:depth] for other in others} - {own[:depth]}
    assert len(list(TopologicalSorter(graph).static_order())) == len(graph)  # raises CycleError on a circle


def test_an_estimator_knows_nothing_of_indices_or_their_definitions():
    known = {"calendars", "episodes", "errors", "holidays"}
    assert not [
        (path.name, name)
        for folder in ("estimators", "kernels")
        for path in (ROOT / "models" / folder).rglob("*.py")
        for name in imported(path)
        if (name[:2] == ["cyclescope", "catalog"] and name[2] not in known) or name[2:4] == ["core", "inputs"]
    ]


def test_the_command_line_loads_no_slow_library_until_it_is_needed():
    script = "import sys, cyclescope.flows.cli; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert not {"prefect", "numba", "great_expectations", "polars", "pandas", "scipy"} & set(loaded)
