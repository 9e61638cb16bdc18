from dataclasses import replace
from datetime import date
from functools import cache

import numpy as np
import polars as pl
import pytest

from benchmarks.inputs import sample_inputs
from cyclescope.catalog.calendars import period_of
from cyclescope.catalog.errors import EstimationError, NotEnoughDataError
from cyclescope.models.indices.metro_monthly import continued_by, spline_income
from cyclescope.models.indices.recipe import fit_entity

INCOME = "real_income_per_capita"
YEAR = pl.col("date").dt.year()


@cache
def atlanta():
    return sample_inputs("metro_monthly", ["12060"], replications=20)["12060"]


def fit_with(indicators=None, **settings):
    inputs = atlanta()
    rows = inputs.indicators if indicators is None else indicators
    return fit_entity(
        replace(inputs, indicators=rows, quick=True, settings=inputs.settings.model_copy(update=settings))
    )


def changed(variable, value, when=True):
    chosen = (pl.col("variable") == variable) & when
    return atlanta().indicators.with_columns(value=pl.when(chosen).then(value).otherwise("value"))


def test_the_tables_agree_with_each_other_and_with_gdp():
    fit = fit_entity(atlanta())
    index = fit.tables["marts.indices"]
    assert fit.converged and fit.tables["marts.loadings"].height == 12
    assert (index["lower"] < index["value"]).all() and (index["value"] < index["upper"]).all()
    sums = fit.tables["marts.contributions"].group_by("date").agg(pl.col("value").sum()).sort("date")
    np.testing.assert_allclose(sums["value"], index["value"], atol=1e-8)
    np.testing.assert_allclose(1200 * np.diff(np.log(index["level"])), index["value"][1:], atol=1e-8)

    gdp = atlanta().references.filter(pl.col("variable") == "real_gdp", ~YEAR.is_in([2020, 2021]))
    months = index.filter(YEAR.is_in(gdp.select(YEAR).to_series().to_list()))["value"]
    assert (months.mean(), months.std(ddof=0)) == pytest.approx((gdp["value"].mean(), gdp["value"].std(ddof=0)))


@pytest.mark.parametrize("settings", [{}, {"income_spline": True, "shock_months": 0}])
def test_evaluate_gives_the_published_values_and_moves_with_the_data(settings):
    fit, rows = fit_with(**settings), atlanta().indicators
    index = dict(fit.tables["marts.indices"].select("date", "value").iter_rows())
    last = max(index)
    for day in (date(2009, 1, 1), date(2020, 4, 1), last):
        assert fit.evaluate(rows, day) == pytest.approx(index[day], abs=1e-8)
    better = changed("private_service_employment", pl.col("value") + 1, pl.col("date").dt.year() == last.year)
    assert fit.evaluate(better, last) > index[last] + 0.1

    contributions = fit.tables["marts.contributions"]
    constant = contributions.filter(variable="constant")["value"][0]
    assert fit.evaluate(rows.clear(), last) == pytest.approx(constant)
    assert fit.evaluate(rows.filter(YEAR < 1996, variable=INCOME), date(2100, 1, 1)) == pytest.approx(constant)


def test_the_pandemic_neither_starts_early_nor_outgrows_gdp():
    fit = fit_with()
    assert fit.tables["marts.recessions"]["peak"][-1] in (date(2020, 2, 1), date(2020, 3, 1))
    levels = [fit.tables["marts.indices"].filter(year == YEAR)["level"].log().mean() for year in (2019, 2020)]
    assert 100 * (levels[1] - levels[0]) == pytest.approx(
        atlanta().references.filter(YEAR == 2020, variable="real_gdp")["value"][0], abs=1
    )


