"""Wall time for the same fits on one thread and on two, on the simulated sample. Run it on an idle machine."""

import time
from concurrent.futures import ThreadPoolExecutor

from benchmarks.arguments import parser_for
from benchmarks.inputs import sample_inputs
from cyclescope.catalog.definitions import load_index
from cyclescope.models.indices.recipe import fit_entity

# Enough of them that one thread's wait for the other's last fit is a small part, as in a whole run.
ENTITIES = {"state_weekly": 4, "metro_monthly": 30, "state_annual": 30}


def seconds(inputs, threads):
    started = time.perf_counter()
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(fit_entity, inputs))
    return time.perf_counter() - started


def main(tiny):
    for index, count in ENTITIES.items():
        inputs = list(sample_inputs(index, load_index(index).entities()[: 1 if tiny else count], quick=tiny).values())
        fit_entity(inputs[0])  # compiles
        one, two = seconds(inputs, 1), seconds(inputs, 2)
        print(f"{index}, {len(inputs)} entities: {one:.1f} s on one thread, {two:.1f} s on two, {one / two:.2f} times")


if __name__ == "__main__":
    main(**vars(parser_for(__doc__).parse_args()))
