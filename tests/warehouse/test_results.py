from datetime import date

import polars as pl

from cyclescope.warehouse import results
from cyclescope.warehouse.dictionary import empty_warehouse
from tests.reports.support import add_index


def test_a_failed_fit_keeps_its_indicators_and_a_stale_one_keeps_those_that_made_it():
    tried = pl.DataFrame({"variable": ["tried"], "date": [date(2024, 1, 1)], "value": [1.0]})
    with empty_warehouse() as connection:
        add_index(connection, "mine", {"CA": 1.0}, periods=2)
        for entity in ("CA", "TX", "TX"):
            results.mark_failed(connection, "mine", entity, "No cycle.", tried)
        stored, fits = (results.read(connection, "mine", f"marts.{name}") for name in ("indicators", "fits"))
    assert set(stored.filter(entity="CA")["variable"]) == {"jobs", "sales"}
    assert stored.filter(entity="TX")["variable"].to_list() == ["tried"]
    assert dict(fits.select("entity", "status").rows()) == {"CA": "stale", "TX": "failed"}


def test_editions_store_only_what_changed_and_come_back_whole():
    days = [date(2024, month, 1) for month in (1, 2, 3)]
    editions = {1: ([0, 1], [1.0, 2.0]), 2: ([0, 1, 2], [1.0, 2.5, 3.0]), 4: ([0], [1.0]), 7: ([0, 1], [1.0, 2.5])}
    with empty_warehouse() as connection:
        for run_id, (periods, values) in editions.items():
            index = pl.DataFrame({"date": [days[period] for period in periods], "value": values})
            results.add_editions(connection, "mine", run_id, {"CA": {"marts.indices": index}}, {})
        shown, stored = (
            results.read(connection, "mine", name) for name in ("marts.editions", "intermediate.edition_values")
        )
    assert shown.select("run_id", "date", "value").rows() == [
        (run_id, days[period], value) for run_id, own in editions.items() for period, value in zip(*own, strict=True)
    ]
    assert stored.filter(date=days[0])["run_id"].to_list() == [1]
