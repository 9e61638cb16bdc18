"""The manual's example, from the command line to the report."""

import re
from pathlib import Path

import polars as pl
import pytest

from cyclescope.flows.tasks.plan import make_plan
from tests.flows.support import query
from tests.models.indices.simulation import write_country, write_index

MANUAL = (Path(__file__).parents[2] / "docs" / "your-own-index.md").read_text(encoding="utf-8")
_, LEAST, COMPLETE, _ = re.findall(r"```toml\n(.*?)```", MANUAL, re.S)
[MANIFEST] = re.findall(r"```csv\n(.*?)```", MANUAL, re.S)


def test_the_least_file_is_enough(tmp_path):
    write_country(tmp_path)
    [index] = make_plan(data=tmp_path, index_files=[write_index(tmp_path, LEAST)]).indices
    assert index.entities == ["BY", "TH"]


def test_a_quarterly_price_index_may_deflate_a_monthly_series(tmp_path):
    write_country(tmp_path)
    quarterly = re.sub(r"(consumer_price_index,)monthly", r"\1quarterly", MANIFEST)
    (tmp_path / "manifest.csv").write_text(quarterly)
    [index] = make_plan(data=tmp_path, index_files=[write_index(tmp_path, COMPLETE)]).indices
    assert quarterly != MANIFEST and "BY" in index.entities


def test_the_complete_example_and_a_second_edition(cli, tmp_path):
    data, home = tmp_path / "data", tmp_path / "home"
    truth = write_country(data)
    (data / "manifest.csv").write_text(MANIFEST)
    typed = COMPLETE.replace('"Thuringia"', '"Thuringia <script>"')
    arguments = ("run", write_index(tmp_path, typed), "--data", data, "--home", home, "--quick")
    finished = cli(*arguments)
    assert finished.status == 0, finished.err

    indices = query(home, "from marts.indices where index_name = 'germany'").join(truth, on=["entity", "date"])
    fits = indices.group_by("entity").agg(fit=pl.corr("value", "truth"))
    assert fits.height == 4 and fits["fit"].min() > 0.9
    assert query(home, "select level, method from marts.definitions").rows() == [("region", "metro_monthly")]
    assert query(home, "select entity, name from marts.entities where is_nation").rows() == [("DE", "Germany")]
    assert query(home, "select distinct status from marts.coverage").rows() == [("used",)]
    assert query(home, "from marts.loadings").height == 12
    assert query(home, "from marts.quality_checks where index_name = 'germany'").height > 5
    pages = [page.read_text(encoding="utf-8") for page in (home / "report").glob("*.html") if page.stem != "explore"]
    assert any("Thuringia &lt;script&gt;" in page for page in pages)
    assert not any(re.search("Thuringia <script>|NBER|United States", page) for page in pages)
    assert "of the 3 regions" in "".join(pages) or "of 3 regions" in "".join(pages) or "all 3 regions" in "".join(pages)

    jobs = pl.read_csv(data / "employment.csv")
    is_revised = (pl.col("entity") == "BY") & (pl.col("date") == pl.col("date").max())
    jobs.with_columns(pl.col("value") * (1 - 0.003 * is_revised)).write_csv(data / "employment.csv")
    write_index(tmp_path, typed.replace('ST = "Saxony-Anhalt"\n', ""))
    for file in data.glob("*.csv"):
        file.write_text(re.sub(r"(?m)^ST,.*\n", "", file.read_text()))
    finished = cli(*arguments, "--entities", "by")
    assert finished.status == 0, finished.err

    for table in ("indices", "contributions", "fits", "coverage", "entities"):
        assert set(query(home, f"from marts.{table}")["entity"]) == {"BY", "DE", "TH"}
    changes = query(home, "from marts.changes")
    [moved] = changes.select(pl.col("value") - pl.col("previous_value")).unique().to_series()
    assert changes["effect"].sum() == pytest.approx(moved)
    assert changes.filter(cause="revised_data", variable="jobs")["effect"].item() == pytest.approx(moved, rel=0.3)
