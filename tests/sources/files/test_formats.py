"""Workbooks, Parquet, the quick way through clean files, and the limits."""

import io
import zipfile
from datetime import date

import openpyxl
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cyclescope.catalog.errors import InputError
from cyclescope.sources.files import limits
from cyclescope.sources.files.clean import clean_readings
from cyclescope.sources.files.settings import ReadSettings
from tests.sources.files.reading import values, workbook

LONG = [["entity", "date", "value"], ["CA", date(1880, 12, 31), 1.2345678901234e-7], ["CA", date(1990, 12, 31), 2]]


def test_a_workbook_keeps_every_digit_and_dates_before_1900(read):
    assert values(read(workbook(Data=LONG))) == {"CA 1880": 1.2345678901234e-7, "CA 1990": 2}


def test_the_sheet_with_the_table_is_found(read):
    notes = [["About these data"], ["Revised", 2020], ["Contact", "the library"]]
    assert len(values(read(workbook(Notes=notes, Data=LONG, Empty=[])))) == 2


def test_two_sheets_of_tables_need_a_choice(read):
    book = workbook(Old=LONG, New=[["State", 1900], ["Ohio", 5]])
    with pytest.raises(InputError, match=r"set sheet .* 'Old', 'New'"):
        read(book)
    assert values(read(book, sheet="new")) == values(read(book, sheet="2")) == {"OH 1900": 5}


def test_a_sheet_with_a_fault_is_not_passed_over_for_another(read):
    faulty = [["State", 1900, "19O1", 1902], ["Ohio", 5, 6, 7], ["Iowa", 5, 6, 7]]
    with pytest.raises(InputError, match="set sheet"):
        read(workbook(Main=faulty, Extract=LONG))


def test_an_error_cell_is_named_by_its_address(read):
    rows = [[], [None, "State", None, 1900, 1901], [None, "Ohio", None, "#N/A", "#DIV/0!"]]
    with pytest.raises(InputError, match="cell E3: '#ERROR!'"):
        read(workbook(Data=rows))


def test_parquet(read):
    file = io.BytesIO()
    pl.DataFrame(LONG[1:], schema=LONG[0], orient="row").write_parquet(file)
    assert values(read(file.getvalue())) == {"CA 1880": 1.2345678901234e-7, "CA 1990": 2}


CLEAN_ROWS = st.lists(
    st.tuples(
        st.sampled_from(["CA", "TX", "ND", "US", "DAKOTA"]),
        st.sampled_from([date(year, month, 1) for year in (1899, 2020, 2021) for month in (1, 2, 7)]),
        st.sampled_from([0, 12, 1950, 120, -3.5, 1.234, "1.230", 1e-07, 123456.75]),
        st.sampled_from([date(2022, 1, 5), date(2022, 3, 9)]),
    ),
    min_size=1,
    max_size=8,
)


@given(rows=CLEAN_ROWS, width=st.sampled_from([3, 4]), frequency=st.sampled_from([None, "monthly", "annual"]))
def test_the_quick_way_and_the_general_way_agree(read, rows, width, frequency):
    text = "".join(",".join(map(str, row[:width])) + "\n" for row in [("entity", "date", "value", "vintage"), *rows])

    def outcome(content):
        try:
            table = read(content, level="state", frequency=frequency)
        except InputError as error:
            return str(error)
        return table.observations.rows(), table.frequency, table.findings.notices, table.findings.tally()

    assert clean_readings(f"{text}\n\n".encode(), ReadSettings()) is None
    assert outcome(text) == outcome(f"{text}\n\n")


def test_a_clean_file_takes_the_quick_way():
    assert clean_readings(b"entity,date,value\r\nCA,2020-01-01,1.5\r\n", ReadSettings(level="state")) is not None


@pytest.mark.parametrize(("limit", "unit"), [("FILE_BYTES", "bytes"), ("ROWS", "rows"), ("CELLS", "cells")])
def test_limits_on_text(read, monkeypatch, limit, unit):
    monkeypatch.setattr(limits, limit, 2)
    with pytest.raises(InputError, match=f"{unit}; the limit is 2"):
        read("entity,date,value\nCA,2020-01-01,1\nCA,2021-01-01,2\n")


def test_a_workbook_too_large_to_unpack(read, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 1000)
    with pytest.raises(InputError, match="when unpacked"):
        read(workbook(Data=LONG))


def test_one_far_off_cell_is_refused_before_it_is_loaded(read):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(file)
    with pytest.raises(InputError, match="cells; the limit"):
        read(file.getvalue())


def test_a_zip_is_not_a_workbook(read):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("table.csv", "entity,date,value\n")
    with pytest.raises(InputError, match="Unpack it"):
        read(file.getvalue())
