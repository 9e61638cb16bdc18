"""The target of a user's index file, on simulated states."""

from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from benchmarks.accuracy_target import EXAMPLE
from benchmarks.backtests import backtest_tables
from benchmarks.inputs import entity_inputs
from cyclescope.catalog.definitions import load_index_file
from cyclescope.catalog.errors import InputError
from cyclescope.models.forecasting.adding_up import add_up
from cyclescope.models.forecasting.target import latest_nowcasts
from cyclescope.models.indices.recipe import fit_entity
from tests.flows.tasks.test_replay import scrambled_after
from tests.models.indices import regions
from tests.models.indices.regions import STATES, quarterly

DATE, VALUE = pl.col("date"), pl.col("value")
FILE = """
frequency = "monthly"
level = "state"
indicators = ["nonfarm_employment", { variable = "real_gdp", frequency = "quarterly" }]
"""


def defined(tmp_path, lines):
    (tmp_path / "mine.toml").write_text(FILE + lines)
    return load_index_file(tmp_path / "mine.toml")


def with_taxes(all_feeds):
    """Receipts are GDP with a strong season."""
    gdp = next(one for one in all_feeds if one.name == "state_real_gdp")
    rows = gdp.observations.with_columns(value=VALUE * (1 + 0.3 * (DATE.dt.month() == 4)))
    return [*all_feeds, replace(gdp, name="tax", variable="tax", seasonally_adjusted=False, observations=rows)]


def test_adding_up_is_the_conditional_mean_of_independent_normal_parts():
    growth, weights, variances = np.array([1.0, 2.0, 4.0]), np.array([0.5, 0.3, 0.2]), np.array([1.0, 4.0, 0.0])
    covariance = np.diag(variances) @ weights
    for noise in (0.0, 0.7):
        expected = growth + covariance / (weights @ covariance + noise) * (3 - weights @ growth)
        np.testing.assert_allclose(add_up(growth, weights, variances, 3, noise), expected)
    assert weights @ add_up(growth, weights, variances, 3) == pytest.approx(3)


def test_a_seasonal_target_is_nowcast_over_the_year_beside_recent_growth(tmp_path):
    definition = defined(tmp_path, 'entities = ["TX"]\ntarget = "tax"')
    rows, notes = latest_nowcasts(entity_inputs(regions.store(with_taxes(regions.feeds())), definition)["TX"])
    truth = quarterly(regions.economy()[1])[:, STATES.index("TX")]
    assert rows["target_date"][0] == date(2019, 4, 1) and rows.height == 4 and not notes
    np.testing.assert_allclose(rows["value"][:3], 100 * (truth[-3:] / truth[-7:-4] - 1), atol=0.7)
    tax = truth * np.tile([1, 1.3, 1, 1], len(truth) // 4)
    assert rows["benchmark"][0] == pytest.approx(100 * (tax[-7:-3].sum() / tax[-11:-7].sum() - 1))


@pytest.mark.parametrize("frequency", ["weekly", "annual"])
def test_an_index_of_any_frequency_may_have_a_target(tmp_path, frequency):
    slowest = "monthly" if frequency == "weekly" else frequency
    jobs = f'{{ variable = "nonfarm_employment", frequency = "{slowest}" }}'
    lines = f'frequency = "{frequency}"\nlevel = "state"\nindicators = [{jobs}, "exports"]\ntarget = "real_gdp"'
    (tmp_path / "mine.toml").write_text(lines)
    inputs = entity_inputs(regions.store(regions.feeds()), load_index_file(tmp_path / "mine.toml"), ["TX"])["TX"]
    truth = quarterly(regions.economy()[1])[:, STATES.index("TX")]
    np.testing.assert_allclose(latest_nowcasts(inputs)[0]["value"][:3], 100 * (truth[-3:] / truth[-7:-4] - 1), atol=0.7)


def test_the_manuals_example_is_the_file_that_ships_and_its_fit_has_nowcasts():
    assert EXAMPLE.read_text() in (EXAMPLE.parents[1] / "your-own-index.md").read_text(encoding="utf-8")
    all_feeds = [
        replace(one, variable="state_tax_revenue") if one.name == "tax" else one for one in with_taxes(regions.feeds())
    ]
    production = next(one for one in all_feeds if one.name == "national_nonfarm_employment")
    all_feeds.append(replace(production, name="production", variable="industrial_production"))
    fit = fit_entity(entity_inputs(regions.store(all_feeds), load_index_file(EXAMPLE), quick=True)["OH"])
    assert fit.tables["marts.nowcasts"].filter(pl.col("lower") < VALUE, pl.col("upper") > VALUE).height == 4


def test_parts_add_up_to_their_total_and_one_without_the_target_fails_alone(tmp_path):
    definition = defined(tmp_path, 'includes_nation = true\ntarget = { variable = "real_gdp", total = "us" }')
    inputs = entity_inputs(regions.store(regions.feeds()), definition, [*STATES, "US", "AK"])
    growth = np.column_stack([latest_nowcasts(inputs[state])[0]["value"][:3] for state in STATES])
    truth = quarterly(regions.economy()[1])
    summed = (growth * truth[-7:-4]).sum(axis=1) / truth[-7:-4].sum(axis=1)
    published = 100 * (truth[-3:-1].sum(axis=1) / truth[-7:-5].sum(axis=1) - 1)
    np.testing.assert_allclose(summed, [*published, latest_nowcasts(inputs["US"])[0]["value"][0]])
    rows, notes = latest_nowcasts(inputs["AK"])
    assert rows.is_empty() and "There is no nowcast" in notes[0]


def test_later_data_leave_a_targets_earlier_nowcasts_unchanged(tmp_path):
    definition, all_feeds = defined(tmp_path, 'entities = ["TX"]\ntarget = "tax"'), with_taxes(regions.feeds())
    target, cutoff = date(2016, 1, 1), date(2016, 5, 1)
    before, after = (
        backtest_tables(version, definition, None, target, target)["marts.backtests"].drop("actual")
        for version in (all_feeds, [scrambled_after(one, cutoff) for one in all_feeds])
    )
    early = pl.col("origin") <= cutoff
    assert before.filter(early).height == 5
    assert_frame_equal(before.filter(early), after.filter(early), check_exact=True)
    assert before.filter(~early)["forecast"].item() != after.filter(~early)["forecast"].item()


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ('target = "unemployment_rate"', "name an amount"),
        ('target = { variable = "real_gdp", total = "XX" }', "target.total: 'XX' is not among the entities"),
        ('target = { variable = "real_gdp", totl = "US" }', "Did you mean total"),
    ],
)
def test_mistakes_in_a_target_are_named(tmp_path, lines, message):
    with pytest.raises(InputError, match=message):
        defined(tmp_path, lines)
