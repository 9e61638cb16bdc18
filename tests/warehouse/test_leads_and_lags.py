"""Leads and lags of made-up indices whose timing is known."""

from datetime import date

import numpy as np
import polars as pl
import pytest

from cyclescope.warehouse import rows, tables
from cyclescope.warehouse.dictionary import empty_warehouse
from tests.warehouse.support import dates_from
from tests.warehouse.test_marts import add_index

MONTHS = dates_from("2005-01-01", 220, "monthly")
WALK = np.random.default_rng(0).normal(size=240).cumsum()
PANDEMIC = -500.0 * (np.arange(220) == 183)
VALUES = {entity: WALK[10 + lead :][:220] + PANDEMIC for entity, lead in {"US": 0, "23": 4, "54": -3, "11": 0}.items()}
RECESSIONS = [
    ("US", "2006-01-01", "2009-06-01", 41, -2.0),
    ("US", "2015-01-01", "2016-06-01", 17, -1.0),
    ("23", "2005-01-01", "2009-02-01", 49, -2.0),  # its data start in a recession
    ("23", "2014-07-01", "2016-04-01", 21, -1.0),
    ("54", "2007-12-01", "2009-09-01", 21, -2.0),  # this peak is too far from the nation's
    ("54", "2014-01-01", "2014-08-01", 7, -1.0),  # and the next is nearer than this one
    ("54", "2015-04-01", None, 96, -1.0),
    ("11", "2006-01-01", "2009-06-01", 41, -2.0),
]


@pytest.fixture(scope="module")
def mart():
    with empty_warehouse() as connection:
        for dating, analyses in {"growth_cycles": ["comovement"], "growth_rules": []}.items():
            described = {"level": "sector", "frequency": "monthly", "dating": dating, "analyses": analyses}
            add_index(connection, dating, MONTHS, VALUES, RECESSIONS, **described)
            rows.append(connection, "marts.withheld", pl.DataFrame({"entity": ["11"]}), index_name=dating)
        tables.rebuild(connection, tables.in_layers("intermediate", "marts"))
        yield lambda name, **where: rows.read(connection, f"marts.{name}", **where)


def test_the_best_lead_is_the_planted_one_despite_2020(mart):
    found = mart("leads_and_lags", index_name="growth_cycles")
    assert found["entity", "best_lead"].rows() == [("23", 4), ("54", -3)]
    assert found["correlation"].to_list() == pytest.approx([1, 1])


def test_growth_cycles_are_matched_with_the_nations_nearest_turn(mart):
    found = mart("leads_and_lags", index_name="growth_cycles")
    assert found["peaks", "peak_lead", "troughs", "trough_lead"].rows() == [(1, 6, 2, 3), (1, -3, 1, -3)]


def test_recessions_are_matched_with_the_nbers(mart):
    found = mart("turning_point_leads", index_name="growth_rules", entity="54")
    assert found["turn", "national_date", "lead_months"].rows() == [
        ("peak", date(2007, 12, 1), 0),
        ("trough", date(2009, 6, 1), -3),
    ]
