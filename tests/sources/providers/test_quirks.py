"""Quirks of the providers' real data that the stand-in does not have."""

import io
from datetime import date

import polars as pl
import pytest

from cyclescope.sources.http.failures import BadReplyError
from cyclescope.sources.providers import census, fdic
from tests.sources.providers.apis import Reply
from tests.sources.providers.economy import contents, outages

PERMITS = "metro/building_permits/monthly"
REJECTED = Reply(b"<html><head><title>Request Rejected</title></head></html>")
ABILENE = "10180"
FIGURES = ",7,7,900,1,2,300,1,4,500,1,20,800" * 2


def permits_file(row):
    header = "Date,State,County,Code,Code,Name" + ",Bldgs,Units,Value" * 8
    return io.BytesIO(f"Survey,FIPS,FIPS\r\n{header}\r\n \r\n{row}\r\n".encode())


def test_the_fortnight_that_ends_2020_is_dated_as_its_first_week():
    table = b"Year,Week,Start date,End date\n2020,51,12/13/2020,12/19/2020\n2020,52,12/20/2020,1/2/2021\n"
    assert census.parse_weeks(io.BytesIO(table))["date"].to_list() == [date(2020, 12, 19), date(2020, 12, 26)]


@pytest.mark.parametrize("month", ["200003", "0003"])
@pytest.mark.parametrize("name", ["Lee County", "Lee, County of"])
def test_permits_with_either_form_of_date_and_name(month, name):
    rows = census.parse_permits(permits_file(f"{month},01,081,3,6,{name}{FIGURES}"), "200003")
    assert rows.rows() == [("01081", 33)]


def test_a_column_that_the_header_lacks_does_not_turn_dollars_into_units():
    with pytest.raises(BadReplyError, match="01081"):
        census.parse_permits(permits_file(f"200003,01,081,3,6,Lee County{FIGURES},0"), "200003")


@pytest.mark.parametrize("seconds", [10, 70])
def test_a_spell_of_rejections_is_waited_out(server, pull, truth, seconds):
    spell = []

    def firewall(reply):
        if len(server.calls) == 20:
            spell.append(server.clock.seconds() + seconds)
        return REJECTED if spell and server.clock.seconds() < spell[0] else reply

    server.fault("www2.census.gov", firewall)
    delivery = pull("building_permits", level="metro", entities=[ABILENE])
    assert (contents(delivery), outages(delivery)) == ({PERMITS: {ABILENE: truth[PERMITS][ABILENE]}}, [])
    assert server.clock.seconds() > spell[0]


def test_an_old_month_that_the_firewall_rejects_is_a_reported_gap(server, pull, truth):
    server.fault("co2203c", REJECTED)
    delivery = pull("building_permits", level="metro", entities=[ABILENE])
    whole = truth[PERMITS][ABILENE]
    assert contents(delivery)[PERMITS][ABILENE] == {day: whole[day] for day in whole if day != date(2022, 3, 1)}
    (outage,) = outages(delivery)
    assert "co2203c.txt" in outage
    assert "left out" in outage
    assert "another way" not in outage


@pytest.mark.parametrize("address", ["co2511c", "co22"], ids=["a recent month", "a year"])
def test_other_rejections_leave_the_stored_permits_alone(server, pull, address):
    server.fault(address, REJECTED)
    delivery = pull("building_permits", level="metro", entities=[ABILENE])
    assert delivery.feeds == []
    assert "Request Rejected" in outages(delivery)[0]


def miami_margin(*banks):
    alike = {"CERT": 1, "date": date(2025, 7, 1), "STCNTY": 12086.0, "ASSET": 100.0, "ROA": 1.0}
    members = pl.DataFrame({"entity": "33100", "county": ["12086"]})
    return fdic.metro_ratios(members, pl.DataFrame([alike | bank for bank in banks]), "NIMY:ASSET")["value"].item()


def test_banks_without_an_income_statement_do_not_dilute_the_ratios():
    assert miami_margin({"NIMY": 3.0}, {"NIMY": 5.0, "ROA": 0.0}, {"NIMY": 0.0, "ROA": 0.0}) == 4


def test_banks_under_dade_countys_former_code_count_for_miami():
    assert miami_margin({"NIMY": 3.0}, {"NIMY": 5.0, "STCNTY": 12025.0}) == 4


def test_a_years_mean_survives_one_missing_month_but_waits_for_december(server, pull):
    months = [date(year, month, 1) for year in (2023, 2024, 2025) for month in range(1, 13)]
    absent = (date(2023, 5, 1), date(2023, 6, 1), date(2024, 10, 1), date(2025, 12, 1))
    server.published.series["fred.series"]["CPIAUCNS"] = {
        day: 2.0 + (day.month == 1) * 11 for day in months if day not in absent
    }
    found = contents(pull("consumer_price_index"))
    assert found["national/consumer_price_index/annual"] == {"US": {date(2024, 1, 1): 3.0}}
