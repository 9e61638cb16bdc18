import numpy as np
import pytest

from cyclescope.models.cycles.chauvet_hamilton import Call, chauvet_hamilton


@pytest.mark.parametrize(
    ("probability", "calls"),
    [
        ([0.1, 0.6, 0.66, 0.4], []),
        ([0.1, 0.6, 0.4, 0.55, 0.7, 0.4, 0.6, 0.45, 0.33, 0.3], [Call(2, 4, 6, 9)]),
        ([0.9, 0.2, 0.7], [Call(None, 0, 0, 1), Call(1, 2)]),
        ([0.1, np.nan, 0.9, np.nan, 0.1], [Call(0, 2, 2, 4)]),
    ],
    ids=["never called", "dated at the last crossings", "open at both ends", "gaps"],
)
def test_the_chauvet_hamilton_rule(probability, calls):
    assert chauvet_hamilton(np.array(probability)) == calls
