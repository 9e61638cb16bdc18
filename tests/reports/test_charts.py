import base64
import re
import zlib
from datetime import date
from itertools import combinations

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cyclescope.catalog.places import states
from cyclescope.reports import text
from cyclescope.reports.blocks import Key
from cyclescope.reports.charts import axes, colours
from cyclescope.reports.charts.heat import heat_map
from cyclescope.reports.charts.plot import HEIGHT, WIDTH, Band, Line, Spans, Stack, plot
from cyclescope.reports.charts.tiles import PLACES
from cyclescope.reports.history import History, national_recessions
from cyclescope.reports.snapshot import Snapshot
from cyclescope.reports.store import Store
from cyclescope.warehouse.home import reading


def years(count):
    return pl.Series([date(2000 + n, 1, 1) for n in range(count)])


def read_off(chart, mark):
    """The values that a reader would take from the axis labels."""
    low, high = (float(chart.y_ticks[end].label.replace("−", "-").replace(",", "")) for end in (0, -1))
    down = np.array(re.findall(r"-?\d+", mark.path.replace("h0", "")), dtype=float)[1::2]
    return high - down / HEIGHT * (high - low)


@given(st.lists(st.integers(-10_000, 10_000), min_size=2, max_size=30), st.sampled_from([1e-4, 1, 1e5]), st.booleans())
def test_a_line_can_be_read_off_its_axis(numbers, unit, zero):
    values = np.array(numbers) * float(unit)
    chart = plot("", "", [Line(years(len(values)), pl.Series(values))], zero=zero)
    np.testing.assert_allclose(read_off(chart, chart.marks[0]), values, atol=(np.abs(values).max() or 1) / 300)
    assert len({tick.label for tick in chart.y_ticks}) == len(chart.y_ticks) <= 8


def test_a_band_of_one_period_can_be_seen():
    lower, upper = (pl.Series([None] * 9 + [edge]) for edge in (1.0, 3.0))
    chart = plot("", "", [Band(years(10), lower, upper)])
    across = np.array(re.findall(r"\d+", chart.marks[0].path), dtype=float)[::2]
    assert np.ptp(across) > WIDTH / 100 and across.max() <= WIDTH
    np.testing.assert_allclose(read_off(chart, chart.marks[0]), [3, 3, 1, 1], atol=0.01)


def test_a_shaded_span_starts_at_its_years_tick_and_an_open_one_runs_to_the_edge():
    chart = plot("", "", [Spans([(date(2010, 1, 1), None)], "Recession"), Line(years(25), pl.Series(range(25)))])
    left, right = map(int, re.match(r"M(\d+) 0H(\d+)", chart.shades[0].path).groups())
    tick = next(tick for tick in chart.x_ticks if tick.label == "2010")
    assert (left, right) == (pytest.approx(tick.at * WIDTH / 100, abs=1), WIDTH)


def test_no_line_crosses_a_gap_and_nothing_is_drawn_from_nothing():
    assert plot("", "", [Line(years(5), pl.Series([1.0, 2, None, 3, 4]))]).marks[0].path.count("M") == 2
    assert plot("", "", [Line(years(2), pl.Series([None, None], dtype=pl.Float64))]) is None


def test_gains_stack_up_and_losses_down():
    parts = {Key(name, name): pl.Series([value]) for name, value in (("a", 1.0), ("b", -2.0), ("c", 3.0))}
    chart = plot("", "", [Stack(years(1), parts)])
    spans = {mark.colour: sorted(set(read_off(chart, mark).round(1))) for mark in chart.marks}
    assert spans == {"a": [0, 1], "b": [-2, 0], "c": [1, 4]}


def test_a_value_that_is_cropped_is_named():
    values = pl.Series([*np.sin(np.arange(99)), -300])
    chart = plot("", "", [Line(years(100), values)], crop=True)
    assert chart.note == "The line runs off the scale, to −300.0 in 2099."


def test_yearly_contributions_add_up_to_the_years_mean(reported):
    with reading(reported) as connection:
        store = Store(connection)
        history = History(Snapshot(store, store.indices[0]))
        chart = history.contributions("CA", whole=True)
    means = history.values["CA"].group_by(pl.col("date").dt.year()).agg(pl.col("value").mean()).sort("date")
    np.testing.assert_allclose(read_off(chart, chart.marks[-1]), means["value"], atol=0.01)


def test_the_recession_of_spring_2020_is_drawn_before_an_annual_value_of_2020(reported):
    with reading(reported) as connection:
        weekly = Store(connection).indices[0]
    assert national_recessions(weekly).spans[-1] == (date(2020, 2, 1), date(2020, 4, 1))
    start, end = national_recessions(weekly.model_copy(update={"frequency": "annual"})).spans[-1]
    assert date(2019, 7, 1) < start < end < date(2020, 1, 1)


def test_a_heat_map_puts_each_value_in_its_row_and_year_and_leaves_gaps_white(reported):
    with reading(reported) as connection:
        index = Store(connection).indices[0]
    values = pl.DataFrame(
        {"entity": ["CA", "CA", "TX", "CA"], "date": years(5)[[0, 1, 2, 4]], "value": [-1.0, 1, 1, -1]}
    )
    chart = heat_map("", "", index, values, colours.Scale(("#000000", "#111111"), [0], ["0"]), ["TX", "NY", "CA"])
    image = base64.b64decode(chart.image.split(",")[1])
    pixels = np.frombuffer(zlib.decompressobj().decompress(image.split(b"IDAT")[1]), np.uint8).reshape(2, -1)[:, 1:]
    assert [row.text for row in chart.rows] == ["Texas", "California"]
    assert pixels.tolist() == [[2, 2, 1, 2, 2], [0, 1, 2, 2, 0]]


@given(st.integers(-40_000, 30_000), st.integers(40, 60_000))
def test_time_ticks_fit_a_phone(first, days):
    ticks = axes.time_ticks(first, first + days)
    assert 1 <= len(ticks) <= 8 and all(0 <= tick.at <= 100 for tick in ticks)


def test_every_state_has_a_tile_of_its_own():
    assert set(PLACES) == set(states()) and len(set(PLACES.values())) == len(PLACES)


def test_the_diverging_colours_stay_apart_without_red_or_green_cones():
    # Viénot, Brettel and Mollon's (1999) projections of linear RGB.
    protanopia = [[0.11238, 0.88762, 0], [0.11238, 0.88762, 0], [0.00401, -0.00401, 1]]
    deuteranopia = [[0.29275, 0.70725, 0], [0.29275, 0.70725, 0], [-0.02234, 0.02234, 1]]
    for palette in (colours.diverging(np.ones(1)).colours, colours.CATEGORIES):
        linear = (np.array([list(bytes.fromhex(colour[1:])) for colour in palette]) / 255) ** 2.2
        for vision in (protanopia, deuteranopia):
            seen = 255 * (linear @ np.array(vision).T).clip(0, 1) ** (1 / 2.2)
            assert min(np.linalg.norm(a - b) for a, b in combinations(seen, 2)) > 30


@given(st.text(), st.text())
def test_any_text_makes_a_safe_file_name_of_its_own(first, second):
    stems = [text.file_stem(name, "[A-Z0-9-]{1,20}") for name in (first, second)]
    assert re.fullmatch(r"[A-Za-z0-9_-]{1,50}", stems[0])
    assert (stems[0].lower() == stems[1].lower()) == (first == second)
