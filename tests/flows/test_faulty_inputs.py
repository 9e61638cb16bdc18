"""Runs on inputs in which one value, one step or one file is at fault."""

import polars as pl
import pytest

from benchmarks.inputs import store_of
from cyclescope.sources.files.folder import read_folder
from cyclescope.sources.files.regions import Regions
from cyclescope.warehouse.harmonize.transform import transform
from tests.flows.support import query
from tests.models.indices.simulation import ENTITIES, write_country, write_index

INDEX = f"""frequency = "monthly"
indicators = ["employment", "unemployment_rate", {{ variable = "turnover", transformation = "log_growth" }}]
sign = "employment"
scale = "real_gdp"{ENTITIES}"""


def test_a_lost_indicator_is_named_first_and_a_break_does_not_set_the_scale(cli, tmp_path):
    data, home = tmp_path / "data", tmp_path / "home"
    write_country(data)
    arguments = ("run", write_index(tmp_path, INDEX), "--data", data, "--home", home, "--quick", "--entities", "BY,TH")
    spread = "select stddev(value) from marts.indices where entity = 'TH'"
    assert "lost_indicators" not in cli(*arguments).err
    before = query(home, spread).item()

    pl.read_csv(data / "turnover.csv").filter(pl.col("entity") != "BY").write_csv(data / "turnover.csv")
    is_rebased = (pl.col("entity") == "TH") & (pl.col("date") >= "2008-05")
    pl.read_csv(data / "real_gdp.csv").with_columns(pl.col("value") * (1 + 0.2 * is_rebased)).write_csv(
        data / "real_gdp.csv"
    )
    finished = cli(*arguments)
    assert finished.status == 0, finished.err
    said = dict(query(home, "select entity, message from marts.fits").rows())
    assert said["BY"].startswith("Lost since the last fit: turnover (there is no monthly turnover for BY).")
    assert "a latest reading.\n  [new, latest reading] germany.marts.lost_indicators: BY: Lost" in finished.err
    assert "real_gdp has a break" in said["TH"] and "2008-04-01, 2008-07-01" in said["TH"]
    assert query(home, spread).item() == pytest.approx(before, rel=0.05)
    found = query(home, "from marts.quality_findings where check_name = 'germany.panel.scale_breaks'")
    assert set(found["entity"]) == {"TH"}


def test_the_reported_break_in_the_scale(cli, shared, tmp_path):
    folder = shared / "faults" / "scale_rebased"
    finished = cli("run", folder / "index.toml", "--data", folder, "--home", tmp_path, "--quick")
    assert "scale_breaks" in finished.out + finished.err
    clean, rebased = query(
        tmp_path, "select stddev(value) from marts.indices group by entity order by entity"
    ).to_series()
    assert rebased == pytest.approx(clean, rel=0.05)


def test_the_reported_zero(shared):
    store = store_of(read_folder(shared / "faults" / "one_zero", Regions({n: n for n in ("CLEAN", "ZERO", "BLANK")})))
    zero, blank = (
        transform(store.prepared("region", name, "turnover", "monthly", "", True), "log_growth")[0]
        for name in ("ZERO", "BLANK")
    )
    assert zero.values == pytest.approx(blank.values)
