"""CPU time to estimate a sector, beside statsmodels' DynamicFactorMQ.

The two treat quarterly series differently, so both get the monthly ones alone: then they fit the same model.
The panels are balanced, because statsmodels' starting values fail on these ragged ones.
"""

import time
import warnings
from dataclasses import replace
from functools import partial

import polars as pl
from statsmodels.tsa.statespace.dynamic_factor_mq import DynamicFactorMQ

from benchmarks.arguments import parser_for
from benchmarks.inputs import estimate, real_inputs
from cyclescope.models.indices.recipe import fit_entity

ENTITIES = ["21", "31-33", "44-45", "US"]


def timed(function, *arguments):
    started = time.process_time()
    result = function(*arguments)
    return result, time.process_time() - started


def peer(values, **options):
    with warnings.catch_warnings(action="ignore"):
        return DynamicFactorMQ(values, factors=1, factor_orders=1, idiosyncratic_ar1=True).fit(disp=False, **options)


def main(tiny):
    inputs = real_inputs("sector_monthly", ["US"] if tiny else None, remove_outliers=False)
    fit_entity(inputs["US"])  # compile first
    print(f"All {len(inputs)} indices with nowcasts: {sum(timed(fit_entity, one)[1] for one in inputs.values()):.2f} s")
    for entity in inputs if tiny else ENTITIES:
        monthly = inputs[entity].indicators.filter(
            pl.col("frequency") == "monthly", pl.col("variable") != "continued_claims"
        )
        monthly = monthly.filter(pl.len().over("date") == pl.col("variable").n_unique())
        ours, seconds = timed(estimate, replace(inputs[entity], indicators=monthly))
        theirs, peer_seconds = timed(partial(peer, maxiter=2) if tiny else peer, ours.fit.panel.values)
        print(
            f"{entity}: {1000 * seconds:.0f} ms against {1000 * peer_seconds:.0f} ms, {peer_seconds / seconds:.0f} "
            f"times faster; log likelihood {ours.fit.log_likelihood:.1f} against {theirs.llf:.1f}"
        )


if __name__ == "__main__":
    main(**vars(parser_for(__doc__).parse_args()))
