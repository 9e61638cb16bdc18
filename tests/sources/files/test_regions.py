from datetime import date

import numpy as np
import pytest

from benchmarks.inputs import store_of
from cyclescope.catalog.errors import InputError
from cyclescope.catalog.holidays import HOLIDAYS
from cyclescope.sources.files.folder import read_folder
from cyclescope.sources.files.reader import read_table
from cyclescope.sources.files.regions import Regions
from cyclescope.sources.files.settings import ReadSettings
from tests.flows.support import run_command
from tests.models.indices.simulation import ENTITIES, HEADER, write_country, write_index

# ST, NO and ID are also headings; NA and ND, marks for a missing value; WA and North, places in the US.
AWKWARD = {
    "ST": "Sachsen-Anhalt",
    "NO": "Thüringen",
    "ID": "North",
    "NA": "Region 1",
    "ND": "Wien (Stadt)",
    "WA": "Île de France",
}
NUMBERED = {"01": "Schleswig-Holstein", "09": "Bayern", "11": "Berlin"}


def read(tmp_path, text, names=AWKWARD, nations=()):
    (tmp_path / "t.csv").write_text(text, encoding="utf-8")
    return read_table(tmp_path / "t.csv", ReadSettings(level="region"), regions=Regions(names, nations))


def layouts(labels, heading):
    years, cell = (2001, 2002, 2003), lambda n, year: f"{100 * n + year % 10}.5"
    numbered = list(enumerate(labels, 1))
    yield [[heading, "date", "value"], *([label, year, cell(n, year)] for n, label in numbered for year in years)]
    yield [[heading, *years], *([label, *(cell(n, year) for year in years)] for n, label in numbered)]
    yield [["year", *labels], *([year, *(cell(n, year) for n, _ in numbered)] for year in years)]


@pytest.mark.parametrize("layout", range(3))
@pytest.mark.parametrize(
    ("names", "labels", "heading", "separator"),
    [
        (AWKWARD, list(AWKWARD), "entity", ","),
        (AWKWARD, list(AWKWARD), "Land", ";"),
        (AWKWARD, list(AWKWARD.values()), "Bundesland", "\t"),
        (AWKWARD, [name.upper() for name in AWKWARD.values()], "Region", ","),
        (NUMBERED, list(NUMBERED), "Region", ","),
        (NUMBERED, ["1", "9", "11"], "code", ","),
        (NUMBERED, [f"{code} {name}" for code, name in NUMBERED.items()], "Land", ","),
        (NUMBERED, list(NUMBERED.values()), "Region", None),
    ],
)
def test_long_and_wide_tables_by_code_or_name(tmp_path, names, labels, heading, separator, layout):
    rows = list(layouts(labels, heading))[layout]
    lines = (separator.join(map(str, row)) if separator else "".join(f"{cell:<22}" for cell in row) for row in rows)
    found = read(tmp_path, "\n".join(lines), names).observations.select("entity", "date", "value")
    assert set(found.iter_rows()) == {
        (code, date(year, 1, 1), 100 * n + year % 10 + 0.5)
        for n, code in enumerate(names, 1)
        for year in (2001, 2002, 2003)
    }


def test_a_german_spreadsheet(tmp_path):
    text = "Erwerbstätige\nLand;Datum;Wert\nBayern;31.01.2024;7.712,5\nBayern;29.02.2024;7.720,0\n"
    text += "Berlin;31.01.2024;2.190,1\n"
    assert read(tmp_path, text, NUMBERED).observations["value"].to_list() == [7712.5, 7720.0, 2190.1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "entity,date,value\nST,2001,1\nCA,2001,2\n",
            r"line 3: unknown entity 'CA'; expected a code under \[entities\]",
        ),
        ("entity,date,value\nST,2001,1\nUS,2001,2\n", r"line 3: unknown entity 'US'"),
        ("year,North,Wien (Stadt),Thueringen\n2001,1,2,3\n2002,1,2,3\n", r"'Thueringen'.*Did you mean Thüringen"),
        ("entity\tdate\tvalue\nST\t2001\t1,234\nST\t2002\t1,251\n", r"'1,234' is ambiguous"),
    ],
)
def test_refusals(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


def test_a_name_that_two_regions_share_names_neither(tmp_path):
    with pytest.raises(InputError, match="unknown entity 'Limburg'"):
        read(tmp_path, "entity,date,value\nBE22,2001,1\nLimburg,2001,2\n", {"BE22": "Limburg", "NL42": "Limburg"})


def test_the_regions_are_compared_with_their_own_nation(tmp_path):
    text = "year,DE,Bayern,Berlin\n2001,300,200,100\n2002,310,205,105\n2003,320,260,110\n"
    [notice] = read(tmp_path, text, NUMBERED, ["DE"]).findings.notices
    assert "DE is printed as 320" in notice.message


def test_rows_of_regions_are_passed_over_without_an_index_file(tmp_path):
    write_country(tmp_path)
    assert "cyclescope run FILE.toml" in read_folder(tmp_path).notices[0].message
    (tmp_path / "us.csv").write_text("entity,date,value\nCA,2001,1\n")
    with (tmp_path / "manifest.csv").open("a") as manifest:
        manifest.write("us.csv,state,population,annual,,\n")
    delivery = read_folder(tmp_path)
    assert [feed.name for feed in delivery.feeds] == ["us.csv"] and not delivery.notices


def test_the_read_command_takes_the_index_file(tmp_path):
    file = write_index(tmp_path, f'frequency = "annual"\nindicators = ["employment", "gdp"]{ENTITIES}')
    (tmp_path / "t.csv").write_text("year,Bavaria\n2001,5\n")
    assert run_command("read", tmp_path / "t.csv", "--index", file).out.endswith("BY,2001-01-01,5.0\n")
    assert "--index FILE.toml" in run_command("read", tmp_path / "t.csv", "--level", "region").err


def test_american_holidays_adjust_only_american_weeks(tmp_path, monkeypatch):
    weeks = np.datetime64("2010-01-02") + 7 * np.arange(260)
    (tmp_path / "w.csv").write_text(
        "entity,date,value\n" + "".join(f"WA,{w},{100 + n % 7}\n" for n, w in enumerate(weeks))
    )
    (tmp_path / "manifest.csv").write_text(HEADER + "w.csv,region,sales,weekly,no,\nw.csv,state,sales,weekly,no,\n")
    store, asked = store_of(read_folder(tmp_path, Regions({"WA": "Western Australia"}))), []
    monkeypatch.setitem(HOLIDAYS, "thanksgiving", lambda year: asked.append(year) or date(year, 11, 25))
    assert store.prepared("region", "WA", "sales", "weekly", "", True).seasonally_adjusted and not asked
    assert store.prepared("state", "WA", "sales", "weekly", "", True) and asked
