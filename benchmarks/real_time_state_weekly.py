"""First readings of the weekly index against its final ones: as it is, with late payrolls, and beside two rivals.

`cyclescope backtest state_weekly` gives the first of these for every month. This takes every fourth month.
"""

from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl

from benchmarks.arguments import parser_for
from benchmarks.backtests import SEASONAL_CACHE, staged_history
from benchmarks.inputs import entity_inputs, real_delivery
from cyclescope.catalog.definitions import load_index
from cyclescope.catalog.places import states
from cyclescope.flows.tasks.replay import origin_days, panels_on, store_on
from cyclescope.models.forecasting.replay import Replay
from cyclescope.models.indices.recipe import backtest_of

YEAR = pl.col("date").dt.year()
IS_PAYROLLS = pl.col("variable") == "nonfarm_employment"
IS_LAST_THREE = pl.col("date").rank(descending=True).over("variable") <= 3
IS_WEEKLY = pl.col("frequency") == "weekly"
# For each, the rows that it keeps of what was known, and of the latest data.
VARIANTS = {
    "default": (True, True),
    "payrolls three months later": (~(IS_PAYROLLS & IS_LAST_THREE), True),
    "no weekly series": (~IS_WEEKLY, ~IS_WEEKLY),
}


def first_readings(
    feeds, entities, first=date(2012, 1, 1), last=date(2025, 12, 31), every=4, variants=VARIANTS, quick=False
):
    """One row for each variant, entity and origin, with the last payroll growth then known."""
    definition = load_index("state_weekly")
    history = staged_history(feeds, definition, entities)
    latest = entity_inputs(store_on(date.max, history, SEASONAL_CACHE), "state_weekly", entities, quick)
    replays = {
        name: {
            entity: Replay(backtest_of(definition), replace(own, indicators=own.indicators.filter(kept)), first, last)
            for entity, own in latest.items()
        }
        for name, (_, kept) in variants.items()
    }
    payrolls = []
    for day in [day for day in origin_days(replays["default"]) if day >= first][::every]:
        for entity, panel in panels_on(day, replays["default"], history, SEASONAL_CACHE).items():
            for name, (kept, _) in variants.items():
                replays[name][entity].forecast(day, panel.indicators.filter(kept), panel.references)
            payrolls.append((entity, day, panel.indicators.filter(IS_PAYROLLS)["value"][-1]))
    rows = pl.concat(
        replay.tables()["marts.first_readings"].with_columns(variant=pl.lit(name), entity=pl.lit(entity))
        for name, own in replays.items()
        for entity, replay in own.items()
    )
    known = pl.DataFrame(payrolls, ["entity", "origin", "known_payrolls"], orient="row")
    return rows.join(known, on=["entity", "origin"])


def with_payroll_rival(rows: pl.DataFrame) -> pl.DataFrame:
    """The last known payroll growth, on the line that best gives the final index outside 2020-21, with hindsight."""
    rivals = []
    for own in rows.filter(variant="default").partition_by("entity"):
        calm = own.filter(~YEAR.is_between(2020, 2021))
        line = np.polyfit(calm["known_payrolls"], calm["final"], 1)
        value = pl.Series(np.polyval(line, own["known_payrolls"]))
        rivals.append(own.with_columns(variant=pl.lit("last payroll growth"), value=value, lower=None, upper=None))
    return pl.concat([rows, *rivals], how="vertical_relaxed")


def scores(rows: pl.DataFrame) -> pl.DataFrame:
    """`to_default` is the distance from the default's final reading, and `revision` that from the variant's own."""
    default = rows.filter(variant="default").select("entity", "origin", default="final")
    period = (
        pl.when(YEAR < 2020)
        .then(pl.lit("2012-19"))
        .when(YEAR < 2022)
        .then(pl.lit("2020-21"))
        .otherwise(pl.lit("2022-25"))
    )
    revision = pl.col("value") - pl.col("final")
    return (
        rows.join(default, on=["entity", "origin"])
        .group_by("variant", period=period)
        .agg(
            pl.len(),
            median_revision=revision.median(),
            mean_absolute_revision=revision.abs().mean(),
            to_default=(pl.col("value") - pl.col("default")).abs().mean(),
            coverage=pl.col("final").is_between("lower", "upper").mean(),
            width=(pl.col("upper") - pl.col("lower")).median(),
        )
        .sort("period", "variant")
    )


def main(tiny, entities, every):
    codes, every = (["OH"], 120) if tiny else (entities.split(","), every)
    rows = with_payroll_rival(first_readings(real_delivery().feeds, codes, every=every, quick=tiny))
    with pl.Config(tbl_rows=-1, tbl_cols=-1, tbl_width_chars=160, float_precision=2, tbl_formatting="NOTHING"):
        print(", ".join(codes), scores(rows))


if __name__ == "__main__":
    parser = parser_for(__doc__)
    parser.add_argument("--entities", default=",".join([code for code in states() if code != "DC"][2::5]))
    parser.add_argument("--every", type=int, default=4, help="months between origins")
    main(**vars(parser.parse_args()))
