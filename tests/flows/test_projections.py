"""`cyclescope run state_weekly` and `cyclescope project` on a small simulated economy."""

from dataclasses import replace
from datetime import date

import polars as pl
import pytest

from cyclescope.catalog.places import states
from cyclescope.models.analysis.projections import local_projections
from cyclescope.warehouse.home import Home
from tests.flows.support import query, simulated_feeds, write_folder
from tests.reports.support import add_index, page, publishing

STATES = [code for code in states() if code != "DC"]
FITTED = STATES[:11]
TREATMENT = {state: float(position**2 % 7) for position, state in enumerate(FITTED)}


@pytest.fixture(scope="module")
def home(cli, tmp_path_factory):
    """Every state has annual data, and some have enough to be fitted."""
    folder = tmp_path_factory.mktemp("weakness")
    recent = (pl.col("date") >= date(2016, 1, 1)) & pl.col("entity").is_in([*FITTED, "US"])
    feeds = [
        feed if feed.frequency == "annual" else replace(feed, observations=feed.observations.filter(recent))
        for feed in simulated_feeds("state_weekly", STATES)
        if feed.frequency == "annual" or (feed.seasonally_adjusted and feed.priority == 1)
    ]
    finished = cli(
        *("run", "state_weekly", "--quick", "--entities", ",".join(FITTED), "--set", "minimum_gdp_share=0.05"),
        *("--data", write_folder(folder / "data", feeds), "--home", folder / "home"),
    )
    assert finished.status == 0, finished.err
    return folder / "home"


@pytest.fixture
def project(cli, home, tmp_path):
    def run(treatment, *options):
        file = tmp_path / "simulated.csv"
        file.write_text("State,Value\n" + "".join(f"{s},{v}\n" for s, v in treatment.items()), encoding="utf-8")
        return cli("project", file, "--date", "2020-04-16", "--home", home, *options)

    return run


def test_a_first_run_fills_the_marts(home):
    counted = "select count(distinct entity) from marts.{}"
    for table in ("recession_probabilities", "recessions", "weekly_forecasts"):
        assert query(home, counted.format(table)).item() == len(FITTED)
    index = query(home, "from marts.weakness_index order by date")
    assert index["is_forecast"].sum() == 52
    assert index["gdp_covered"].max() < 0.5
    assert index.filter(date=date(2020, 8, 1))["value"].item() > 0.66
    gaps = """
        select split, max(abs(total - value)) as gap
        from (select split, date, sum(value) as total from marts.weakness_splits group by all)
        join marts.weakness_index using (date) group by split
    """
    assert (query(home, gaps)["gap"] < 1e-9).to_list() == [True] * 5
    assert (
        query(
            home, "select sum(value) from marts.weakness_splits where split = 'vote' and part = 'unclassified'"
        ).item()
        is None
    )


def test_a_study_is_published_with_a_chart_and_replaced_by_its_name(project, home):
    assert project(TREATMENT, "--horizon", "9").status == 0
    finished = project(TREATMENT, "--horizon", "3", "--controls", "4", "--exclude", "ak")
    assert finished.status == 0, finished.err
    kept = {state: value for state, value in TREATMENT.items() if state != "AK"}
    expected = local_projections(query(home, "from marts.indices"), kept, date(2020, 4, 16), 3, [4])
    stored = query(home, "from marts.local_projections where study = 'simulated' order by response desc, horizon")
    assert stored["effect"].to_list() == pytest.approx(expected["effect"].to_list())
    assert "<svg" in (home / "report" / "state_weekly.projections.html").read_text(encoding="utf-8")
    assert "Left out, with no published index: IA, ID, IL" in finished.err


@pytest.mark.parametrize(
    ("treatment", "options", "named"),
    [
        (TREATMENT | {"Atlantis": 1, "Lemuria": 2}, [], ["simulated.csv", "Atlantis", "Lemuria"]),
        (dict(list(TREATMENT.items())[2:]), [], ["Alabama (AL)", "Alaska (AK)", "--exclude AK,AL"]),
        (TREATMENT | {"CA": ""}, [], ["no value for California (CA)"]),
        (TREATMENT | {"CA": "lots"}, [], ["lots", "not a number"]),
        (TREATMENT, ["--exclude", "XX"], ["XX"]),
        (TREATMENT, ["--controls", "two"], ["--controls"]),
    ],
)
def test_unknown_and_missing_states_are_named(project, treatment, options, named):
    finished = project(treatment, *options)
    assert finished.status == 1
    assert [text for text in named if text not in finished.err] == []


def test_a_users_regions_are_matched_by_code_or_name_and_have_studies_of_their_own(cli, tmp_path):
    names = {f"r{number}": f"District {letter}" for number, letter in enumerate("ABCDEFGHIJK")} | {"WA": "The West"}
    home, file = Home(tmp_path / "home"), tmp_path / "grants.csv"
    with publishing(home) as connection:
        latest = dict.fromkeys([*names, "AU"], 1.0)
        add_index(connection, "own", latest, level="region", names=names | {"AU": "Australia"}, nation="AU")
    doses = {code: float(position**2 % 7) for position, code in enumerate(names) if code != "r0"}
    file.write_text("region,value\n" + "".join(f"{names[code]},{dose}\n" for code, dose in doses.items()))
    arguments = ("project", file, "--date", "2023-04-16", "--horizon", "2", "--home", home.root)
    assert "--index takes own." in cli(*arguments).err
    assert "no value for District A (r0)" in cli(*arguments, "--index", "own").err
    finished = cli(*arguments, "--index", "own", "--exclude", "R0")
    assert finished.status == 0 and "11 regions" in finished.err and "Left out" not in finished.err
    expected = local_projections(query(home.root, "from marts.indices"), doses, date(2023, 4, 16), 2)
    stored = query(home.root, "from marts.local_projections where index_name = 'own' order by response desc, horizon")
    assert stored["effect"].to_list() == pytest.approx(expected["effect"].to_list())
    assert "each region received" in page(home, "own.projections").text


def test_the_deployment_asks_for_the_file_and_the_day(prefect_server, home):
    from cyclescope.flows.server.deployments import deployments

    defaults = {"home": str(home), "data": "unused", "sample": False}
    (deployment,) = (one for one in deployments(defaults) if one.name == "local-projections")
    assert deployment.parameters == {"home": str(home), "sample": False}
    assert deployment._parameter_openapi_schema.required == ["treatment", "day"]
