from datetime import date

import polars as pl
import pytest

from benchmarks.backtests import backtest_tables, staged_history
from benchmarks.inputs import entity_inputs, store_of
from cyclescope.catalog.definitions import load_index
from cyclescope.catalog.feeds import Delivery
from cyclescope.flows.tasks.replay import store_on
from cyclescope.models.indices.recipe import fit_entity
from cyclescope.sources.files.folder import read_folder


@pytest.fixture(scope="module")
def feeds(shared):
    return [feed for feed in read_folder(shared / "data").feeds if feed.level in ("sector", "national")]


def test_every_sector_fits_and_moves_with_the_economy(feeds):
    fits = {e: fit_entity(inputs) for e, inputs in entity_inputs(store_of(Delivery(feeds)), "sector_monthly").items()}
    assert len(fits) == 21 and all(fit.converged and fit.tables["marts.nowcasts"].height for fit in fits.values())
    assert {entity for entity, fit in fits.items() if fit.tables["marts.withheld"].height} == {"11", "52"}
    nation = fits.pop("US").tables["marts.indices"]
    paired = (fit.tables["marts.indices"].join(nation, on="date") for fit in fits.values())
    correlations = pl.Series(rows.select(pl.corr("value", "value_right")).item() for rows in paired)
    assert correlations.mean() == pytest.approx(0.69, abs=0.1)  # the paper's mean


def test_every_fourth_sector_beats_the_autoregression(feeds):
    sectors = load_index("sector_monthly").entities()[:-1:4]
    scores = backtest_tables(feeds, "sector_monthly", sectors, last=date(2021, 4, 1))["marts.backtest_scores"]
    pooled = scores.filter(against="benchmark", horizon_label="all")
    whole = pooled.filter(period="all")
    assert whole["forecasts"].to_list() == [46 * 8] * 5
    assert whole["rmse_ratio"].mean() < 0.70 and pooled.filter(period="2010Q1-2019Q4")["rmse_ratio"].mean() < 0.76
    assert whole["coverage"].mean() == pytest.approx(0.9, abs=0.05)


def test_real_vintages_give_the_figure_as_first_released(feeds):
    day = date(2020, 5, 10)
    history = staged_history(feeds, load_index("sector_monthly"), ["23"], vintages=True)
    series = store_on(day, history, None).get("sector", "23", "employment", "monthly")
    releases = next(feed.observations for feed in feeds if feed.observations["vintage"].is_not_null().any())
    april = releases.filter(entity="23", date=date(2020, 4, 1)).sort("vintage")["value"]
    assert series.dates[-1].item() == date(2020, 4, 1) and series.values[-1] == april[0] != april[-1]
