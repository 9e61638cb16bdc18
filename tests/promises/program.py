"""A user's program, written against the first release. It runs in a folder and leaves all its answers there.

python program.py DOCS, where DOCS is the release's folder of docs.
"""

import inspect
import json
import re
import sys
from contextlib import redirect_stdout
from io import StringIO
from pathlib import Path

import numpy as np
import polars as pl
from typer.main import get_command

from cyclescope.catalog.places import entity_names
from cyclescope.flows import cli
from cyclescope.flows.backtest import backtest_index
from cyclescope.flows.projections import project_effects
from cyclescope.flows.run import run_indices

DOCS = Path(sys.argv[1])
STATES = ["CA", "TX", "NY", "FL", "OH", "PA", "IL", "GA", "NC", "MI"]
ENTITIES = [*STATES, *list(entity_names("metro"))[:17], "21", "23", "31-33", "42", "52", "US"]
OWN_INDEX = """
level = "state"
frequency = "monthly"
indicators = ["nonfarm_employment", "unemployment_rate"]
scale = "real_gdp"
entities = ["CA", "TX"]
"""


def command(*arguments):
    """Run the command line on the sample's home, and return what it printed."""
    sys.argv, printed = ["cyclescope", *arguments, "--sample"], StringIO()
    try:
        with redirect_stdout(printed):
            cli.main()
    except SystemExit as stop:
        assert not stop.code, (arguments, printed.getvalue())
    return printed.getvalue()


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text(encoding="utf-8"), flags=re.DOTALL)


def options(group, name="cyclescope"):
    for parameter in group.params:
        yield from (f"{name} {option}" for option in parameter.opts if option.startswith("-"))
    for own, child in getattr(group, "commands", {}).items():
        yield from options(child, f"{name} {own}")


def python_answers():
    """The documented results of each example, as frames."""
    documented, names = set(re.findall(r"`(\w+)", (DOCS / "python-api.md").read_text(encoding="utf-8"))), {}
    set_up, *examples = blocks("python-api.md", "python")
    exec(set_up, names)
    for example in examples:
        with redirect_stdout(StringIO()):
            exec(example, names)
        variable, function = re.search(r"(fit|test) = (\w+)", example).groups()
        for attribute in sorted({*documented, "statistic", "p_value"} & set(dir(names[variable]))):
            value = getattr(names[variable], attribute)
            value = value() if attribute == "to_frame" else value
            if isinstance(value, pl.DataFrame):
                yield f"{function}.{attribute}", value
            elif isinstance(value, np.ndarray | float | int):
                yield f"{function}.{attribute}", pl.DataFrame({"value": np.ravel(value)})


Path("own.toml").write_text(OWN_INDEX, encoding="utf-8")
Path("aid.csv").write_text("state,value\n" + "".join(f"{s},{n % 3}\n" for n, s in enumerate(STATES)), encoding="utf-8")
command("backtest", "retail_weekly", "--quick", "--from", "2024-01", "--to", "2024-02")
indices = ("state_weekly", "metro_monthly", "sector_monthly", "retail_weekly", "state_annual", "own.toml")
settings = ("--set", "minimum_gdp_share=0.05", "--set", "state_annual.band=0.8")
command("run", *indices, "--quick", "--entities", ",".join(ENTITIES), *settings)
command("project", "aid.csv", "--date", "2020-04-16", "--horizon", "4")
command("export", "indices", "--index", "state_weekly", "--entities", "CA,US", "--to", "california.csv")
command("export", "metro_phases", "weakness_index", "annual_eras", "--to", ".")
command("export", "--to", "briefing.xlsx")
for number, query in enumerate(blocks("marts.md", "sql"), 1):
    whole = re.sub(r"limit \d+", "", query)  # a limit may fall among ties
    Path(f"query_{number}.csv").write_text(command("sql", whole), encoding="utf-8")
for name, frame in python_answers():
    frame.write_parquet(f"{name}.parquet")
flows = (run_indices, backtest_index, project_effects)
parameters = [f"{flow.name} {name}" for flow in flows for name in inspect.signature(flow.fn).parameters]
interface = {"source": cli.__file__, "names": [*options(get_command(cli.app)), *parameters]}
Path("interface.json").write_text(json.dumps(interface), encoding="utf-8")
