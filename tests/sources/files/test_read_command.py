import inspect
from pathlib import Path

import typer
from typer.testing import CliRunner

from cyclescope.flows.cli.read import read as read_command
from cyclescope.sources.files.settings import ReadSettings


def test_values_go_to_stdout_and_findings_to_stderr(tmp_path):
    path = tmp_path / "table.txt"
    path.write_text("Title\nState;1900;1901\nOhio;1.234;1O5\nWest;5;6\n")
    app = typer.Typer()
    app.command()(read_command)
    result = CliRunner().invoke(app, [str(path), "--decimal-mark", "comma"])
    assert (result.exit_code, result.stdout) == (0, "entity,date,value\nOH,1900-01-01,1234.0\n")
    assert "line 3, column 3: '1O5'" in result.stderr
    assert "Skipped rows of regions and subtotals: 1 ('West')" in result.stderr


def test_every_setting_is_an_option_and_is_documented():
    assert set(inspect.signature(read_command).parameters) == {"file", "index", *ReadSettings.model_fields}
    page = (Path(__file__).parents[3] / "docs" / "your-own-files.md").read_text(encoding="utf-8")
    assert [name for name in ReadSettings.model_fields if f"`{name}`" not in page] == []
