from datetime import date

import numpy as np
import polars as pl

from cyclescope.reports.pages.benchmarked import with_spline
from cyclescope.reports.site import write_report
from tests.reports.support import add, add_index, page, publishing

DAYS = [date(2024, month, day) for month in range(1, 13) for day in (7, 14, 21, 28)]
TREND = 100 * np.exp(0.001 * np.arange(48))
WEEKS = pl.DataFrame({"date": DAYS, "value": TREND + np.tile([1, -1, -1, 1], 12)}).with_columns(
    is_benchmarked=pl.col("date").dt.month() < 12, is_thin=pl.col("date").dt.month() > 9
)


def test_the_spline_sees_only_the_published_months():
    np.testing.assert_allclose(with_spline(WEEKS)["spline"], TREND[:44], rtol=1e-5)


def test_the_page_gives_the_index_beside_a_spline_and_an_ar1(home):
    own = {"index_name": "retail_weekly", "entity": "US"}
    with publishing(home) as connection:
        add_index(connection, "retail_weekly", {"US": 9.0}, level="national", periods=9, estimator="retail")
        connection.execute("update marts.indices set growth = 0.1")
        add(connection, "benchmarked_weeks", WEEKS, **own)
        add(connection, "nowcasts", [{"target_date": date(2024, 12, 1), "value": 0.52, "benchmark": -0.25}], **own)
    write_report(home)
    text = page(home, "retail_weekly.overview").text
    assert "Spline through the months" in text
    assert "shapes 8 of the 43 weeks shown" in text
    assert "+0.52 −0.25" in text
