"""Every script in benchmarks/ runs at a tiny size, from its command line and in this process."""

import os
import re
import runpy
import sys
from importlib import import_module
from inspect import signature
from pathlib import Path
from unittest.mock import patch

import pytest

from cyclescope.catalog.definitions import load_index
from tests.flows.support import simulated_feeds, write_folder

FOLDER = Path(__file__).resolve().parents[1] / "benchmarks"
SCRIPTS = sorted(path.stem for path in FOLDER.glob("*.py") if "__main__" in path.read_text(encoding="utf-8"))
# For a script that needs arguments or has several parts, each way to run it.
ARGUMENTS = {
    "accuracy_metro_monthly": ["", "--hold-out"],
    "accuracy_sector_monthly": ["", "iterations"],
    "accuracy_state_weekly": ["", "--home HOME"],
    "accuracy_weakness": ["", "--home HOME"],
    "explorer": ["HOME"],
    "report_picture": ["HOME"],
    "tutorial_pictures": ["HOME HOME"],
}
CASES = [(script, arguments) for script in SCRIPTS for arguments in ARGUMENTS.get(script, [""])]
FIGURE = re.compile(r"\d\.\d|\d (kB|iterations)")
READS_REAL_DATA = re.compile(r"\b(SHARED|real_delivery|real_inputs|real_backtest)\b")


@pytest.fixture(scope="module")
def home(cli, tmp_path_factory):
    folder, variables = tmp_path_factory.mktemp("home"), ("nonfarm_employment", "unemployment_rate", "real_gdp", "gdp")
    feeds = [
        feed
        for feed in simulated_feeds("state_weekly", load_index("state_weekly").entities())
        if feed.variable in variables
    ]
    data = write_folder(tmp_path_factory.mktemp("data"), feeds)
    chosen = ["--entities", "OH,MI,PA", "--set", "minimum_gdp_share=0.01"]
    finished = cli("run", "state_weekly", "--data", data, "--quick", *chosen, "--home", folder)
    assert finished.status == 0, finished.err
    return str(folder)


@pytest.mark.filterwarnings("ignore:.*found in sys.modules:RuntimeWarning")
@pytest.mark.parametrize(("script", "arguments"), CASES)
def test_a_script_prints_figures_at_a_tiny_size(script, arguments, prefect_server, request, capfd):
    module = import_module(f"benchmarks.{script}")
    assert "tiny" in signature(module.main).parameters, "see benchmarks/arguments.py"
    if READS_REAL_DATA.search(Path(module.__file__).read_text(encoding="utf-8")):
        request.getfixturevalue("shared")
    words = [request.getfixturevalue("home") if word == "HOME" else word for word in arguments.split()]
    capfd.readouterr()
    with patch.dict(os.environ, PREFECT_API_URL=prefect_server), patch.object(sys, "argv", [script, "--tiny", *words]):
        runpy.run_module(module.__name__, run_name="__main__")
    printed = capfd.readouterr().out
    assert FIGURE.search(printed), printed
    assert not re.search(r"\bnan\b", printed), printed  # a polars table writes NaN, for a cell with too few values
