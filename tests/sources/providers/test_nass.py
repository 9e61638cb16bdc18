"""USDA NASS: one huge file, of which a yearly extract is kept."""

import gzip
from dataclasses import replace
from datetime import date, timedelta

import pytest

from cyclescope.sources.providers import tidy
from tests.sources.providers.apis import Reply
from tests.sources.providers.economy import contents, outages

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
