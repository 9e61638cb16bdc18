"""Taking in new data at stored parameters, for every estimator, on the simulated sample."""

from dataclasses import replace
from datetime import date, timedelta
from functools import cache

import numpy as np
import polars as pl
import polars.selectors as cs
import pytest

from benchmarks.inputs import sample_inputs
from cyclescope.models.core.held import OutdatedFitError, pack, unpack
from cyclescope.models.core.panel import Panel
from cyclescope.models.forecasting.news import Edition, explain_change
from cyclescope.models.indices.recipe import fit_entity
from cyclescope.models.indices.refitting import StoredFit, far_outside, why_refit

CASES = {
    "state_weekly": ("TX", 35, {"sweeps": 1200}),
    "metro_monthly": ("31080", 45, {"replications": 30}),
    "sector_monthly": ("23", 45, {}),
    "retail_weekly": ("US", 7, {"starts": 1}),
    "state_annual": ("TX", 300, {"sweeps": 1200, "burn_in": 300}),
}
TODAY = date(2026, 1, 15)
DATE, VALUE = pl.col("date"), pl.col("value")


@cache
def case(index):
    """The inputs before and after the last period arrives, and the fit of the former."""
    entity, days, settings = CASES[index]
    new = sample_inputs(index, [entity], **settings)[entity]
    old = replace(new, indicators=new.indicators.filter(DATE.max() - timedelta(days) >= DATE))
    return old, new, fit_entity(old)


def index_of(fit):
    return fit.tables["marts.indices"]


@pytest.mark.parametrize("index", CASES)
def test_the_same_data_give_the_published_result_again(index):
    old, _, fit = case(index)
    again = fit_entity(replace(old, held=fit.held))
    assert again.held is None and (again.converged, again.left_out) == (fit.converged, fit.left_out)
    assert set(again.notes) == set(fit.notes)
    assert {name: rows.shape for name, rows in again.tables.items()} == {n: r.shape for n, r in fit.tables.items()}
    for name, rows in fit.tables.items():
        assert again.tables[name].select(cs.string()).equals(rows.select(cs.string())), name
    assert index_of(again)["value"].equals(index_of(fit)["value"])
    for table in {"marts.contributions", "marts.loadings", "marts.volatility"} & fit.tables.keys():
        np.testing.assert_allclose(again.tables[table]["value"], fit.tables[table]["value"], atol=1e-5)


@pytest.mark.parametrize("index", CASES)
def test_new_data_land_near_a_full_fit_and_explain_the_whole_change(index):
    old, new, fit = case(index)
    updated, full = fit_entity(replace(new, held=fit.held)), fit_entity(new)
    ours, theirs, before = index_of(updated), index_of(full), index_of(fit)
    spread = before["value"].diff().std() if index == "retail_weekly" else before["value"].std()
    assert ours["date"].equals(theirs["date"]) and ours.height > before.height
    assert ours["value"][-1] == pytest.approx(theirs["value"][-1], abs=0.1 * spread)
    assert (ours["upper"] - ours["lower"])[-1] == pytest.approx((theirs["upper"] - theirs["lower"])[-1], rel=0.3)
    is_used = ~pl.col("variable").is_in(list(fit.left_out))
    editions = [
        Edition(*rows.select("date", "value").row(-1), inputs.indicators.filter(is_used))
        for rows, inputs in ((before, old), (ours, new))
    ]
    rest = explain_change(updated.evaluate, *editions).filter(cause="re_estimation")["effect"].item()
    assert abs(rest) < 0.005 * spread


@pytest.mark.parametrize("index", ["state_weekly", "metro_monthly", "state_annual"])
def test_history_stands_and_the_contributions_still_add_up(index):
    _, new, fit = case(index)
    updated, half = fit_entity(replace(new, held=fit.held)), index_of(fit).height // 2
    columns = ("date", "value", "lower", "upper")
    assert index_of(updated).select(columns).head(half).equals(index_of(fit).select(columns).head(half))
    sums = updated.tables["marts.contributions"].group_by("date").agg(VALUE.sum()).sort("date")
    np.testing.assert_allclose(sums["value"], index_of(updated)["value"], atol=1e-9)
    if index == "state_weekly":
        assert updated.tables["marts.probabilities"].head(half).equals(fit.tables["marts.probabilities"].head(half))


def test_a_revision_of_long_ago_moves_those_weeks_and_their_probability_of_recession():
    old, _, fit = case("state_weekly")
    is_then = DATE.is_between(date(2014, 1, 1), date(2014, 12, 31))
    slump = pl.when(is_then, variable="nonfarm_employment").then(VALUE - 8).otherwise(VALUE)
    updated = fit_entity(replace(old, indicators=old.indicators.with_columns(value=slump), held=fit.held))
    before, after = (one.tables["marts.probabilities"].filter(is_then)["probability"].mean() for one in (fit, updated))
    assert before < 0.2 < 0.6 < after
    assert index_of(updated).filter(is_then)["value"].mean() < index_of(fit).filter(is_then)["value"].mean() - 2


