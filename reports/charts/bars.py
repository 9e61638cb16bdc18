"""Bars inside the cells of a table, all on one scale."""

from collections.abc import Mapping, Sequence

from cyclescope.reports import text
from cyclescope.reports.blocks import Bar, Key, Segment
from cyclescope.reports.charts import colours


def stacked_bars(rows: Sequence[Mapping[Key, float]], mark_total: bool = True) -> list[Bar]:
    """In each row, losses run left from zero and gains right."""
    low = min((sum(min(value, 0) for value in row.values()) for row in rows), default=0)
    high = max((sum(max(value, 0) for value in row.values()) for row in rows), default=0)
    stretch = 100 / ((high - low) or 1)
    zero = -low * stretch
    bars = []
    for row in rows:
        left = right = zero
        segments = []
        for key, value in row.items():
            width = abs(value) * stretch
            start, left, right = (left - width, left - width, right) if value < 0 else (right, left, right + width)
            title = key.label and f"{key.label}: {text.number(value, 2, signed=True)}"
            segments.append(Segment(round(start, 1), round(width, 1), key.colour, title))
        total = round(zero + sum(row.values()) * stretch, 1) if mark_total else None
        bars.append(Bar(round(zero, 1), [segment for segment in segments if segment.width], total))
    return bars


def signed_bars(values: Sequence[float]) -> list[Bar]:
    rows = [{Key("", colours.WEAK if value < 0 else colours.LINE): value} for value in values]
    return stacked_bars(rows, mark_total=False)


def interval_bars(rows: Sequence[tuple[float | None, float, float | None, str]]) -> list[Bar]:
    """From each row's lower edge, estimate, upper edge and colour. An estimate without edges is a dot alone."""
    spans = [(value if lower is None else lower, value if upper is None else upper) for lower, value, upper, _ in rows]
    low, high = min([0, *(lower for lower, _ in spans)]), max([0, *(upper for _, upper in spans)])

    def place(value: float) -> float:
        return round(100 * (value - low) / ((high - low) or 1), 1)

    return [
        Bar(place(0), [Segment(place(lower), round(place(upper) - place(lower), 1), colour)], place(value))
        for (lower, upper), (_, value, _, colour) in zip(spans, rows, strict=True)
    ]
