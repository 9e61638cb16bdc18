"""Lines, bands, dots and stacked bars over time, as SVG paths that stretch to any width."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Literal

import numpy as np
import polars as pl
from numpy.typing import NDArray

from cyclescope.reports import text
from cyclescope.reports.blocks import Block, Key
from cyclescope.reports.charts import axes, colours
from cyclescope.reports.charts.axes import Tick

Floats = NDArray[np.float64]
WIDTH, HEIGHT = 4000, 1000


@dataclass(frozen=True)
class Line:
    x: pl.Series
    y: pl.Series
    label: str = ""
    colour: str = colours.LINE
    shape: Literal["line", "dashed", "dot"] = "line"


@dataclass(frozen=True)
class Band:
    x: pl.Series
    lower: pl.Series
    upper: pl.Series
    label: str = ""
    colour: str = colours.BAND


@dataclass(frozen=True)
class Stack:
    x: pl.Series
    parts: Mapping[Key, pl.Series]


@dataclass(frozen=True)
class Spans:
    """Stretches of time, such as recessions; one that lasts has no end."""

    spans: Sequence[tuple[date, date | None]]
    label: str
    shape: Literal["area", "strip"] = "area"
    colour: str = colours.SHADE
    """Of an area."""


Layer = Line | Band | Stack | Spans


@dataclass(frozen=True)
class Mark:
    shape: str
    colour: str
    path: str


@dataclass(frozen=True)
class Plot(Block):
    title: str
    subtitle: str
    shades: Sequence[Mark]
    marks: Sequence[Mark]
    x_ticks: Sequence[Tick]
    y_ticks: Sequence[Tick]
    legend: Sequence[Key]
    note: str

    @property
    def label_width(self) -> int:
        return max(len(tick.label) for tick in self.y_ticks)


@dataclass(frozen=True)
class _Frame:
    left: float
    right: float
    bottom: float
    top: float

    def across(self, x: Floats) -> Floats:
        return (x - self.left) / (self.right - self.left) * WIDTH

    def points(self, x: Floats, y: Floats) -> str:
        down = np.clip((self.top - y) / (self.top - self.bottom) * HEIGHT, -HEIGHT, 2 * HEIGHT)
        numbers = np.column_stack((self.across(x), down)).round().astype(int).ravel().tolist()
        return str(numbers)[1:-1].replace(",", "")  # twice as fast as joining them

    def area(self, x: Floats, lower: Floats, upper: Floats) -> str:
        if len(x) == 1:  # it would have no width, and the latest value's band is often the only one
            x, lower, upper = x + np.array([-1, 1]) * 0.006 * (self.right - self.left), lower.repeat(2), upper.repeat(2)
        return f"M{self.points(np.concatenate((x, x[::-1])), np.concatenate((upper, lower[::-1])))}Z"


def plot(
    title: str,
    subtitle: str,
    layers: Sequence[Layer | None],
    *,
    zero: bool = True,
    crop: bool = False,
    suffix: str = "",
    ceiling: float | None = None,
) -> Plot | None:
    """None if there is nothing to draw. With `crop`, a few extreme values run off the scale and are named below."""
    measured = [(layer, _heights(layer)) for layer in layers if layer and not isinstance(layer, Spans)]
    drawn = [layer for layer, heights in measured if heights.size]
    if not drawn:
        return None
    heights = np.concatenate([heights for _, heights in measured])
    low, high = _usual_range(heights) if crop else (heights.min(), heights.max())
    low, high = (min(low, 0), max(high, 0)) if zero else (low, high)
    y_axis = axes.value_axis(low, ceiling or high, suffix)
    is_time = drawn[0].x.dtype == pl.Date
    xs = np.concatenate([_edges(_floats(one.x)) if isinstance(one, Stack) else _floats(one.x) for one in drawn])
    margin = 0.008 * np.ptp(xs) or (200 if is_time else 1)
    frame = _Frame(xs.min() - margin, xs.max() + margin, y_axis.low, y_axis.high)
    shades = [(layer, _shade(frame, layer)) for layer in layers if isinstance(layer, Spans)]
    shades = [(layer, mark) for layer, mark in shades if mark.path]
    legend = [key for layer in sorted(drawn, key=lambda one: isinstance(one, Band)) for key in _keys(layer)]
    return Plot(
        title=title,
        subtitle=subtitle,
        shades=[mark for _, mark in shades],
        marks=[mark for layer in drawn for mark in _marks(frame, layer)],
        x_ticks=(axes.time_ticks if is_time else axes.count_ticks)(frame.left, frame.right),
        y_ticks=y_axis.ticks,
        legend=[*legend, *(Key(layer.label, mark.colour, layer.shape) for layer, mark in shades)],
        note=_off_scale(frame, drawn, heights) if crop else "",
    )


def _floats(series: pl.Series) -> Floats:
    """Dates become days since 1970, and nulls NaN."""
    return series.to_numpy().astype(np.float64)


def _stacked(stack: Stack) -> Floats:
    return np.nan_to_num(np.array([_floats(part) for part in stack.parts.values()]), posinf=0, neginf=0)


def _heights(layer: Line | Band | Stack) -> Floats:
    if isinstance(layer, Stack):
        parts = _stacked(layer)
        return np.concatenate((parts.clip(min=0).sum(0), parts.clip(max=0).sum(0))) if parts.size else parts.ravel()
    values = _floats(layer.y) if isinstance(layer, Line) else np.append(_floats(layer.lower), _floats(layer.upper))
    return values[np.isfinite(values)]


def _usual_range(values: Floats) -> tuple[float, float]:
    """Without it the spring of 2020 flattens every other recession."""
    low, high = np.quantile(values, (0.02, 0.98))
    spread = high - low
    if spread <= 0 or np.ptp(values) < 2.6 * spread:
        return values.min(), values.max()
    return max(values.min(), low - 0.4 * spread), min(values.max(), high + 0.4 * spread)


def _off_scale(frame: _Frame, layers: Sequence[Line | Band | Stack], heights: Floats) -> str:
    lines = [layer for layer in layers if isinstance(layer, Line)]
    extremes = _extremes(frame, lines[-1]) if lines else []
    if extremes:
        return f"The line runs off the scale, to {' and '.join(extremes)}."
    return "Some values run off the scale." if heights.min() < frame.bottom or heights.max() > frame.top else ""


def _extremes(frame: _Frame, main: Line) -> list[str]:
    x, y = _floats(main.x), _floats(main.y)
    return [
        f"{text.number(y[at], 1, signed=True)} in {axes.day_of(x[at]).year}"
        for at in (np.nanargmin(y), np.nanargmax(y))
        if not frame.bottom <= y[at] <= frame.top
    ]


def _edges(x: Floats) -> Floats:
    """The left and right edge of each bar; neighbours meet half way, as periods differ in length."""
    half = np.diff(x).min() / 2 if len(x) > 1 else 0.5
    return np.concatenate(([x[0] - half], ((x[:-1] + x[1:]) / 2).repeat(2), [x[-1] + half]))


def _runs(*values: Floats) -> Iterator[slice]:
    """The stretches without a gap, so that no line is drawn across missing values."""
    known = np.concatenate(([False], np.isfinite(values).all(axis=0), [False]))
    bounds = np.flatnonzero(np.diff(known))
    return (slice(start, stop) for start, stop in zip(bounds[::2], bounds[1::2], strict=True))


def _marks(frame: _Frame, layer: Line | Band | Stack) -> Iterator[Mark]:
    x = _floats(layer.x)
    if isinstance(layer, Stack):
        yield from _bars(frame, x, layer)
    elif isinstance(layer, Band):
        lower, upper = _floats(layer.lower), _floats(layer.upper)
        yield Mark("area", layer.colour, "".join(frame.area(x[r], lower[r], upper[r]) for r in _runs(lower, upper)))
    else:
        y = _floats(layer.y)
        dots = layer.shape == "dot" or np.isfinite(y).sum() == 1
        runs = [slice(at, at + 1) for at in np.flatnonzero(np.isfinite(y))] if dots else _runs(y)
        path = "".join(f"M{frame.points(x[run], y[run])}h0" for run in runs)
        yield Mark("dot" if dots else layer.shape, layer.colour, path)


def _bars(frame: _Frame, x: Floats, stack: Stack) -> Iterator[Mark]:
    """Gains pile up from zero and losses down, each part as one stepped outline."""
    edges, parts = _edges(x), _stacked(stack).repeat(2, axis=1)
    for side in (parts.clip(min=0), parts.clip(max=0)):
        for key, part, end in zip(stack.parts, side, side.cumsum(axis=0), strict=True):
            if part.any():
                yield Mark("area", key.colour, frame.area(edges, end - part, end))


def _shade(frame: _Frame, layer: Spans) -> Mark:
    top = 0 if layer.shape == "area" else HEIGHT - 22
    days = [(axes.days_of(start), axes.days_of(end) if end else frame.right) for start, end in layer.spans]
    edges = frame.across(np.array(days, dtype=np.float64)).clip(0, WIDTH).round().astype(int).tolist()
    path = "".join(f"M{left} {top}H{max(right, left + 8)}V{HEIGHT}H{left}Z" for left, right in edges if right > left)
    return Mark("area", layer.colour if layer.shape == "area" else colours.OTHER, path)


def _keys(layer: Line | Band | Stack) -> list[Key]:
    if isinstance(layer, Stack):
        return list(layer.parts)
    return [Key(layer.label, layer.colour, layer.shape if isinstance(layer, Line) else "area")] if layer.label else []
