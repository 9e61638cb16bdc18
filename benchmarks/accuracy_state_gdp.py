"""The record of state_gdp on real data: `python -m benchmarks.accuracy_state_gdp [ranks] [lags] [vintages] [--all]`.

Without `--all` the backtests keep to the origin 31 or 32 days after each quarter.
"""

from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl
from scipy.stats import spearmanr

from benchmarks.arguments import parser_for
from benchmarks.backtests import real_backtest
from benchmarks.inputs import real_inputs
from cyclescope.catalog.calendars import date_of
from cyclescope.catalog.places import NATION
from cyclescope.models.indices.recipe import recipe_of

YEAR = pl.col("target_date").dt.year()
SPANS = {
    "2014-24 without 2020": YEAR.is_between(2014, 2024) & (YEAR != 2020),
    "2014-19": YEAR.is_between(2014, 2019),
    "2020": YEAR == 2020,
    "2021-25": YEAR >= 2021,
}


def rmse(column: str) -> pl.Expr:
    return (pl.col(column) - pl.col("actual")).pow(2).mean().sqrt()


def scores(rows: pl.DataFrame) -> pl.DataFrame:
    """Means over the states, by span and horizon."""
    states = rows.filter(pl.col("entity") != NATION)
    return pl.concat(
        states.filter(within)
        .group_by("horizon", "entity")
        .agg(
            rmse=rmse("forecast"),
            over_nation=rmse("forecast") / rmse("benchmark"),
            over_ar=rmse("forecast") / rmse("recursive_benchmark"),
            in_90=pl.col("actual").is_between("lower", "upper").mean(),
            in_70=pl.col("actual").is_between("lower_70", "upper_70").mean(),
        )
        .group_by("horizon")
        .agg(pl.exclude("entity").mean())
        .sort("horizon")
        .select(pl.lit(span).alias("targets"), pl.all())
        for span, within in SPANS.items()
    )


def withheld(members: dict, quarters: range) -> pl.DataFrame:
    """For each quarter, growth over the year in it and the two before, without the states' GDP of those three."""
    join, records = recipe_of(members[NATION].definition).join, []
    states = [entity for entity in members if entity != NATION]
    gdp = {
        e: dict(members[e].indicators.filter(variable="real_gdp").select("date", "value").iter_rows()) for e in states
    }
    jobs = {
        e: dict(
            members[e]
            .indicators.filter(variable="nonfarm_employment")
            .group_by(pl.col("date").dt.truncate("1q"))
            .agg(pl.col("value").exp().mean())
            .iter_rows()
        )
        for e in states
    }
    for quarter in quarters:
        days = date_of(np.arange(quarter - 6, quarter + 2), "quarterly").tolist()
        if days[6] not in gdp[states[0]]:
            break
        known = {}
        for entity, inputs in members.items():
            is_withheld = (pl.col("variable") == "real_gdp") & (pl.col("date") >= days[4]) & (entity != NATION)
            known[entity] = replace(inputs, indicators=inputs.indicators.filter(pl.col("date") < days[7], ~is_withheld))
        shares = join(known).shares
        for step in range(3):
            day, year_before = days[4 + step], days[step]
            truth = np.array([100 * (gdp[e][day] / gdp[e][year_before] - 1) for e in states])
            rival = [gdp[e][days[3]] * jobs[e][day] / jobs[e][days[3]] / gdp[e][year_before] for e in states]
            made = pl.concat(shares[e].tables["yearly"].filter(target_date=day) for e in states)
            records.append(
                {
                    "target_date": day,
                    "quarters_unpublished": step + 1,
                    "model": spearmanr(made["forecast"], truth)[0],
                    "carried_by_payrolls": spearmanr(rival, truth)[0],
                    "in_90": ((made["lower"] <= truth) & (made["upper"] >= truth)).mean(),
                }
            )
    return pl.DataFrame(records)


def ranks(members: dict, quarters: range) -> None:
    rows = withheld(members, quarters).filter(YEAR >= 2014)
    for span, within in {
        "2014-25 without 2020-21": ~YEAR.is_in([2020, 2021]),
        "2014-19": YEAR < 2020,
        "2022-25": YEAR > 2021,
    }.items():
        chosen = rows.filter(within).drop("target_date")
        print(span, chosen.group_by("quarters_unpublished").mean().sort("quarters_unpublished"), chosen.mean())


def main(tiny: bool, parts: list[str], every_origin: bool) -> None:
    entities, first, last = (["OH"], date(2019, 1, 1), date(2019, 1, 1)) if tiny else (None, date(2014, 1, 1), None)
    pl.Config(tbl_rows=40, float_precision=3, tbl_hide_dataframe_shape=True, tbl_hide_column_data_types=True)
    if "ranks" in parts:
        ranks(real_inputs("state_gdp"), range(49 * 4, 49 * 4 + 1) if tiny else range(44 * 4, 56 * 4))
    for mode in ("lags", "vintages"):
        if mode in parts:
            keep = None if every_origin else lambda day: day.month % 3 == 2
            rows = real_backtest("state_gdp", entities, first, last, vintages=mode == "vintages", keep=keep)
            print(mode, scores(rows), sep="\n")


if __name__ == "__main__":
    parser = parser_for(__doc__)
    parser.add_argument("parts", nargs="*", default=["ranks", "lags", "vintages"])
    parser.add_argument("--all", action="store_true", dest="every_origin")
    main(**vars(parser.parse_args()))
