from datetime import date

from benchmarks.accuracy_own_monthly import australia, beside_the_mean, compared, states
from benchmarks.inputs import estimate


def test_australia_and_its_five_large_states_fit_and_the_nation_follows_gdp(shared):
    found = {entity: ours for entity, ours, *_ in compared(australia())}
    assert {"AUST", "NSW", "VIC", "QLD", "SA", "WA"} <= found.keys() and found["AUST"] >= 0.5


def test_states_with_three_indicators_do_as_well_as_their_mean(shared):
    for inputs in states(("initial_claims", "building_permits"), "AZ CO ND OH WY").values():
        ours, mean, _ = beside_the_mean(inputs)
        assert ours > mean - 0.1 > 0.2


def test_a_change_over_a_year_falls_into_2020_without_a_spike_and_stays_down(shared):
    index = dict(estimate(states(("unemployment_rate", "initial_claims"), "OH")["OH"]).index["date", "value"].rows())
    assert index[date(2020, 3, 1)] < index[date(2020, 2, 1)] and index[date(2020, 9, 1)] < -3
