"""The Monte Carlo error of the weekly index: each week's standard deviation across seeds, on the real data."""

import numpy as np

from benchmarks.arguments import parser_for
from benchmarks.inputs import estimate, real_inputs
from cyclescope.catalog.places import states


def main(tiny: bool, entities: list[str], seeds: int, quick: bool) -> None:
    if tiny:
        entities, seeds, quick = ["OH"], 2, True
    print("entity  sweeps  converged  median week  latest  worst outside the pandemic  worst")
    for entity in entities:
        fits = [
            estimate(real_inputs("state_weekly", [entity], seed=seed, quick=quick)[entity]) for seed in range(seeds)
        ]
        errors, usual = np.std([fit.values for fit in fits], axis=0, ddof=1), ~fits[0].shocked
        print(
            f"{entity:6} {np.mean([fit.iterations for fit in fits]):7.0f} {sum(fit.converged for fit in fits):10} "
            f"{np.median(errors):12.3f} {errors[-1]:7.3f} {errors[usual].max():27.3f} {errors.max():6.3f}",
            flush=True,
        )


if __name__ == "__main__":
    parser = parser_for(__doc__)
    parser.add_argument("entities", nargs="*", default=sorted(states())[::5], help="every fifth state by default")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--quick", action="store_true")
    main(**vars(parser.parse_args()))
