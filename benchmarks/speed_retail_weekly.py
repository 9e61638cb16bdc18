"""CPU time for the retail model's likelihood and gradient, against statsmodels' filter, and for a whole fit.

    python -m benchmarks.speed_retail_weekly

The data are simulated: 100 months and 8 weekly series. statsmodels' gradient is by forward differences.
"""

import time

import numpy as np
from statsmodels.tsa.statespace.kalman_filter import KalmanFilter

from benchmarks.arguments import parser_for
from cyclescope.models.estimators.retail.likelihood import estimate, likelihood_and_gradient
from cyclescope.models.estimators.retail.model import Parameters, state_space
from cyclescope.models.estimators.retail.settings import RetailOptions
from tests.models.estimators.retail.simulation import random_free, simulate, typical_parameters


def peer_gradient(free, data):
    peer = KalmanFilter(data.values.shape[1], 7 + len(data.names))
    peer.bind(data.values.copy())

    def likelihood(point):
        system = state_space(Parameters.of(point), data.turbulent)
        peer["design"], peer["transition"], peer["selection"] = system.design, system.transition, np.eye(peer.k_states)
        peer["state_intercept"], peer["state_cov"] = system.intercept, system.state_covs[0]
        peer.initialize_known(*system.first_state())
        return peer.loglike()

    here = likelihood(free)
    return here, np.array([(likelihood(free + step) - here) / 1e-7 for step in 1e-7 * np.eye(len(free))])


def timed(work, repeats):
    result, started = work(), time.process_time()
    for _ in range(repeats):
        work()
    return result, (time.process_time() - started) / repeats


def main(tiny):
    rng, settings = np.random.default_rng(0), RetailOptions(starts=1) if tiny else RetailOptions()
    series, months = (2, 40) if tiny else (8, 100)
    data, free = simulate(rng, typical_parameters(series), months)[0], random_free(rng, series)
    ours, own_seconds = timed(lambda: likelihood_and_gradient(free, data.values, data.turbulent), 50)
    theirs, peer_seconds = timed(lambda: peer_gradient(free, data), 2)
    print(f"Likelihood and gradient: {1e3 * own_seconds:.1f} ms; statsmodels {1e3 * peer_seconds:.0f} ms")
    print(f"{peer_seconds / own_seconds:.0f} times as fast; the likelihoods differ by {abs(ours[0] - theirs[0]):.0e}")
    started = time.process_time()
    estimate(data, settings, settings.starts, rng)
    print(f"The maximum from {settings.starts} starts: {time.process_time() - started:.1f} s")


if __name__ == "__main__":
    main(**vars(parser_for(__doc__).parse_args()))
