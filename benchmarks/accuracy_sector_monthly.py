"""The sector nowcasts against their benchmarks on the real data, and the iterations that each EM method needs."""

import time
from datetime import date

import numpy as np
import polars as pl

from benchmarks.arguments import parser_for
from benchmarks.backtests import backtest_tables
from benchmarks.inputs import estimate, real_delivery, real_inputs
from cyclescope.catalog.places import NATION
from cyclescope.models.estimators.monthly.fit import FitOptions, fit_panel

INDEX = "sector_monthly"
FEW = ["31-33"]


def nowcasts(model, vintages, tiny):
    started = time.process_time()
    last = date(2021, 4, 1) if vintages or tiny else None  # the vintages end before the latest targets
    fewer = {"entities": FEW, "first": date(2019, 1, 1), "keep": lambda day: day.month % 3 == 0} if tiny else {}
    tables = backtest_tables(real_delivery().feeds, INDEX, last=last, vintages=vintages, nowcast=model, **fewer)
    print(f"{tables['marts.backtests'].height:,} forecasts in {time.process_time() - started:.0f} s of CPU")
    scores = tables["marts.backtest_scores"]
    sectors, pooled = scores.filter(pl.col("entity") != NATION), pl.col("horizon").is_null()
    ratio, significant = pl.col("rmse_ratio"), pl.col("dm_p_value") < 0.05
    summary = sectors.group_by("against", "period").agg(
        last_target=pl.col("last_target").max(),
        pooled=ratio.filter(pooled).mean(),
        worst_sector=ratio.filter(pooled).max(),
        mean_of_horizons=ratio.filter(~pooled).mean(),
        better=(significant & (ratio < 1)).sum(),
        worse=(significant & (ratio > 1)).sum(),
        coverage=pl.col("coverage").filter(pooled).mean(),
        coverage_70=pl.col("coverage_70").filter(pooled).mean(),
    )
    print("Mean of the sectors' RMSE ratios; better and worse count sectors and horizons that differ at 5%")
    print(summary.sort("against", "period"))
    print(scores.filter(pooled, entity=NATION).select("entity", "against", "period", "rmse_ratio"))


def iterations(entities):
    """Each method's steps from one start until it is within 0.01 of the best log likelihood, where all get there."""
    methods, inputs, counts = ("plain", "adaptive", "accelerated"), real_inputs(INDEX, entities), []
    for one in inputs.values():
        panel = estimate(one).fit.panel
        start = fit_panel(panel, FitOptions(aggregation="average", method="plain", max_iterations=1)).parameters
        fits = [fit_panel(panel, FitOptions(aggregation="average", method=method), start) for method in methods]
        if any(fit.notes or fit.degeneracy for fit in fits):  # started again under other bounds
            continue
        paths = [fit.log_likelihoods for fit in fits]
        goal = max(path[-1] for path in paths) - 0.01
        if all(path[-1] >= goal for path in paths):
            counts.append([int(np.argmax(path >= goal)) for path in paths])
    table = np.array(counts)
    print(f"All methods reach the same likelihood for {len(table)} of {len(inputs)} indices.")
    print(f"Adaptive EM needs fewer iterations than plain EM for {(table[:, 1] < table[:, 0]).sum()} of them.")
    for method, column in zip(methods, table.T, strict=True):
        print(f"{method}: median {np.median(column):.0f} iterations, {column.sum()} in all")


def main(tiny, measure, vintages):
    with pl.Config(tbl_rows=-1, tbl_cols=-1, tbl_width_chars=160, float_precision=3, tbl_formatting="NOTHING"):
        iterations(FEW if tiny else None) if measure == "iterations" else nowcasts(measure, vintages, tiny)


if __name__ == "__main__":
    parser = parser_for(__doc__)
    parser.add_argument("measure", nargs="?", default="bridge", choices=["bridge", "factor", "iterations"])
    parser.add_argument("--vintages", action="store_true")
    main(**vars(parser.parse_args()))
