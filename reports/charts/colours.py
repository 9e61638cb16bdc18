"""Colours that stay apart in the common kinds of colour blindness: no meaning rests on red against green."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cyclescope.reports import text

INK = "#1b2430"
LINE = "#17508a"
BAND = "#b9d2ea"
LIGHT_BAND = "#dfeaf5"
INNER_BAND = "#8db5dc"
STRONG = "#4d8fc4"
WEAK = "#b8480f"
LIGHT_WEAK = "#f8d9b8"
INNER_WEAK = "#f2b67e"
GREY = "#78818c"
SHADE = "#e6e4df"
UNCERTAIN = "#fcf0dc"
CONSTANT = "#c9ccd1"
OTHER = "#5d6470"

CATEGORIES = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#e3d534")
"""Okabe and Ito's."""

_WEAK_TO_STRONG = ("#8a2e07", "#cf5f1c", "#f3a862", "#fbe1c2", "#dbe8f3", "#9cc3e2", "#4d8fc4", "#17508a")
_FEW_TO_MANY = ("#e3edf6", "#bcd6ea", "#8db9dc", "#5c98c9", "#2f72ae", "#17508a", "#0c3058")
_ROUND_STEPS = (1, 2, 2.5, 5, 10)


@dataclass(frozen=True)
class Scale:
    colours: Sequence[str]
    edges: Sequence[float]
    """Between the colours; a value on an edge takes the colour above."""
    labels: Sequence[str]
    """Of the edges."""
    low: str = ""
    high: str = ""

    def classes(self, values: NDArray[np.float64]) -> NDArray[np.intp]:
        return np.searchsorted(self.edges, values, side="right")

    def colour(self, value: float) -> str:
        return self.colours[int(np.searchsorted(self.edges, value, side="right"))]


def round_step(least: float) -> float:
    power = 10.0 ** np.floor(np.log10(least))
    return float(next(step * power for step in _ROUND_STEPS if step * power >= least * (1 - 1e-9)))


def diverging(values: NDArray[np.float64]) -> Scale:
    """Around zero, with each class twice as wide as the last, so that calm times and crises both show."""
    sizes = np.abs(values[np.isfinite(values)])
    typical = float(np.median(sizes)) if sizes.size else 0
    step = round_step(0.4 * typical) if typical > 0 else 1
    edges = [step * multiple for multiple in (-4, -2, -1, 0, 1, 2, 4)]
    return Scale(_WEAK_TO_STRONG, edges, [f"{edge:g}".replace("-", "−") for edge in edges], "Weaker", "Stronger")


def counts(most: int) -> Scale:
    step = max(-(-most // len(_FEW_TO_MANY)), 1)
    edges = list(range(1 + step, most + 1, step))
    shades = np.linspace(len(_FEW_TO_MANY) - 1, 0, len(edges) + 1).round().astype(int)[::-1]
    return Scale([_FEW_TO_MANY[shade] for shade in shades], edges, [str(edge) for edge in edges], "Fewer", "More")


def probabilities() -> Scale:
    edges = (0.2, 0.35, 0.5, 0.8)
    return Scale(("#f4f1ea", *_WEAK_TO_STRONG[3::-1]), edges, [text.percent(edge) for edge in edges])


def ink_on(colour: str) -> str:
    """Whichever of black and white contrasts more."""
    red, green, blue = ((channel / 255) ** 2.2 for channel in bytes.fromhex(colour[1:]))
    return "#fff" if 0.2126 * red + 0.7152 * green + 0.0722 * blue < 0.18 else "#000"
