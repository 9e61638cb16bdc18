from datetime import date

import numpy as np
import polars as pl
import pytest

from cyclescope.models.cycles.phases import Recession, without_thin
from cyclescope.models.indices.support import support_of, thin_note

MONTHS = pl.date_range(date(2020, 1, 1), date(2021, 12, 1), "1mo", eager=True)


def series(name, frequency, dates):
    return pl.DataFrame({"variable": name, "frequency": frequency, "date": dates})


def test_a_series_weighs_its_squared_loading_over_the_periods_it_covers_and_two_months_more():
    used = pl.concat([series("jobs", "monthly", MONTHS[:6]), series("pay", "quarterly", MONTHS[:18:3])])
    found = support_of(MONTHS.to_numpy(), "monthly", used, {"jobs": -1.0, "pay": 1.0})
    assert found.tolist() == pytest.approx([1] * 8 + [0.25] * 12 + [0] * 4)


def test_a_year_is_not_supported_by_the_one_before():
    years = pl.date_range(date(1900, 1, 1), date(1903, 1, 1), "1y", eager=True)
    used = pl.concat([series("crops", "annual", years), series("income", "annual", years[1:3])])
    found = support_of(years.to_numpy(), "annual", used, {"crops": 1.0, "income": 3.0})
    assert found.tolist() == pytest.approx([0.1, 1, 1, 0.1])


def test_a_benchmark_gives_full_support():
    found = support_of(MONTHS.to_numpy(), "monthly", series("sales", "monthly", MONTHS[:20]), {})
    assert found.tolist() == [1] * 22 + [0] * 2


def test_a_recession_is_cut_to_its_supported_periods():
    thin = np.array([flag == "x" for flag in "xxxxxx....xx.....xx"])
    dated = [Recession(None, 2), Recession(3, 7), Recession(8, 11), Recession(14, 17)]
    assert without_thin(dated, thin) == [Recession(5, 7), Recession(8, 9), Recession(14, None)]


def test_the_note_names_the_thin_periods():
    thin = np.isin(np.arange(24), [0, 21, 22, 23])
    assert "for 2020-01 and 2021-10 to 2021-12 rest" in thin_note(MONTHS.to_numpy(), thin, "monthly")[0]
