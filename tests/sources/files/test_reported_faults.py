"""The tables in ../shared/faults, each against the result that is stated for it."""

import shutil
from datetime import date, timedelta

import pytest

from cyclescope.catalog.errors import InputError
from cyclescope.sources.files.manifest import read_manifest
from tests.sources.files.reading import messages, values

EUROPE = {"regions": {"DE": "Germany", "FR": "France", "NO": "Norway", "NA": "Namibia"}}


def months(entity, year, numbers, first=1, step=1):
    counts = (first - 1 + step * n for n in range(len(numbers)))
    days = (date(year + count // 12, count % 12 + 1, 1) for count in counts)
    return {f"{entity} {day}": number for day, number in zip(days, numbers, strict=True) if number is not None}


def weeks(entity, first, numbers):
    return {f"{entity} {first + timedelta(weeks=n)}": number for n, number in enumerate(numbers)}


def years(first, **series):
    return {f"{entity} {first + n}": number for entity, numbers in series.items() for n, number in enumerate(numbers)}


def rising(first, count, step=1):
    return [first + step * n for n in range(count)]


TAXES = years(2001, AL=[10], AK=[20], AR=[40], CA=[50], CO=[60])
SATURDAY = date(2024, 1, 6)
RIGHT = {
    "codes_not_fips_all_valid.csv": ({}, TAXES),
    "codes_not_fips.csv": ({"unknown_entities": "skip"}, TAXES | {"AZ 2001": 30}),
    "tokyo_in_utc.parquet": ({"time_zone": "Asia/Tokyo"}, months("CA", 2020, rising(101.5, 12))),
    "epoch_1904.xlsx": ({"frequency": "monthly"}, months("CA", 2020, rising(101.5, 12))),
    "week_starts.csv": ({"level": "national", "week_dates": "first"}, weeks("US", date(2024, 1, 13), rising(10, 5))),
    "multiplier_changes.csv": (EUROPE, months("DE", 2020, rising(101.5, 6) + rising(107.0005, 6))),
    "ordinal_quarters.csv": ({}, months("OH", 2015, rising(1, 4), step=3) | months("UT", 2015, rising(5, 4), step=3)),
    "yearly_read_as_quarterly.csv": ({"skip_columns": "2"}, years(1980, OH=rising(101, 4), UT=rising(51, 4))),
    "date_column_last.csv": (
        {},
        weeks("TX", SATURDAY, rising(12995, 4, -7))
        | weeks("NY", SATURDAY, rising(15015, 4, 21))
        | weeks("OH", SATURDAY, rising(9035, 4, 49)),
    ),
    "year_month_headings.csv": ({}, months("OH", 2011, rising(1, 5), 10) | months("UT", 2011, rising(6, 5), 10)),
    "label_rows.txt": ({}, years(1931, US=[100, 110, 120], AL=[10, 11, 12], GA=[30, 33, 36])),
    "census_beside_estimate.txt": ({"skip_columns": "2"}, years(1930, AL=[101, 103], GA=[202, 205])),
    "form_above_months.csv": ({"table_entity": "OH"}, months("OH", 1991, rising(100, 168))),
    "note_under_month.csv": ({"value_column": "D"}, months("OH", 2001, [10, 11]) | months("UT", 2001, [20, 21])),
    "notes_under_headings.csv": (EUROPE, months("DE", 2020, rising(101.5, 3)) | months("FR", 2020, rising(201.5, 3))),
    "eurostat_bulk.tsv": (
        EUROPE,
        months("DE", 2020, [101.2, 102.3, None, 104.1]) | months("FR", 2020, [91.2, None, 93.5, 94.1]),
    ),
    "eurostat_flags.csv": (
        EUROPE,
        months("DE", 2020, [101.2, 102.3, None, 104.1, 105.1]) | months("FR", 2020, [91.2, None, 93.5, 94.1, 95]),
    ),
    "periods.parquet": ({}, months("CA", 2010, rising(100.5, 24))),
}


@pytest.fixture
def fault(shared, read):
    return lambda name, **settings: read((shared / "faults" / "tables" / name).read_bytes(), **settings)


@pytest.mark.parametrize("name", RIGHT)
def test_the_right_result(fault, name):
    settings, expected = RIGHT[name]
    assert values(fault(name, **settings)) == pytest.approx(expected)


def test_year_and_week(fault):
    found = values(fault("year_and_week.csv", frequency="weekly"))
    assert weeks("CA", date(2020, 1, 5), rising(11.5, 52)).items() <= found.items()


def test_the_doubts_are_raised(fault):
    with pytest.raises(InputError, match="time_zone"):
        fault("tokyo_in_utc.parquet", frequency="monthly")
    with pytest.raises(InputError, match=r"skip_columns.* 2 or 3"):
        fault("yearly_read_as_quarterly.csv")
    assert "week_dates" in messages(fault("week_starts.csv", level="national"), "assumed_dates")[0]


def test_a_manifest_as_pandas_writes_it(shared, tmp_path):
    folder = shutil.copytree(shared / "australia", tmp_path / "data", ignore=shutil.ignore_patterns("manifest.csv"))
    folder.chmod(0o700)
    shutil.copyfile(shared / "faults" / "plain_manifest.csv", folder / "manifest.csv")
    assert [entry.variable for entry in read_manifest(folder)[0]][1:3] == ["employment", "job_ads"]
