"""The pooled index from a data folder to its marts and pages, on simulated states."""

from datetime import date

import polars as pl
import pytest

from tests.flows.support import query, write_folder
from tests.models.indices.regions import feeds, without

DATE, ENTITY = pl.col("date"), pl.col("entity")


def test_a_run_names_what_fails_and_the_next_explains_what_moved(cli, tmp_path):
    home, data, now = tmp_path / "home", tmp_path / "data", without(feeds(), "state_real_gdp", ENTITY == "NV")
    common = ("state_gdp", "--home", home, "--data", data, "--entities", "CA,NV,TX,US")
    write_folder(data, without(now, "state_nonfarm_employment", date(2019, 11, 1) <= DATE))
    first = cli("run", *common)
    assert first.status == 3 and "state_gdp of NV" in first.err
    assert query(home, "select distinct entity from marts.indices order by all")["entity"].to_list() == [
        "CA",
        "TX",
        "US",
    ]

    write_folder(data, now)
    assert cli("run", *common).status == 3
    moved = query(home, "from marts.nowcast_changes where entity = 'TX' and target_date = '2019-10-01'")
    latest = query(home, "from marts.nowcasts where entity = 'TX' and target_date = '2019-10-01'")["value"].item()
    assert moved["previous_value"][0] + moved["effect"].sum() == pytest.approx(latest)
    assert moved.sort(pl.col("effect").abs())["variable"][-1] == "nonfarm_employment"

    tested = cli("backtest", *common, "--from", "2018Q1", "--to", "2018Q1")
    assert tested.status == 3 and "growth like the nation" in tested.err
    front, texas = ((home / "report" / name).read_text(encoding="utf-8") for name in ("index.html", "state.TX.html"))
    assert "How fast is each state growing now?" in front and 'href="state.TX.html"' in front
    assert "a month after each quarter from 2018 Q1 to 2018 Q1" in front
    assert "What moved the nowcasts since run 1" in texas and "ew nonfarm employment" in texas
