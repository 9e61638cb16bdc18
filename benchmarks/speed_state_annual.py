"""One whole sweep of the annual sampler against one statsmodels simulation-smoother draw of the states alone.

The panel is simulated: 151 years of 23 series, two lags, and a twentieth of the values missing.
Only the main thread's time counts, since idle BLAS threads spin.
"""

import time

import numpy as np
import polars as pl
from statsmodels.tsa.statespace.simulation_smoother import SIMULATION_STATE, SimulationSmoother

from benchmarks.arguments import parser_for
from cyclescope.models.estimators.annual.fit import QUICK, fit_annual_index
from cyclescope.models.estimators.annual.model import Chain, Floats, calibrate, lay_out, start_chain
from cyclescope.models.estimators.annual.sampler import run_chain
from cyclescope.models.kernels.random import random_state

YEARS, SERIES, LAGS, PEER_DRAWS = 151, 23, 2, 10


def peer(values: Floats, chain: Chain) -> SimulationSmoother:
    """The model as its paper lays it out, at the chain's parameters."""
    rows = SERIES + 1
    leading = np.arange(rows) * LAGS
    model = SimulationSmoother(SERIES, rows * LAGS, rows)
    model.bind(np.ascontiguousarray(values))
    selection = np.eye(rows * LAGS)[:, leading]
    transition = np.kron(np.eye(rows), np.eye(LAGS, k=-1))
    for row, start in enumerate(leading):
        transition[start, start : start + LAGS] = chain.ar[row]
    model["design"] = np.outer(chain.loadings[1:], selection[:, 0]) + selection.T[1:]
    model["transition"], model["selection"] = transition, selection
    variances = chain.variances[:, None] * np.exp(2 * chain.log_volatility[:, LAGS:])
    # statsmodels dates a shock by the year that it leaves, and starts from the first year's state.
    model["state_cov"] = np.eye(rows)[:, :, None] * np.roll(variances, -1, axis=1)
    model.initialize_known(np.zeros(rows * LAGS), transition @ transition.T + selection * variances[:, 0] @ selection.T)
    return model


def main(tiny: bool) -> None:
    repeats, sweeps, burn_in = (1, 70, 20) if tiny else (5, 7000, 2000)
    rng = np.random.default_rng(0)
    values = 0.7 * rng.normal(size=(YEARS, 1)) + 0.7 * rng.normal(size=(YEARS, SERIES))
    values[rng.random(values.shape) < 0.05] = np.nan
    data, priors = lay_out(values, LAGS), calibrate(values, LAGS, 0, YEARS / 100, 1e-4, 0.05)
    chain, state = start_chain(data, priors), random_state(0)
    began = time.thread_time()
    run_chain(state, data, priors, chain, 10, 0)
    print(f"compiling or loading: {time.thread_time() - began:.1f} s")
    smoother = peer(values, chain).simulation_smoother(simulation_output=SIMULATION_STATE)
    ours, theirs = [], []
    for _ in range(repeats):
        began = time.thread_time()
        run_chain(state, data, priors, chain, sweeps, burn_in)
        ours.append((time.thread_time() - began) / sweeps)
        began = time.thread_time()
        for _ in range(PEER_DRAWS):
            smoother.simulate()
        theirs.append((time.thread_time() - began) / PEER_DRAWS)
    print(f"one sweep, with its share of the bookkeeping: {1e6 * min(ours):.0f} µs")
    print(f"one statsmodels draw: {1e6 * min(theirs):.0f} µs")
    print(f"ratio: {min(theirs) / min(ours):.0f}")
    data_frame = pl.DataFrame(values).with_columns(date=pl.date(1871 + pl.int_range(YEARS), 1, 1))
    began = time.thread_time()
    fit = fit_annual_index(data_frame, **(QUICK if tiny else {}))
    spent = time.thread_time() - began
    print(
        f"a whole fit, two chains of {fit.sweeps} sweeps: {spent:.1f} s; {fit.effective_sample_size / spent:.0f} "
        f"effective draws a second for the slowest quantity; R-hat {fit.r_hat:.3f}"
    )


if __name__ == "__main__":
    main(**vars(parser_for(__doc__).parse_args()))
