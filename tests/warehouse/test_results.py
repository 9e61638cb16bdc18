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
