from datetime import date

import polars as pl
import pytest

from tests.flows.support import query, run_command, simulated_feeds, write_folder


def test_publishes_what_it_can_and_keeps_it_through_a_run(cli, tmp_path):
    home, data = tmp_path / "home", write_folder(tmp_path / "data", simulated_feeds("sector_monthly", ["23", "US"]))
    common = ("sector_monthly", "--home", home, "--data", data)
    done = cli("backtest", *common, "--entities", "23,42,US", "--from", "2018Q1", "--to", "2019-10", "--vintages")
    assert done.status == 3 and "for 42 failed" in done.err
    assert "RMSE over the AR(1)'s" in done.err and "true vintages for 0 of" in done.err
    assert query(home, "select command, status from marts.runs").rows() == [("backtest", "partial")]

    assert cli("run", *common, "--entities", "23,US").status == 0
    assert query(home, "from marts.nowcasts where lower < value and value < upper").height == 4
    assert query(home, "from marts.sector_comovement").height == 4
    rows = query(home, "from marts.backtests")
    assert dict(rows["entity"].value_counts().iter_rows()) == {"23": 8 * 8, "US": 8 * 6}
    assert (rows["target_date"].min(), rows["target_date"].max()) == (date(2018, 1, 1), date(2019, 10, 1))
    scores = query(home, "from marts.backtest_scores").filter(entity="23", period="all", against="benchmark", horizon=0)
    differences = query(home, "from marts.backtest_differences order by target_date").filter(entity="23", horizon=0)
    expected = scores.select(pl.col("forecasts") * (pl.col("rmse") ** 2 - pl.col("benchmark_rmse") ** 2)).item()
    assert differences["squared"][-1] == pytest.approx(expected)
    assert 0 < scores["dm_p_value"].item() < 1

    failed = cli("backtest", *common, "--entities", "23", "--from", "2030Q1")
    assert failed.status == 1 and "outcomes run from 2006-01-01 to 2025-07-01" in failed.err
    assert query(home, "from marts.backtests").height == rows.height


def test_a_users_file_is_backtested_and_reported_without_ever_being_run(cli, tmp_path):
    home, data = tmp_path / "home", write_folder(tmp_path / "data", simulated_feeds("sector_monthly", ["23"]))
    (tmp_path / "mine.toml").write_text('extends = "sector_monthly"\ntitle = "My sectors"')
    span = ("--entities", "23", "--from", "2019Q1", "--to", "2019Q2")
    for index in (tmp_path / "mine.toml", "sector_monthly"):
        done = cli("backtest", index, "--home", home, "--data", data, *span)
        assert done.status == 0, done.err
    mine, built_in = query(home, "from marts.backtests order by all").partition_by("index_name")
    assert mine["index_name"][0] == "mine" and mine["forecast"].to_list() == built_in["forecast"].to_list()
    html = (home / "report" / "mine.nowcasts.html").read_text(encoding="utf-8")
    assert "My sectors" in html and "from 2019 Q1 to 2019 Q2" in html


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["state_annual"], 1, "makes no nowcasts"),
        (["sector_montly"], 1, "Did you mean sector_monthly"),
        (["sector_monthly", "--to", "2009Q4"], 1, "before the first"),
        (["sector_monthly", "--from", "2010Q5"], 2, "not a quarter"),
    ],
)
def test_bad_requests_are_refused_before_any_work(tmp_path, arguments, status, message):
    done = run_command("backtest", *arguments, "--sample", "--home", tmp_path / "home")
    assert done.status == status and message in done.err
    assert not (tmp_path / "home").exists()
