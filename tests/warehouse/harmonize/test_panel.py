from datetime import date

import numpy as np
import pytest

from benchmarks.inputs import store_of
from cyclescope.catalog.definitions import IndexDefinition
from cyclescope.catalog.errors import NotEnoughDataError
from cyclescope.catalog.feeds import Delivery
from cyclescope.warehouse.harmonize.panel import build_panel, require_enough
from tests.warehouse.support import feed_of, series

JOBS = {"name": "jobs", "variable": "nonfarm_employment", "frequency": "monthly", "transformation": "yoy_growth"}
WAGES = {"name": "wages", "variable": "wages_and_salaries", "frequency": "quarterly", "deflator": "pce_price_index"}


def panel_of(indicators, *feeds, minimum=1):
    definition = IndexDefinition(
        **dict.fromkeys(("name", "title", "unit"), "trial"),
        names={"CA": "California"},
        estimator="monthly",
        level="state",
        frequency="monthly",
        start=date(2000, 1, 1),
        minimum_indicators=minimum,
        minimum_observations={"monthly": 6},
        indicators=indicators,
    )
    store = store_of(Delivery(list(feeds)))
    return definition, build_panel(definition, "CA", store), store


def test_a_month_without_a_price_does_not_cost_its_quarter_and_each_step_is_recorded():
    wages = feed_of("CA", series("2025-07", [210, 240], "quarterly"), variable="wages_and_salaries")
    prices = feed_of(
        "US", series("2025-07", [100, 105, 110, None, 120, 125]), level="national", variable="pce_price_index"
    )
    _, panel, store = panel_of([WAGES], wages, prices)
    assert panel.indicators["value"].to_list() == pytest.approx([200, 200])
    assert set(store.made()["state", "CA", "wages_and_salaries_deflated_by_pce_price_index", "quarterly"].methods) == {
        "deflated"
    }


def test_a_stand_in_is_used_and_named_and_another_states_indicator_is_not_listed():
    declared = [JOBS | {"stand_ins": [{"frequency": "annual"}]}, WAGES | {"entities": ["TX"]}]
    _, panel, _ = panel_of(declared, feed_of("CA", series("2000-01", [100, 110], "annual")))
    (use,) = panel.indicator_uses
    assert use.status == "stand_in" and "no monthly nonfarm_employment for CA" in use.reason
    assert panel.indicators.select("frequency", "value").row(0) == ("annual", pytest.approx(10))


def test_too_little_data_names_what_is_needed_and_why_what_is_there_is_not_enough():
    wages = feed_of("CA", series("2000-01", [1, 2], "quarterly"), variable="wages_and_salaries")
    definition, panel, _ = panel_of([JOBS, WAGES], feed_of("CA", series("2000-01", np.arange(100, 114))), wages)
    with pytest.raises(
        NotEnoughDataError, match=r"trial of CA.*nonfarm_employment \(2 usable.*no national pce_price_index"
    ):
        require_enough(definition, "CA", panel)


@pytest.mark.parametrize(("unit", "method", "weeks"), [("thousands", "continued", 4), ("dollars", "unlinked", 2)])
def test_a_daily_series_continued_weekly_is_one_series_only_in_the_same_unit(unit, method, weeks):
    daily = feed_of("CA", series("2022-05-22", [0.1] * 14, "daily"), variable="card_spending", unit=unit)
    weekly = feed_of("CA", series("2022-06-11", [0.2, 0.3], "weekly"), variable="card_spending")
    _, panel, store = panel_of([{"name": "cards", "variable": "card_spending", "frequency": "weekly"}], daily, weekly)
    assert [link.method for link in store.links["state", "CA", "card_spending", "weekly"]] == [method]
    assert panel.indicators.height == weeks
