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


def test_a_quarterly_price_index_deflates_months_without_steps():
    path = 100 * 1.01 ** np.arange(12)
    wages = feed_of("CA", series("2024-01", list(2 * path)), variable="wages_and_salaries")
    quarters = series("2024-01", list(path[1:9:3]), "quarterly")
    prices = feed_of("US", quarters, level="national", variable="pce_price_index")
    _, panel, _ = panel_of([WAGES | {"frequency": "monthly"}], wages, prices)
    assert panel.indicators["value"].to_list() == pytest.approx([200] * 9)  # the last quarter has no price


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


def test_a_fallback_continues_a_series_that_has_ended_without_a_jump():
    declared = {"name": "cards", "variable": "card_spending", "frequency": "weekly", "seasonal_adjustment": False}
    weeks = feed_of("CA", series("2020-01-04", np.full(104, 5.0), "weekly"), variable="card_spending")
    months = feed_of("CA", series("2020-01", np.r_[np.full(24, 2.0), np.full(24, 3.0)]), variable="card_spending")
    _, panel, _ = panel_of([declared | {"stand_ins": [{"frequency": "monthly"}]}], weeks, months)
    assert panel.indicators["value"].to_list() == pytest.approx([5] * 24 + [6] * 24)
    assert "continues it" in panel.indicator_uses[0].reason


def test_a_fallback_does_not_take_over_from_a_series_that_is_only_late():
    months = feed_of("CA", series("2000-01", np.arange(100, 130)))
    quarters = feed_of("CA", series("2000-01", np.arange(100, 112), "quarterly"))
    _, panel, _ = panel_of([JOBS | {"stand_ins": [{"frequency": "quarterly"}]}], months, quarters)
    assert [use.status for use in panel.indicator_uses] == ["used"]


def test_annual_values_fill_only_the_years_before_the_months_and_keep_their_means():
    months = feed_of("CA", series("2004-01", 100 * 1.02 ** (np.arange(36) / 12)))
    years = feed_of("CA", series("2000-01", 100 * np.cumprod([1, 1.01, 0.97, 1.04, 1.02, 1.02, 1.02]), "annual"))
    _, panel, _ = panel_of([JOBS | {"extend_back": True}], months, years)
    assert set(panel.indicators["frequency"]) == {"monthly"} and panel.indicators["date"].is_unique().all()
    assert panel.indicators["value"].to_numpy().reshape(-1, 12).mean(axis=1) == pytest.approx([1, -3, 4, 2, 2, 2])


def test_a_series_counts_only_while_it_is_large_enough():
    declared = JOBS | {"minimum_level": 50}
    _, tiny, _ = panel_of([declared], feed_of("CA", series("2000-01", np.tile([0.01, 0.02, 9, 0.01, 3], 12))))
    assert tiny.indicators.is_empty() and "too small" in tiny.indicator_uses[0].reason
    _, dwindling, _ = panel_of([declared], feed_of("CA", series("2000-01", np.linspace(100, 1, 100))))
    assert date(2005, 1, 1) < dwindling.indicators["date"].max() < date(2006, 1, 1)
