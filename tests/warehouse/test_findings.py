"""Findings and alarms from one run to the next."""

from datetime import date

import numpy as np
import polars as pl
import pytest

from cyclescope.catalog.feeds import Need
from cyclescope.expectations.panel import check_panel
from cyclescope.expectations.staging import check_staging
from cyclescope.reports.changes import Changes
from cyclescope.reports.store import Store
from cyclescope.warehouse import dictionary, loading, migrations, rows, runs, tables
from cyclescope.warehouse.findings import Made
from tests.reports.support import LAST_WEEK, add, add_index


@pytest.fixture(scope="module")
def warehouse():
    with dictionary.empty_warehouse() as connection:
        yield connection


@pytest.fixture
def connection(warehouse):
    warehouse.begin()
    yield warehouse
    warehouse.rollback()


def gap(entity, missing=1):
    message = f"claims of {entity} in claims.csv lacks {missing} periods; the longest gap ends before 2020-01-04."
    return {"entity": entity, "variable": "claims", "date": date(2024, 1, missing), "message": message}


def run(connection, found, entities=None, name="staging.gaps", command="run", index="state_weekly"):
    """Record a run with one check. Return whether each of its findings is new."""
    run_id = loading.next_run_id(connection)
    record = {"run_id": run_id, "command": command, "indices": [index], "entities": entities, "inputs": "folder a"}
    findings = pl.DataFrame(found).with_row_index("position", 1).with_columns(check_name=pl.lit(name))
    looked_at = pl.DataFrame({"entity": entities or ["NY", "TX"] if index == "state_weekly" else ["12060"]})
    check = Made({"check_name": name, "index_name": None}, findings, looked_at if "gaps" in name else pl.DataFrame())
    runs.record_run(connection, record, [check] if found or "sources" not in name else [keys()], {})
    return rows.read(connection, "marts.quality_findings", run_id=run_id)["is_new"].to_list()


def keys():
    return Made({"check_name": "staging.keys", "index_name": None}, pl.DataFrame(), pl.DataFrame())


def standing(connection):
    return sorted(rows.read(connection, "marts.open_findings")["entity"].fill_null("note"))


def test_a_finding_is_new_once_whatever_its_figures_and_again_after_it_was_gone(connection):
    assert run(connection, [gap("NY", 13)]) == [True]
    assert run(connection, [gap("NY", 12), gap("TX")]) == [False, True]
    assert run(connection, [gap("TX")]) == [False] and standing(connection) == ["TX"]
    assert run(connection, [gap("NY", 12), gap("TX")]) == [True, False]
    listed = rows.read(connection, "marts.quality_findings", entity="NY")
    assert listed["message"].to_list() == [gap("NY", n)["message"] for n in (13, 12, 12)]
    assert listed["finding_id"].n_unique() == 1


@pytest.mark.parametrize("name", ["staging.gaps", "staging.withdrawn", "x.panel.gaps", "x.panel.undefined"])
def test_a_series_that_loses_more_values_is_new_again(connection, name):
    def found(lost):
        months = pl.date_range(date(2010, 1, 1), date(2020, 1, 1), "1mo", eager=True)
        labels = {"feed_id": 1, "level": "state", "entity": "NY", "variable": "building_permits"}
        series = pl.DataFrame(labels | {"frequency": "monthly", "date": months, "value": np.arange(len(months)) + 99.0})
        series = series.filter(~pl.int_range(pl.len()).is_between(20, 19 + lost))
        feeds = pl.DataFrame(labels | {"name": "a.csv", "withdrawn": lost, "pulled_on": LAST_WEEK, "is_fresh": True})
        results = check_staging(series, feeds, [Need("state", "building_permits", frozenset(["NY"]))], LAST_WEEK)
        results += check_panel("x", series, feeds.with_columns(undefined=lost))
        return next(one for one in results if one.name == name).findings().drop("position").to_dicts()

    assert [run(connection, found(lost), name=name) for lost in (14, 14, 15, 15)] == [[True], [False], [True], [False]]


def test_runs_of_other_entities_and_indices_leave_a_finding_standing_and_it_is_stored_once(connection):
    run(connection, [gap("NY"), gap("TX")])
    for _ in range(2):
        assert run(connection, [gap("NY")], ["NY"]) == [False]
        run(connection, [], index="metro_monthly")
        assert standing(connection) == ["NY", "TX"]
        assert run(connection, [gap("NY"), gap("TX")]) == [False, False]
    assert rows.read(connection, "marts.quality_findings", entity="TX")["run_id"].to_list() == [1, 4, 7]
    assert rows.read(connection, "intermediate.findings").height == 2
    run(connection, [], ["TX"], command="backtest")
    assert standing(connection) == ["NY"]


def test_a_note_is_known_when_its_line_moves_and_a_backtest_does_not_end_it(connection):
    def slip(line, where):
        return {"message": f"a.csv, line {line}, column 3: 11888 ({where}) is about 10 times larger."}

    name = "sources.scanning_error"
    run(connection, [slip(30, "37980, 2021-12-01")], name=name)
    assert run(connection, [slip(9, "12060, 2021-12-01"), slip(31, "37980, 2021-12-01")], name=name).count(True) == 1
    assert "12060" in rows.read(connection, "marts.open_findings", is_new=True)["message"].item()
    run(connection, [], name=name, command="backtest")
    assert standing(connection) == ["note", "note"]
    run(connection, [], ["NY"], name=name)
    assert standing(connection) == []


def test_an_alarm_is_news_when_it_passes_two_thirds_and_when_it_falls_under_one_third(connection):
    migrations.stamp_new(connection, False)
    add_index(connection, "state_weekly", {"CA": -2.0, "TX": 1.0})
    tables.rebuild(connection, ["marts.latest_readings"])
    said = []
    for run_id, probability in enumerate([0.5, 0.7, 0.4, 0.9, 0.2], 1):
        rows.delete(connection, "marts.probabilities")
        odds = {"entity": ["CA", "TX"], "probability": [probability, 0.9]}
        add(connection, "probabilities", odds, index_name="state_weekly", date=LAST_WEEK)
        run(connection, [])
        said += [
            (run_id, *sentence.split(" in ")[:1], sentence.split(": ")[1])
            for sentence in Changes(Store(connection), run_id).alarms
        ]
    assert said == [
        (2, "New recession alarm", "California (70%)."),
        (5, "End of the recession alarm", "California (20%)."),
    ]


def test_a_withheld_index_raises_no_alarm_and_is_not_among_the_largest_moves(connection):
    migrations.stamp_new(connection, False)
    add_index(connection, "state_weekly", {"CA": -2.0, "TX": -3.0})
    add(connection, "withheld", [{"entity": "TX", "reason": "Its factor is flat."}], index_name="state_weekly")
    tables.rebuild(connection, ["marts.latest_readings"])
    both = {"entity": ["CA", "TX"], "index_name": "state_weekly", "date": LAST_WEEK}
    for probability in (0.1, 0.9):
        rows.delete(connection, "marts.probabilities")
        add(connection, "probabilities", both, probability=probability)
        run(connection, [])
    move = {"cause": "new_data", "variable": "jobs", "effect": -1.0, "previous_value": -1.0, "value": -2.0}
    add(connection, "changes", both | move, run_id=2, previous_date=LAST_WEEK)
    changes = Changes(Store(connection), 2)
    assert [move.entity for move in changes.moves] == ["CA"]
    assert changes.alarms == ["New recession alarm in “The state index”: California (90%)."]
