"""How closely the series move together over a year, whatever a model makes of them."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.special import ndtri

from cyclescope.models.core.aggregation import Aggregation
from cyclescope.models.core.panel import Floats

_FEWEST_VALUES = 8
_MEMORY = 36  # months of autocorrelation that a correlation's error allows for
_LEVEL = 0.05
_LEAST_MEAN = 0.1
_MOST_SHOWN = 6


@dataclass(frozen=True)
class Correlations:
    """Series by series; NaN on the diagonal and where two have too little in common."""

    values: Floats
    scores: Floats
    """Fisher's z over Bartlett's standard error. Smooth series correlate by chance far more than rough ones."""

    @classmethod
    def of(cls, data: Floats, spans: tuple[int, ...], aggregation: Aggregation) -> "Correlations":
        """Each pair is compared as changes over a year, at the frequency of the slower."""
        values, scores = np.full((2, len(spans), len(spans)), np.nan)
        for i, j in combinations(range(len(spans)), 2):
            span = max(spans[i], spans[j])
            x, y = (_yearly(data[:, series], spans[series], span, aggregation) for series in (i, j))
            both = ~np.isnan(x + y)
            if both.sum() < _FEWEST_VALUES or not x[both].std() * y[both].std() > 1e-12:
                continue
            own, other = (_autocorrelations(np.where(both, one, np.nan))[span : _MEMORY + 1 : span] for one in (x, y))
            independent = both.sum() / max(1 + 2 * own @ other, 1)
            values[i, j] = values[j, i] = np.corrcoef(x[both], y[both])[0, 1]
            scores[i, j] = scores[j, i] = np.arctanh(np.clip(values[i, j], -0.999, 0.999)) * np.sqrt(independent)
        return cls(values, scores)

    def mean(self, signs: Floats) -> float:
        """Of the pairs, once the countercyclical series are turned over."""
        signed = (self.values * np.outer(signs, signs))[~np.isnan(self.values)]
        return float(signed.mean()) if len(signed) else 0.0

    def show_a_cycle(self, signs: Floats) -> bool:
        """Whether they agree on the whole, and beyond chance either in their best pair or in all pairs together."""
        if self.mean(signs) < _LEAST_MEAN:
            return False
        signed = (self.scores * np.outer(signs, signs))[np.triu(~np.isnan(self.scores))]
        best, together = signed.max(), signed.sum() / np.sqrt(len(signed))
        return bool(best > ndtri(1 - _LEVEL / len(signed)) or together > ndtri(1 - _LEVEL / 2))

    def signs(self, known: Floats) -> Floats:
        """Fill in the zeros. Such a series is procyclical, unless it runs a standard error against the others."""
        signs, scores = known.astype(np.float64), np.nan_to_num(self.scores)
        while not signs.all():
            evidence = scores @ signs / np.sqrt(max(int(np.count_nonzero(signs)), 1))
            clearest = np.where(signs == 0, np.abs(evidence), -1).argmax()
            signs[clearest] = -1 if evidence[clearest] < -1 else 1
        return signs

    def describe(self, names: tuple[str, ...]) -> str:
        pairs = [pair for pair in combinations(range(len(names)), 2) if not np.isnan(self.values[pair])]
        if not pairs:
            return f"No two series have {_FEWEST_VALUES} changes over a year in common."
        shown = sorted(pairs, key=lambda pair: -abs(self.values[pair]))[:_MOST_SHOWN]
        listed = "; ".join(f"{names[i]} and {names[j]} {self.values[i, j]:.2f}" for i, j in shown)
        return f"The {'strongest ' * (len(shown) < len(pairs))}correlations over a year are: {listed}."


def _yearly(values: Floats, own: int, span: int, aggregation: Aggregation) -> Floats:
    """A series observed every `own` months, as its change over a year averaged over `span` months."""
    for months in (span, 12) if aggregation == "growth" else (span,):
        padded = np.append(np.full(months - own, np.nan), values)
        values = np.mean([padded[lag : lag + len(values)] for lag in range(0, months, own)], axis=0)
    return values


def _autocorrelations(values: Floats) -> Floats:
    centred = np.nan_to_num(values - np.nanmean(values))
    return np.asarray(np.correlate(centred, centred, "full")[len(centred) - 1 :] / (centred @ centred))
