"""The news decomposition of a pool: a release moves every region, also through the others and the nation."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cyclescope.models.core.panel import Floats
from cyclescope.models.forecasting.news import MODEL, swap_effects
from cyclescope.models.forecasting.pooled.pool import Pool

Effect = tuple[str, str, float]
"""As in marts.changes: the cause, the variable and its effect."""


@dataclass(frozen=True)
class News:
    """By variable, what its revisions and its new observations did to an array of results."""

    revised: Mapping[str, Floats]
    arrived: Mapping[str, Floats]
    between: Floats
    """The results after the revisions and before the new observations."""

    def effects(self, old: tuple[int, int], new: tuple[int, int], total: float) -> list[Effect]:
        """Of a result that was at one place of the array and is now at another. They add up to `total`."""
        found = [("revised_data", name, float(effect[old])) for name, effect in self.revised.items()]
        if old != new:
            found.append(("new_data", MODEL, float(self.between[new] - self.between[old])))
        found += [("new_data", name, float(effect[new])) for name, effect in self.arrived.items()]
        found = [effect for effect in found if np.isfinite(effect[2])]
        return [*found, ("re_estimation", MODEL, total - sum(effect for *_, effect in found))]


def news(evaluate: Callable[[Pool], Floats], old: Mapping[str, Floats], pool: Pool) -> News:
    """With the regression held at its new coefficients, revise the old series and then add the new observations."""
    revised = {name: np.where(np.isnan(old[name]), np.nan, values) for name, values in pool.series.items()}

    def effects(before: Mapping[str, Floats], after: Mapping[str, Floats]) -> dict[str, Floats]:
        def value_with(names: Sequence[str]) -> Floats:
            return evaluate(replace(pool, series={**before, **{name: after[name] for name in names}}))

        return swap_effects(value_with, [n for n in sorted(after) if not np.array_equal(before[n], after[n], True)])

    return News(effects(old, revised), effects(revised, pool.series), evaluate(replace(pool, series=revised)))
