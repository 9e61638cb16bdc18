"""Frames as users really have them give the clean one's factor, or a note or an error that names the cause."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from cyclescope import models
from cyclescope.catalog.errors import CyclescopeError
from cyclescope.models import bry_boschan, denton, fit_factor_model, splice


def simulated(frequency="M", periods=200):
    random = np.random.default_rng(5)
    cycle = np.convolve(random.normal(size=periods + 49), 0.75 ** np.arange(50), "valid")
    index = pd.period_range(end="2019-12-28", periods=periods, freq=frequency)
    return pd.DataFrame({name: cycle + random.normal(size=periods) for name in ("jobs", "sales", "hours")}, index)


DATA = simulated()
STAMPED = DATA.to_timestamp()
QUARTERS = DATA.jobs.groupby(DATA.index.asfreq("Q")).transform("mean")


@pytest.mark.parametrize(
    "data",
    [
        DATA.rename_axis("date").reset_index(),
        DATA.set_axis([7, 8, 9], axis=1),
        DATA.astype(object),
        DATA.astype("Float64"),
        STAMPED.tz_localize("Asia/Tokyo"),
        STAMPED.tz_localize("America/Chicago").tz_convert("UTC"),
        STAMPED.set_axis(STAMPED.index + pd.offsets.MonthEnd() + pd.Timedelta(hours=16)).tz_localize("US/Eastern"),
    ],
)
def test_other_spellings_of_a_frame_give_the_same_factor_and_no_note(data):
    clean, fit = fit_factor_model(DATA), fit_factor_model(data)
    assert np.array_equal(fit.dates, clean.dates) and fit.notes == ()
    np.testing.assert_allclose(fit.factor, clean.factor, atol=1e-6)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (DATA.assign(copy=(100 + 3 * DATA.jobs).round(1)), "copy cannot be used: it repeats jobs almost exactly"),
        (STAMPED.tz_localize("Asia/Tokyo").tz_convert("UTC"), "another time zone"),
        (STAMPED.tz_localize("Europe/London").tz_convert("UTC"), "another time zone"),
        (STAMPED.tz_localize("Europe/Paris").tz_convert(None), "another time zone"),
        (DATA.set_axis(pd.MultiIndex.from_product([["US"], DATA.columns]), axis=1), "several levels"),
        (DATA.set_axis(["jobs", "jobs", "hours"], axis=1), "two columns named jobs"),
        (DATA.astype(object).mask(DATA > 3, "n/a"), r"jobs holds 'n/a' on \d{4}"),
        (DATA.assign(jobs=1j), "column jobs"),
        (DATA.jobs, "needs 2 series"),
    ],
)
def test_a_frame_that_would_mislead_is_refused(data, cause):
    with pytest.raises(CyclescopeError, match=cause):
        fit_factor_model(data)


@pytest.mark.parametrize(
    ("extra", "note"),
    [
        (100 * np.exp((DATA.jobs + 0.5).cumsum() / 100), "extra looks like a trending level"),
        (QUARTERS.where(DATA.index.month % 3 == 1), "extra is fitted as monthly, but looks quarterly"),
        (QUARTERS, "extra is fitted as monthly, but looks quarterly"),
        ((2 * DATA.jobs).round(), "extra and jobs are nearly the same"),
    ],
)
def test_a_series_that_looks_unprepared_is_noted(extra, note):
    for fit in (fit_factor_model, models.fit_conditions_index):
        assert any(note in found for found in fit(DATA.assign(extra=extra)).notes)


@pytest.mark.parametrize(
    ("function", "frequency", "options"),
    [("fit_weekly_index", "W-SAT", {"sweeps": 100}), ("fit_annual_index", "Y", {"sweeps": 60, "burn_in": 10})],
)
def test_the_bayesian_models_screen_alike(function, frequency, options):
    data = simulated(frequency, 150)
    fit = getattr(models, function)(data.assign(copy=data.jobs.round(2), level=(data.sales + 1).cumsum()), **options)
    assert list(fit.left_out) == ["copy"] and any("level looks like a trending" in note for note in fit.notes)


@pytest.mark.parametrize(
    "call",
    [
        lambda: fit_factor_model(DATA, ["jobs"]),
        lambda: fit_factor_model(DATA, {"jobs": 4}),
        lambda: fit_factor_model(DATA, {"jobs": "Q"}),
        lambda: fit_factor_model(DATA.iloc[:0]),
        lambda: fit_factor_model(DATA).bootstrap_variance(seed=-1),
        lambda: fit_factor_model(DATA).bootstrap_variance(replications="many"),
        lambda: fit_factor_model(DATA).smoothed_series(-1),
        lambda: models.fit_conditions_index(DATA, countercyclical=3),
        lambda: models.fit_annual_index(simulated("Y"), reference=["jobs"]),
        lambda: models.fit_retail(DATA[["sales"]] + 100, STAMPED + 100, seed=-1),
        lambda: models.diebold_mariano(["a", "b"], [1, 2]),
        lambda: splice(DATA, "M"),
        lambda: splice(DATA, "monthly"),
        lambda: splice(pd.DataFrame({"new": DATA.jobs[100:], "old": DATA.jobs[:99]}), "monthly", link="difference"),
        lambda: denton(DATA.jobs, DATA.jobs, "monthly", "monthly"),
        lambda: bry_boschan(DATA.jobs[::3]),
        lambda: bry_boschan(DATA.jobs, window=0),
        lambda: bry_boschan(simulated("Y").jobs, "annual"),
    ],
)
def test_bad_data_or_options_raise_only_our_error(call):
    with pytest.raises(CyclescopeError):
        call()


def test_denton_meets_the_whole_years_and_carries_on_past_them():
    indicator = DATA.jobs + 50  # from May 2003
    totals = pd.Series(1200.0, pd.period_range("2003", "2018", freq="Y"))
    values = denton(indicator, totals, "monthly", "annual")["value"].to_numpy()
    np.testing.assert_allclose(values[8:-12].reshape(-1, 12).sum(axis=1), 1200)
    np.testing.assert_allclose(np.diff(values[-12:] / indicator[-12:]), 0, atol=1e-12)


def test_the_quarterly_preset_finds_a_two_quarter_fall_and_an_early_one_has_no_peak():
    level = pd.Series([5, 4, 3, 2, 3, 4, 5, 6, 5, 4, 6, 7, 8], pd.period_range("2000Q1", periods=13, freq="Q"))
    assert bry_boschan(level, "quarterly").select("peak", "trough").rows() == [
        (None, date(2000, 10, 1)),
        (date(2001, 10, 1), date(2002, 4, 1)),
    ]