def test_held_parameters_survive_packing_and_no_object_is_pickled():
    held = unpack(pack({"a": {"b": np.arange(3.0), "c": [0.1, "x", None]}}))
    assert held["a"]["b"].tolist() == [0, 1, 2] and held["a"]["c"] == [0.1, "x", None]
    with pytest.raises(ValueError, match="allow_pickle"):
        pack({"a": object()})


def test_each_reason_to_estimate_again():
    old, new, _ = case("metro_monthly")
    stored = StoredFit.of(old, TODAY, False, b"")
    later = new.indicators.tail(1).with_columns(DATE.dt.offset_by("3y"))
    assert why_refit(stored, new, TODAY + timedelta(366)) is None
    assert why_refit(stored, replace(new, quick=True), TODAY) is None
    reasons = {
        "no stored fit": (None, new, TODAY),
        "settings": (stored, replace(new, settings=new.settings.model_copy(update={"noise_floor": 0.5})), TODAY),
        "another version": (replace(stored, code=""), new, TODAY),
        "--quick": (replace(stored, quick=True), new, TODAY),
        "come or gone": (stored, replace(new, indicators=new.indicators.filter(frequency="monthly")), TODAY),
        "over a year old": (stored, new, TODAY + timedelta(367)),
        "a year old": (stored, replace(new, indicators=pl.concat([new.indicators, later])), TODAY),
        "within a shock": (replace(stored, ends_in_shock=True), new, TODAY),
    }
    for words, arguments in reasons.items():
        assert words in why_refit(*arguments)


@pytest.mark.parametrize("index", CASES)
def test_ordinary_new_data_are_not_far_outside(index):
    old, new, _ = case(index)
    assert far_outside(old.indicators, new.indicators) is None


@pytest.mark.parametrize("which", [DATE.max().over("variable") == DATE, date(2005, 1, 1) == DATE, pl.lit(True)])
def test_a_collapse_a_wild_revision_and_another_unit_are_far_outside(which):
    old, new, _ = case("metro_monthly")
    changed = pl.when(which, variable="private_service_employment").then(VALUE - 15).otherwise(VALUE)
    assert far_outside(old.indicators, new.indicators.with_columns(value=changed)).startswith("private_service_emp")


def test_a_panel_is_outlined_again_even_where_only_an_unused_series_covers_its_ends():
    values = np.array([[np.nan, 1], [2, 3], [np.nan, 4.0]])
    whole = Panel("monthly", np.arange(3), ("used", "unused"), ("a", "b"), ("monthly",) * 2, values)
    for fitted in (whole.keep([0]), whole.only(["used"])):
        assert whole.as_outlined(unpack(pack(fitted.outline()))).periods.tolist() == fitted.periods.tolist()


def test_a_corrected_wild_value_is_far_outside_though_it_widened_its_own_limit():
    _, new, _ = case("state_annual")
    is_typo = DATE.dt.year().is_in([1995, 1996]) & (pl.col("variable") == "personal_income")
    wrong = new.indicators.with_columns(value=VALUE + 69 * is_typo * (1 - 2 * (DATE.dt.year() - 1995)))
    assert far_outside(wrong, new.indicators).startswith("personal_income of 1996")


@pytest.mark.parametrize("change", [lambda rows: rows.with_columns(value=2 * VALUE), lambda rows: rows.tail(3)])
def test_a_scale_in_another_unit_or_mostly_gone_needs_a_new_fit(change):
    old, _, fit = case("metro_monthly")
    is_scale = pl.col("variable") == old.definition.scale.name
    references = pl.concat([old.references.filter(~is_scale), change(old.references.filter(is_scale))])
    with pytest.raises(OutdatedFitError, match="its scale has changed"):
        fit_entity(replace(old, references=references, held=fit.held))


def test_an_indicator_that_has_become_long_enough_needs_a_new_fit():
    _, new, _ = case("state_annual")
    is_cut = (pl.col("variable") == "personal_income") & (DATE.dt.year() > 1940)
    fit = fit_entity(replace(new, indicators=new.indicators.filter(~is_cut), quick=True))
    assert "personal_income" in fit.left_out
    with pytest.raises(OutdatedFitError, match="personal_income, which was left out"):
        fit_entity(replace(new, held=fit.held))


def test_the_band_widens_where_old_data_were_withdrawn():
    old, _, fit = case("state_weekly")
    updated = fit_entity(replace(old, indicators=old.indicators.filter(DATE.dt.year() != 2009), held=fit.held))
    before, after = (index_of(one).filter(date=date(2009, 7, 4)) for one in (fit, updated))
    assert (after["upper"] - after["lower"]).item() > 2 * (before["upper"] - before["lower"]).item()
