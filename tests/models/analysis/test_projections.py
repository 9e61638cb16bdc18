"""Local projections on simulated indices with a planted effect."""

from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

from cyclescope.catalog.errors import CyclescopeError
from cyclescope.catalog.places import states
from cyclescope.models.analysis.projections import local_projections

STATES = [code for code in states() if code != "DC"]

THURSDAY, SATURDAY = date(2020, 4, 16), date(2020, 4, 18)
EFFECT = 2 * 0.6 ** np.arange(5)


def economy(seed):
    """States that fell further two weeks before get more, and the noise grows with the treatment."""
    random = np.random.default_rng(seed)
    earlier, shock = random.normal(size=(2, 50))
    treatment = 7 - 0.5 * shock + random.normal(0, 0.5, 50)
    noise = random.normal(0, 0.3, (50, 5)) * (0.3 + np.abs(treatment - 7))[:, None]
    after = np.outer(treatment, EFFECT) + (2 * shock + earlier)[:, None] + noise
    dates = [SATURDAY + timedelta(weeks=week) for week in (-7, -2, *range(5))]
    values = np.column_stack([earlier, shock, after])
    indices = pl.DataFrame({"entity": np.repeat(STATES, 7), "date": dates * 50, "value": values.ravel()})
    return indices, dict(zip(STATES, treatment, strict=True))


def test_a_planted_effect_is_recovered_and_the_bands_cover():
    rows = pl.concat(local_projections(*economy(seed), THURSDAY, 4) for seed in range(120))
    truth = np.r_[EFFECT, EFFECT.cumsum()]
    np.testing.assert_allclose(rows["effect"].to_numpy().reshape(-1, 10).mean(axis=0), truth, atol=0.07)
    rows = rows.with_columns(truth=np.tile(truth, 120))
    assert rows.select(pl.col("truth").is_between("lower", "upper").mean()).item() == pytest.approx(0.9, abs=0.04)
    assert rows.select(pl.col("truth").is_between("lower_68", "upper_68").mean()).item() == pytest.approx(
        0.68, abs=0.06
    )


def test_without_the_controls_the_effect_is_lost():
    assert local_projections(*economy(0), THURSDAY, 0, control_weeks=())["effect"][0] < EFFECT[0] - 1


def test_the_estimates_equal_textbook_algebra():
    indices, treatment = economy(0)
    values = indices["value"].to_numpy().reshape(50, 7)
    design, outcome = (
        np.column_stack([list(treatment.values()), np.ones(50), values[:, :2]]),
        values[:, 2:5].sum(axis=1),
    )
    solver = np.linalg.pinv(design)
    residuals = (outcome - design @ solver @ outcome) / (1 - np.diag(design @ solver))
    row = local_projections(indices, treatment, THURSDAY, 4).filter(response="cumulative", horizon=2).row(0, named=True)
    assert (row["effect"], row["standard_error"]) == pytest.approx(
        (solver[0] @ outcome, np.linalg.norm(solver[0] * residuals))
    )
    assert row["date"] == date(2020, 5, 2)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"horizon": 5}, "longest horizon with all states is 4"),
        ({"horizon": -1}, "horizon must be"),
        ({"control_weeks": [0]}, "weeks before the treatment"),
        ({"control_weeks": [3]}, r"2020-03-28 \(a control\)"),
        ({"day": date(2021, 1, 1)}, "outside the indices"),
        ({"treatment": dict.fromkeys(STATES, 3.0)}, "same in every state"),
        ({"treatment": dict.fromkeys(STATES, 0.0) | {"OH": 1.0}}, "rest on OH alone"),
        ({"treatment": dict.fromkeys(STATES, 0.0) | {"OH": np.inf}}, "not a finite number for OH"),
        ({"treatment": {"CA": 1.0, "TX": 2.0}}, "need 10 states"),
        ({"treatment": economy(0)[1] | {"DC": 1.0}}, "no index for DC"),
    ],
)
def test_what_cannot_be_estimated_is_explained(changes, message):
    indices, treatment = economy(0)
    with pytest.raises(CyclescopeError, match=message):
        local_projections(indices, **{"treatment": treatment, "day": THURSDAY, "horizon": 4} | changes)