def test_one_odd_year_of_gdp_sets_neither_the_spread_nor_the_mean():
    def with_jump(year, size):
        gdp = atlanta().references.with_columns(pl.col("value") - size * (year == YEAR))
        return fit_entity(replace(atlanta(), references=gdp, quick=True))

    fits = fit_with(), with_jump(2015, 40), with_jump(2015, 80), with_jump(2009, 40)
    usual, odd, odder, in_a_slump = (fit.tables["marts.indices"].filter(YEAR < 2020)["value"] for fit in fits)
    assert odd.std() == pytest.approx(usual.std(), rel=0.05) and odd.mean() == pytest.approx(usual.mean(), abs=0.5)
    np.testing.assert_allclose(odder, odd)
    assert in_a_slump.std() == pytest.approx(usual.std(), rel=0.25)
    assert [any("does not show" in note for note in fit.notes) for fit in fits] == [False, True, True, True]


def small_metro(seed, strength, unemployment_sign=-1):
    """Every indicator is noise, and the three of jobs have a faint cycle besides."""
    rng, rows = np.random.default_rng(seed), atlanta().indicators
    cycle = dict(fit_with().tables["marts.indices"].filter(YEAR < 2020).select("date", "value").iter_rows())
    signs = {"goods_producing_employment": 1, "private_service_employment": 1, "unemployment_rate": unemployment_sign}
    common = pl.col("date").replace_strict(cycle, default=0.0) * pl.col("variable").replace_strict(signs, default=0)
    return rows.with_columns(value=strength * common + pl.Series(rng.normal(size=rows.height)))


def test_a_faint_cycle_in_jobs_is_published_with_a_warning_if_its_signs_are_right():
    fit = fit_with(small_metro(0, 0.13))
    assert "weak" in fit.notes[0] and "no cycle" in fit.left_out["real_wages"]
    assert np.sign(fit.tables["marts.loadings"]["value"]).to_list() == [1, 1, -1]
    with pytest.raises(EstimationError, match="share no cycle"):
        fit_with(small_metro(0, 0.13, unemployment_sign=1))


def test_noise_is_refused():
    with pytest.raises(EstimationError, match="share no cycle"):
        fit_with(small_metro(0, 0))


def test_the_sign_comes_from_employment_whatever_the_first_series_does():
    mirrored = fit_with(changed("average_weekly_hours", -pl.col("value")))
    np.testing.assert_allclose(
        mirrored.tables["marts.indices"]["value"], fit_with().tables["marts.indices"]["value"], atol=0.05
    )


def test_unemployment_that_rises_with_employment_is_left_out():
    assert (
        "rises in good times" in fit_with(changed("unemployment_rate", -pl.col("value"))).left_out["unemployment_rate"]
    )


def test_a_constant_series_is_named_and_left_out():
    fit = fit_with(changed("building_permits", 0.0))
    assert "constant" in fit.left_out["building_permits"]
    assert "building_permits" not in fit.tables["marts.contributions"]["variable"]


def test_total_employment_gives_way_to_its_monthly_parts():
    rows = atlanta().indicators
    parts = rows.filter(pl.col("variable").str.ends_with("_employment"))
    total = parts.group_by("category", "frequency", "date").agg(pl.col("value").mean())
    rows = pl.concat([rows, total.with_columns(variable=pl.lit("nonfarm_employment"))], how="diagonal")
    assert list(fit_with(rows.sort("variable", "date")).left_out) == ["nonfarm_employment"]


def test_a_local_disaster_is_found_and_kept_out_of_the_estimates():
    fit = fit_with(changed("private_service_employment", -20.0, pl.col("date") == date(2005, 9, 1)))
    assert any("2005-09" in note for note in fit.notes)
    assert date(2005, 9, 1) in fit.tables["marts.shock_months"]["date"]
    usual = fit_with().tables["marts.loadings"]["value"]
    np.testing.assert_allclose(fit.tables["marts.loadings"]["value"], usual, atol=0.05)


