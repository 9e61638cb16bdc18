"""USDA NASS: one huge file, of which a yearly extract is kept."""

import gzip
from contextlib import closing
from dataclasses import replace
from datetime import date, timedelta

import polars as pl
import pytest

from benchmarks.inputs import store_of
from cyclescope.catalog.definitions import load_index
from cyclescope.catalog.routes import routes
from cyclescope.sources.http.client import Client
from cyclescope.sources.live import fetch_with
from cyclescope.sources.providers import tidy
from cyclescope.warehouse.harmonize.panel import build_panel, require_enough
from cyclescope.warehouse.harmonize.store import needs
from tests.sources.providers.apis import Reply
from tests.sources.providers.economy import Published, by_entity, contents, outages

ACRES = "state/corn_acres/annual"
SERIES = ("qs.crops", "CORN, GRAIN - ACRES HARVESTED")


def test_rows_are_found_across_blocks_and_a_withheld_one_is_a_gap(server, pull, truth, monkeypatch):
    monkeypatch.setattr(tidy, "BLOCK_BYTES", 5000)
    server.published.series["nass.crops"][*SERIES, "TX"][date(2010, 1, 1)] = None
    texas = {day: value for day, value in truth[ACRES]["TX"].items() if day.year != 2010}
    assert contents(pull("corn_acres", level="state")) == {ACRES: truth[ACRES] | {"TX": texas}}


def test_prices_by_the_hundredweight_get_the_unit_of_the_yields(server, pull):
    for crop in ("RICE", "SORGHUM, GRAIN"):
        key = ("qs.crops", f"{crop} - PRICE RECEIVED, MEASURED IN $ / CWT", "US")
        server.published.series["nass.crops"][key] = {date(2020, 1, 1): 10.0}
    found = contents(pull("rice_price", "sorghum_price"))
    assert [one["US"][date(2020, 1, 1)] for one in found.values()] == [0.1, 5.6]


def test_a_state_that_does_not_grow_a_crop_is_no_warning(pull):
    delivery = pull("corn_acres", level="state", entities=["TX", "AK"])
    assert (list(contents(delivery)[ACRES]), delivery.notices) == (["TX"], [])


def test_the_file_is_fetched_once_a_year_and_only_its_extract_is_kept(server, pull, tmp_path):
    def downloads_after(days):
        server.clock.start += timedelta(days)
        server.published.nass_day = f"{server.clock.now():%Y%m%d}"
        server.published.series["nass.crops"][*SERIES, "TX"][date(2025, 1, 1)] = float(days)
        latest = contents(pull("corn_acres", "wheat_yield", level="state"))[ACRES]["TX"][date(2025, 1, 1)]
        return len(server.asked(".txt.gz")), latest

    assert [downloads_after(days) for days in (1, 364, 2)] == [(1, 1), (1, 1), (2, 2)]
    (extract,) = tmp_path.rglob("*qs.crops*")
    assert extract.read_text().startswith("SHORT_DESC,")
    assert not list(tmp_path.rglob("*.part"))


def test_the_extract_does_not_hide_an_outage(server, pull):
    pull("corn_acres", level="state")
    server.fault("nass.usda.gov", Reply(b"<html>Down for maintenance</html>"))
    delivery = pull("corn_acres", level="state")
    assert delivery.feeds == []
    assert "USDA NASS files, datasets: no link to qs.crops" in outages(delivery)[0]


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda body: body[:-100], "EOFError"),
        (lambda body: body[:-8] + bytes(8), "CRC check failed"),
        (lambda body: gzip.compress(gzip.decompress(body).replace(b"FREQ_DESC", b"FREQ")), "no column FREQ_DESC"),
    ],
    ids=["cut short", "corrupt", "another layout"],
)
def test_a_damaged_file_is_refused_and_not_kept_for_a_year(server, pull, truth, damage, message):
    server.fault(".txt.gz", lambda reply: replace(reply, body=damage(reply.body)), times=1)
    assert message in outages(pull("corn_acres", level="state"))[0]
    assert contents(pull("corn_acres", level="state")) == {ACRES: truth[ACRES]}


def real_series(shared, server):
    """Publish the real crops, prices, incomes and GDP, each from the year in which its provider's copy begins."""
    begins = {"national/consumer_price_index/annual": 1913, "national/consumer_price_index/annual/historical": 1860}
    nations = ("national/consumer_price_index", "national/real_gdp")
    server.published = Published({})
    for route in routes():
        path = shared / "data" / route.level / f"{route.variable}_{route.frequency}.csv"
        wanted = (
            route.via[0].provider == "nass" or route.variable == "personal_income" or route.name.startswith(nations)
        )
        if wanted and route.level in ("state", "national") and path.exists():
            rows = pl.read_csv(path, try_parse_dates=True, schema_overrides={"value": pl.Float64})
            years = pl.col("date").dt.year().is_between(begins.get(route.name, 0), int(route.ended or 2025))
            server.published.add(route, by_entity(rows.filter(years, pl.col("entity").is_in(route.named_entities()))))


@pytest.mark.parametrize("down", [None, "fred"])
def test_with_the_real_crops_a_keyless_annual_index_has_data_from_the_1870s(shared, server, tmp_path, down):
    real_series(shared, server)
    if down:
        server.take_down(down)
    definition = load_index("state_annual")
    states = [entity for entity in definition.entities() if entity != "US"]
    with closing(Client(tmp_path, server.clock)) as client:
        store = store_of(fetch_with(client, needs(definition, states)))
    starts = []
    for state in states:
        panel = build_panel(definition, state, store)
        require_enough(definition, state, panel)
        starts.append(panel.indicators["date"].min().year)
    assert sum(year < 1880 for year in starts) >= 35
