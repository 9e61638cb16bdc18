"""Whatever is read, the outcome is a sound table or our own error."""

import io
import random
from contextlib import suppress

import polars as pl
import pytest

from cyclescope.catalog.errors import InputError
from cyclescope.catalog.feeds import OBSERVATION_SCHEMA
from cyclescope.sources.files.folder import read_folder
from cyclescope.sources.files.keyed import read_keyed_table
from tests.sources.files.reading import workbook
from tests.sources.files.test_layouts import LAYOUTS, SEVERAL

ROUNDS = 400
PIECES = [
    *',;\t|"\n\r .-()*/\\=#\x00²٣½', "    ", "....", "NA", "(1)", "1O5", "1e999", "9" * 400, "Ohio", "Total",
    "US", "NY,E",
    "state", "year", "date", "month", "quarter", "day", "value", "vintage", "1900", "1901", "1919-20", "7/71", "1/2/03",
    "Jan", "Q1", "2020-02-30", "2020-01-04", "43831", "0", "31-33", "31080", "1,234", "1.234,5", "sep=;\n",
]  # fmt: skip
SETTINGS = {
    "level": ["state", "metro", "sector", "national"],
    "frequency": ["daily", "weekly", "monthly", "annual"],
    "bad_cells": ["skip"],
    "unknown_entities": ["skip"],
    "districts": ["sum"],
    "date_order": ["dmy", "ymd"],
    "decimal_mark": ["comma"],
    "split_years": ["last"],
    "first_year": [1600, 2100],
    "lines": ["2-", "1,3-4"],
    **dict.fromkeys(["entity_column", "date_column", "value_column", "sheet"], ("1", "2", "C", "year", "²")),
    **dict.fromkeys(
        ["table_entity", "table_date", "row_filter", "encoding", "separator", "skip_columns"], (*PIECES, "state=oh")
    ),
}
MANIFEST = "file,level,variable,frequency,unit,seasonally_adjusted,priority,source\na.csv,state,gdp,annual,$,no,1,BEA\n"


def damaged(text, chance):
    for _ in range(chance.randint(1, 5)):
        start = chance.randrange(len(text) + 1)
        text = text[:start] + chance.choice(["", *PIECES]) + text[start + chance.choice([0, 0, 1, 4, 30]) :]
    return text


def random_table(chance):
    separator, width = chance.choice([",", ";", "\t", " ", "   "]), chance.randint(1, 5)
    return "\n".join(separator.join(chance.choices(PIECES[18:], k=width)) for _ in range(chance.randint(1, 6)))


def is_read(read, content, **settings):
    try:
        observations = read(content, **settings).observations
    except InputError:
        return False
    assert observations.schema == OBSERVATION_SCHEMA
    assert observations.height and observations["value"].is_finite().all()
    assert not observations.drop("value").is_duplicated().any()
    return True


@pytest.mark.parametrize("seed", range(3))
def test_damaged_text(read, seed):
    chance = random.Random(seed)
    samples = [*LAYOUTS.values(), *(text for text, _, _ in SEVERAL.values())]
    outcomes = set()
    for _ in range(ROUNDS):
        text = damaged(chance.choice(samples), chance) if chance.random() < 0.7 else random_table(chance)
        settings = {
            name: chance.choice(SETTINGS[name]) for name in chance.sample(list(SETTINGS), chance.choice([0, 1, 3]))
        }
        outcomes.add(is_read(read, text, **settings))
    assert outcomes == {True, False}


def test_damaged_binary_files(read):
    chance, parquet = random.Random(0), io.BytesIO()
    pl.DataFrame({"state": ["OH", "IA"], "year": [1900, 1900], "value": [1.5, 2]}).write_parquet(parquet)
    samples = [parquet.getvalue(), workbook(Data=[["State", 1900], ["Ohio", 5]])]
    outcomes = set()
    for _ in range(ROUNDS // 2):
        raw = bytearray(chance.choice([*samples, chance.randbytes(200)]))
        raw[chance.randrange(len(raw))] = chance.randrange(256)
        outcomes.add(is_read(read, bytes(raw[: chance.choice([None, None, 100])])))
    assert outcomes == {True, False}


def test_damaged_manifests_and_keyed_tables(tmp_path):
    chance, feeds = random.Random(0), []
    (tmp_path / "a.csv").write_text("entity,date,value\nCA,2020-01-01,1\n")
    for _ in range(ROUNDS):
        (tmp_path / "manifest.csv").write_bytes(damaged(MANIFEST, chance).encode())
        (tmp_path / "k.csv").write_bytes(damaged("state,date,value\nOhio,2020Q1,1.5\nIowa,2020Q2,2\n", chance).encode())
        with suppress(InputError):
            feeds += read_folder(tmp_path).feeds
        with suppress(InputError):
            read_keyed_table(tmp_path / "k.csv", {"state": "state", "date": "date", "value": "number"})
    assert 0 < len(feeds) < ROUNDS


def test_damaged_xls_files(read, shared, capfd):
    chance, sound = random.Random(0), (shared / "tables" / "f2_2001_12_31.xls").read_bytes()
    for _ in range(20):
        raw = bytearray(sound)
        for _ in range(30):
            raw[chance.randrange(8, len(raw))] = chance.randrange(256)
        is_read(read, bytes(raw), value_column="B", districts="sum")
    assert "panicked" not in capfd.readouterr().err
