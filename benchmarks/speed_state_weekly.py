"""A whole sweep of the weekly sampler against one draw of statsmodels' simulation smoother, on simulated data."""

import time

import numpy as np
from statsmodels.tsa.statespace.simulation_smoother import SIMULATION_STATE

from benchmarks.arguments import parser_for
from benchmarks.weekly_peer import state_space
from benchmarks.weekly_simulation import simulate_panel
from cyclescope.models.estimators.weekly.fit import WeeklyOptions, estimate
from cyclescope.models.estimators.weekly.layout import Parameters

WEEKS = 1774
FREQUENCIES = ("weekly",) * 9 + ("monthly",) * 9 + ("quarterly",) * 3


def seconds(action):
    """Only this thread's time counts, since idle BLAS threads spin."""
    start = time.thread_time()
    result = action()
    return time.thread_time() - start, result


def main(tiny):
    weeks, sweeps = (120, 100) if tiny else (WEEKS, None)
    rng, count = np.random.default_rng(0), len(FREQUENCIES)
    truth = Parameters(
        factor_ar=np.array([0.9, 0.05, 0.02, 0.02]),
        factor_variance=np.array(1.0),
        loadings=rng.uniform(0.05, 0.15, count),
        error_ar=np.tile([0.8, 0.05, 0.03, 0.02], (count, 1)),
        error_variances=rng.uniform(0.03, 0.15, count),
    )
    panel, _, _ = simulate_panel(weeks, FREQUENCIES, truth, rng)
    model = state_space(panel, truth)
    smoother = model.simulation_smoother(SIMULATION_STATE)
    peer = min(seconds(smoother.simulate)[0] for _ in range(4))
    print(f"statsmodels, {model.k_states} states: {1000 * peer:.0f} ms a draw of the states alone (best of 4)")
    del model, smoother
    seed = np.random.SeedSequence(0)
    estimate(panel, WeeklyOptions(sweeps=100), seed)  # compiles
    for shocks in ("gaussian", "fat_tailed"):
        spent, result = seconds(
            lambda shocks=shocks: estimate(panel, WeeklyOptions(shocks=shocks, sweeps=sweeps), seed)
        )
        print(
            f"cyclescope, {shocks} shocks: {1000 * spent / result.sweeps:.3f} ms a sweep, set-up and summaries "
            f"included; {peer * result.sweeps / spent:.0f} times faster; {result.effective_sample_size / spent:.0f} "
            f"effective draws a second for the slowest quantity; R-hat {result.r_hat:.3f}"
        )


if __name__ == "__main__":
    main(**vars(parser_for(__doc__).parse_args()))
