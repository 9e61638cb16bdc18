"""CPU time and peak memory at one size and at ten times that size, on simulated data. It needs Linux.

Each case runs in a process of its own. A small case goes first, so that imports and compilation are not counted.
"""

import multiprocessing
import re
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl
from scipy.signal import lfilter

from benchmarks.arguments import parser_for
from cyclescope import models
from cyclescope.flows.environment import keep_history_in, prepare_command

STEPS = {"weekly": ("1w", date(1800, 1, 4)), "monthly": ("1mo", date(1700, 1, 1)), "annual": ("1y", date(1600, 1, 1))}


def simulated(frequency, length, series=8, seed=0):
    rng, (step, start) = np.random.default_rng(seed), STEPS[frequency]
    factor = lfilter([1], [1, -0.9], rng.normal(size=length))
    dates = pl.date_range(start, date(2200, 1, 1), step, eager=True).head(length)
    return pl.DataFrame({"date": dates} | {f"x{i}": factor + 2 * rng.normal(size=length) for i in range(series)})


def with_means(data, columns, every):
    """The columns become averages over longer periods, dated by each period's last row."""
    period = pl.col("date").dt.truncate(every)
    return data.with_columns(pl.when(period.is_last_distinct()).then(pl.col(c).mean().over(period)) for c in columns)


def weekly(weeks):
    slow = dict.fromkeys(["x4", "x5", "x6", "x7"], "monthly")
    models.fit_weekly_index(with_means(simulated("weekly", weeks), slow, "1mo"), slow, sweeps=2000)


def monthly(months):
    slow = dict.fromkeys(["x6", "x7"], "quarterly")
    for seed in range(10):  # the number of iterations varies with the draw
        models.fit_factor_model(with_means(simulated("monthly", months, seed=seed), slow, "1q"), slow)


def annual(years):
    models.fit_annual_index(simulated("annual", years))


def whole_run(regions):
    from cyclescope.flows.run import run_indices

    with tempfile.TemporaryDirectory() as name:
        folder, codes, variables = Path(name), [f"R{number}" for number in range(regions)], ["x0", "x1", "x2", "x3"]
        data = pl.concat(
            simulated("monthly", 300, 4, seed).with_columns(pl.col("date").dt.offset_by("300y"), entity=pl.lit(code))
            for seed, code in enumerate(codes)
        )
        for variable in variables:
            data.select("entity", "date", value=variable).write_csv(folder / f"{variable}.csv")
        listed = "".join(f"{variable}.csv,region,{variable},monthly,yes\n" for variable in variables)
        (folder / "manifest.csv").write_text(f"file,level,variable,frequency,seasonally_adjusted\n{listed}")
        lines = ['frequency = "monthly"', 'sign = "x0"', "[entities]"]
        lines += [f'{code} = "Simulated {code}"' for code in codes]
        lines += [f'[[indicators]]\nvariable = "{variable}"\ntransformation = "level"' for variable in variables]
        (folder / "simulated.toml").write_text("\n".join(lines))
        run_indices(index_files=[folder / "simulated.toml"], data=folder, home=folder / "home", quick=True)


CASES = {
    "Weekly sampler, weeks": (weekly, 120, 900),
    "Monthly EM, months": (monthly, 60, 300),
    "Annual sampler, years": (annual, 40, 60),
    "A whole run, regions": (whole_run, 2, 50),
}


def megabytes(field):
    return int(re.search(rf"{field}:\s+(\d+)", Path("/proc/self/status").read_text())[1]) / 1024


def measure(work, least, size, history):
    prepare_command()
    keep_history_in(history)
    work(least)
    Path("/proc/self/clear_refs").write_text("5")  # forgets the peak so far
    before, started = megabytes("VmRSS"), time.process_time()
    work(size)
    return time.process_time() - started, megabytes("VmHWM"), megabytes("VmHWM") - before


def main(tiny):
    spawn = multiprocessing.get_context("spawn")
    pool = ThreadPoolExecutor(1) if tiny else ProcessPoolExecutor(1, spawn, max_tasks_per_child=1)
    with tempfile.TemporaryDirectory() as history, pool:
        for title, (work, least, size) in CASES.items():
            sizes = [least] if tiny else [size, 10 * size]
            costs = [pool.submit(measure, work, least, n, Path(history)).result() for n in sizes]
            small, large = costs[0], costs[-1]
            print(
                f"{title}, {sizes[0]} and {sizes[-1]}: {small[0]:.2f} and {large[0]:.2f} s, "
                f"{large[0] / small[0]:.1f} times; "
                f"peak {small[1]:.0f} and {large[1]:.0f} MiB, of which the work added {small[2]:.0f} and {large[2]:.0f}"
            )


if __name__ == "__main__":
    main(**vars(parser_for(__doc__).parse_args()))
