"""docs/tutorial.md works as it is printed. Its `console` blocks install and download, so they are not run."""

import re
import shlex
from pathlib import Path

import openpyxl
import pytest

PAGE = (Path(__file__).parents[1] / "docs" / "tutorial.md").read_text(encoding="utf-8")


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE, flags=re.DOTALL)


def test_its_commands_lead_to_a_chart_and_to_the_same_numbers_in_a_workbook_and_in_python(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for command in blocks("sh"):
        program, *arguments = shlex.split(command)
        finished = cli(*arguments)
        assert (program, finished.status) == ("cyclescope", 0), finished.err
    names = {}
    with pytest.warns(UserWarning, match="simulated"):
        exec(*blocks("python"), names)

    assert all((tmp_path / path).exists() for path in re.findall(r"`(\S+\.html)`", PAGE))
    assert (tmp_path / "ohio.png").read_bytes().startswith(b"\x89PNG")
    headings, *rows = openpyxl.load_workbook(tmp_path / "ohio.xlsx")["indices"].values
    assert names["weeks"].columns == ["date", "Ohio", "Michigan", "Pennsylvania"] and rows[0][0].year == 2019
    assert [row[headings.index("Ohio")] for row in rows] == pytest.approx(names["weeks"]["Ohio"].to_list())
