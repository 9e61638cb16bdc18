from datetime import date

import numpy as np

from cyclescope.models.cycles import phases
from cyclescope.models.cycles.phases import Recession, Turn

YEARS = np.arange("2000", "2010", dtype="datetime64[Y]").astype("datetime64[D]")


def test_a_run_of_peaks_keeps_the_first_or_the_highest():
    level = np.array([0, 1, 0, 3, 0, -1, 0.0])
    assert phases.alternate([1, 3], [5]) == [Turn(1, True), Turn(5, False)]
    assert phases.alternate([1, 3], [5], level) == [Turn(3, True), Turn(5, False)]


def test_recessions_may_be_open_at_either_end():
    recessions = phases.recessions_between(phases.alternate([3, 7], [1, 5]))
    assert recessions == [Recession(None, 1), Recession(3, 5), Recession(7, None)]
    rows = phases.recession_rows(recessions, YEARS, -np.arange(10.0))
    assert rows.rows() == [
        (date(2000, 1, 1), date(2001, 1, 1), 1, -1.0),
        (date(2003, 1, 1), date(2005, 1, 1), 2, -2.0),
        (date(2007, 1, 1), None, 2, -2.0),
    ]
    assert phases.in_recession_rows(rows, YEARS).astype(int).tolist() == [0, 1, 0, 0, 1, 1, 0, 0, 1, 1]


def test_no_recession_gives_an_empty_table_of_the_same_types():
    empty = phases.recession_rows([], YEARS, np.zeros(10))
    assert empty.is_empty()
    assert empty.schema == phases.recession_rows([Recession(1, 2)], YEARS, np.zeros(10)).schema