def test_a_storm_too_small_for_a_shock_does_not_set_the_loadings():
    name, months = "private_service_employment", [date(2012, 9, 1), date(2012, 10, 1)]
    jobs = atlanta().indicators.filter(variable=name)["value"]
    size = 16 * (jobs.quantile(0.75) - jobs.quantile(0.25))
    rows = changed(name, pl.when(pl.col("date") == months[0]).then(-size).otherwise(size), pl.col("date").is_in(months))
    fit = fit_with(rows)
    assert (
        any("2012-09, 2012-10" in note for note in fit.notes)
        and months[0] not in fit.tables["marts.shock_months"]["date"]
    )
    usual = fit_with().tables["marts.loadings"]["value"]
    np.testing.assert_allclose(fit.tables["marts.loadings"]["value"], usual, atol=0.02)
    published = fit.tables["marts.indices"].filter(date=months[0])["value"].item()
    assert fit.evaluate(rows, months[0]) == pytest.approx(published, abs=1e-8)


@pytest.mark.parametrize(
    ("kept", "message"),
    [
        (pl.col("variable") == "unemployment_rate", "needs 3 series"),
        (pl.col("frequency") != "monthly", "monthly indicator"),
        (pl.col("category") != "labor_market", "sign"),
        (YEAR < 2006, "8 years of growth"),
    ],
)
def test_too_little_data_is_explained(kept, message):
    with pytest.raises(NotEnoughDataError, match=message):
        fit_with(atlanta().indicators.filter(kept))


def test_months_after_the_labor_data_stop_are_thin_and_confirm_no_turn():
    fit = fit_with(atlanta().indicators.filter((YEAR < 2009) | (pl.col("variable") == "building_permits")))
    thin = fit.tables["marts.indices"].filter("thin")["date"]
    assert thin[0] == date(2009, 3, 1) and thin[-1] == fit.tables["marts.indices"]["date"][-1]
    assert any("2009-03 to" in note and "almost no data" in note for note in fit.notes)
    last = fit.tables["marts.recessions"].row(-1, named=True)
    assert last["peak"] < date(2009, 1, 1) and last["trough"] is None
    assert not fit_with().tables["marts.indices"]["thin"].any()


def test_stopped_payrolls_follow_their_line_on_the_states():
    state = atlanta().references.filter(variable="state_payrolls")
    own = state.with_columns(variable=pl.lit("jobs"), value=0.1 + 2 * pl.col("value"))
    later = continued_by(state, own.filter(YEAR < 2015))
    assert later.drop("value").equals(own.filter(YEAR >= 2015).drop("value"))
    np.testing.assert_allclose(later["value"], own.filter(YEAR >= 2015)["value"], atol=1e-9)
    assert continued_by(state, own.head(59)).is_empty()


def test_a_metro_says_what_it_borrows_and_the_papers_method_borrows_nothing():
    rows = atlanta().indicators.filter((YEAR < 2015) | (pl.col("variable") != "goods_producing_employment"))
    assert "From 2015-01 goods_producing_employment is inferred from the state's payrolls." in fit_with(rows).notes
    paper = fit_entity(
        replace(sample_inputs("metro_monthly", ["12060"], quick=True, method="paper")["12060"], indicators=rows)
    )
    assert not any("inferred" in note for note in paper.notes) and paper.tables["marts.shock_months"].is_empty()


def test_the_income_spline_turns_steady_annual_growth_into_steady_quarters():
    rows = changed(INCOME, 2.0).filter((pl.col("variable") != INCOME) | (YEAR != 2000))
    income = spline_income(rows, INCOME).filter(variable=INCOME)
    assert set(income["frequency"]) == {"quarterly"} and income.filter(YEAR == 2000).is_empty()
    assert set(np.diff(period_of(income["date"].to_numpy(), "quarterly"))) == {1, 5}
    np.testing.assert_allclose(income["value"], 0.5)
    splined, plain = (fit_with(income_spline=on).tables["marts.indices"]["value"] for on in (True, False))
    assert 0.95 < np.corrcoef(splined, plain)[0, 1] < 1
