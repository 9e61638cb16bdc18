"""The two Vega-Lite specifications: lines through time, and a map at one date.

They hold no data and no user's text. All of that comes in through their parameters:

    index      what `content` returns
    entities   the chosen codes; the first is the subject, drawn heavier and with its band
    title      replaces the index's
    width      of the plot, in pixels
    start, end, full     for the lines: ISO dates or "", and whether 2020 may set the axis
    position             for the map: that of its date in `index.dates`
"""

from collections.abc import Mapping
from functools import cache
from typing import Any

import altair as alt
from altair.utils.schemapi import debug_mode

from cyclescope.catalog import episodes, nber
from cyclescope.reports.charts import colours
from cyclescope.reports.explorer.content import LINE_COLOURS, MAP_COLOURS, QUICK

Spec = dict[str, Any]

_FONT = "Arial, Liberation Sans, sans-serif"
_SOFT, _RULE = "#59616d", "#e3e6ea"
_AXIS_ROOM = 40
_EXTREME = 2.5  # the axis is cut if the pandemic would stretch it to more than this many times the range of the rest
_HEADROOM = 0.15  # of that range, left on either side of a cut axis

_DOUBTS = "thin (it rests on almost no data) or withheld (the fit does not describe the entity)"


@cache
def specifications() -> Mapping[str, Spec]:
    """By name. Altair's check against the schema is off, as it is slow; the tests draw both."""
    with debug_mode(False):
        return {"lines": _lines(), "map": _map()}


def _finished(layers: list[alt.Chart], subtitle: str, height: int, parameters: list[alt.Parameter]) -> Spec:
    fit = alt.AutoSizeParams(type="pad", resize=True)
    return (
        alt.layer(*layers, title=_title(subtitle), height=height, padding=14, background="white", autosize=fit)
        .add_params(*_parameters(index=None, entities=[], title="", width=720), *parameters)
        .configure(font=_FONT)
        .configure_view(stroke=None)
        .configure_axis(labelColor=_SOFT, labelFontSize=12, gridColor=_RULE, tickColor="#9aa1aa", domainColor="#9aa1aa")
        .configure_legend(labelColor=colours.INK, labelFontSize=12, orient="top", title=None)
        .to_dict(validate=False)
    )


def _parameters(**values: Any) -> list[alt.Parameter]:
    return [alt.param(name=name, value=value) for name, value in values.items()]


def _expr(expression: str) -> Any:
    return {"expr": expression}


def _at(expression: str) -> Any:
    """A position in pixels. Unlike a field, it has no say in a scale's domain."""
    return alt.value(_expr(expression))


def _wrapped(words: str, font_size: int) -> Any:
    """Vega breaks no lines itself."""
    pattern = f"regexp('(.{{1,' + floor(width / {0.49 * font_size:.2f}) + '}})( +|$)', 'g')"
    return _expr(f"split(trim(replace(trim({words}), {pattern}, '$1\\n')), '\\n')")


def _number(value: str, digits: str = "index.digits") -> str:
    """A value that rounds to zero has no sign."""
    is_bare = f"index.isLevel || abs({value}) < 0.5 * pow(10, -{digits})"
    return f"format({value}, ({is_bare} ? ',.' : '+,.') + {digits} + 'f')"


def _title(subtitle: str) -> alt.Title:
    return alt.Title(
        _wrapped("title || index.title", 21),
        subtitle=_wrapped(subtitle, 13),
        anchor="start",
        frame="bounds",
        color=colours.INK,
        fontSize=18,
        subtitleColor=_SOFT,
        subtitleFontSize=13,
        subtitlePadding=6,
        offset=12,
        limit=_expr(f"width + {_AXIS_ROOM}"),
    )


def _footer(summary: alt.Chart, top: str, notes: str, through: str) -> list[alt.Chart]:
    """Below `top`: the warnings, then the notes, then the source. `summary` has one row, with `quick`."""
    source = f"index.source + {through} + (index.estimated ? ' Estimated ' + index.estimated + '.' : '')"
    parts = {"stamp": f"index.stamp + (datum.quick ? ' {QUICK}' : '')", "notes": notes, "source": source}
    lines = summary.transform_calculate(**{name: _wrapped(words, 11)["expr"] for name, words in parts.items()})
    layers = []
    for name in parts:
        style: Any = {"color": colours.WEAK, "fontWeight": "bold"} if name == "stamp" else {"color": _SOFT}
        words = lines.mark_text(
            text=_expr(f"datum.{name}"), align="left", baseline="top", fontSize=11, lineHeight=14, **style
        )
        layers.append(words.encode(x=alt.value(0), y=_at(top)))
        top += f" + (datum.{name}[0] ? 14 * length(datum.{name}) + 3 : 0)"
    return layers


def _each(chart: alt.Chart, name: str, count: str) -> alt.Chart:
    """Repeat each row, with `name` counting up from zero."""
    return chart.transform_calculate(**{name: f"sequence({count})"}).transform_flatten([name])


def _with_values(chart: alt.Chart, position: str) -> alt.Chart:
    """For rows with a `series`. `said` is its value in words."""
    band = f"' (' + {_number('datum.lower')} + ' to ' + {_number('datum.upper')} + ')'"
    return chart.transform_calculate(
        **{column: f"datum.series.{column}[{position}]" for column in ("value", "lower", "upper")},
        doubtful=f"isValid(datum.value) && datum.series.doubtful[{position}] == '1' ? 1 : 0",
        quick="datum.series.isQuick ? 1 : 0",
    ).transform_calculate(
        said=f"datum.series.label + ': ' + (!isValid(datum.value) ? 'no value' : {_number('datum.value')}"
        f" + (isValid(datum.lower) ? {band} : '') + (datum.doubtful && !datum.series.isWithheld ? ', thin' : ''))"
    )


def _keeping(statistic: str, *fields: str) -> dict[str, Any]:
    """Aggregates that keep their fields' names."""
    return {field: f"{statistic}({field})" for field in fields}


def _one_row() -> alt.Chart:
    return alt.Chart(alt.InlineData([{"row": 0}]))


def _lines() -> Spec:
    chosen = _each(_one_row(), "rank", "length(entities)").transform_calculate(
        series="index.series[indexof(index.codes, entities[datum.rank])]"
    )
    dated = (
        _each(chosen, "position", "length(index.dates)")
        .transform_calculate(day="index.dates[datum.position]")
        .transform_filter("datum.day >= start && (!end || datum.day <= end)")
    )
    rows = (
        _with_values(dated, "datum.position")
        .transform_calculate(time="time(toDate(datum.day))", gap="datum.doubtful || !isValid(datum.value) ? 1 : 0")
        .transform_window(stretch="sum(gap)", groupby=["rank"], sort=[alt.SortField("position")])
        .transform_filter("isValid(datum.value)")
    )
    summary = _summary(rows)
    years = alt.Axis(
        title=None, grid=False, tickCount=_expr("max(width / 85, 3)"), labelOverlap=True, labelSeparation=8
    )
    x = alt.X("time:T", scale=alt.Scale(type="utc", nice=False), axis=years)
    y, y_of = _at("scale('y', datum.value)"), "scale('y', datum.{})".format
    # The only layer with a field on y, so that it alone sets the axis.
    frame = summary.mark_rule(opacity=0, aria=False).encode(
        alt.Y(
            "bottom:Q",
            scale=alt.Scale(zero=_expr("!index.isLevel"), nice=False),
            axis=alt.Axis(title=None, domain=False, ticks=False, labelPadding=6, tickCount=6),
        ),
        y2="top:Q",
    )
    zero = summary.transform_filter("!index.isLevel").mark_rule(color=_SOFT).encode(y=_at("scale('y', 0)"))
    band = (
        rows.transform_filter("datum.rank == 0 && isValid(datum.lower) && isValid(datum.upper)")
        .mark_area(color=colours.BAND, opacity=0.55, clip=True, orient="vertical", aria=False)
        .encode(x, y=_at(y_of("lower")), y2=_at(y_of("upper")))
    )
    label = "index.series[indexof(index.codes, entities[min({}, length(entities) - 1)])].label".format
    longest = f"max({', '.join(f'length({label(rank)})' for rank in range(len(LINE_COLOURS)))})"
    legend = alt.Legend(
        labelExpr=label("datum.value"),
        labelLimit=_expr("width - 20"),
        columns=_expr(f"max(floor(width / (5.5 * {longest} + 30)), 1)"),
        symbolType="stroke",
        symbolStrokeWidth=3,
        symbolOpacity=1,
        columnPadding=14,
        offset=10,
    )
    colour = alt.Color(
        "rank:N", scale=alt.Scale(domain=_expr("sequence(length(entities))"), range=LINE_COLOURS), legend=legend
    )
    drawn = rows.encode(x, colour, y=y, order="position:Q")
    # A dashed line runs through all values, and solid ones cover it where they are sound.
    dashed = drawn.mark_line(strokeWidth=1.1, strokeDash=[3, 3], clip=True, aria=False)
    sound = drawn.transform_filter("!datum.doubtful").encode(detail="stretch:N")
    others = sound.transform_filter("datum.rank > 0").mark_line(strokeWidth=1.4, clip=True, aria=False)
    subject = sound.transform_filter("datum.rank == 0").mark_line(strokeWidth=2.6, clip=True, aria=False)
    last = (
        rows.transform_joinaggregate(final="max(position)", groupby=["rank"])
        .transform_filter("datum.position == datum.final")
        .mark_circle(size=28, opacity=_expr("inrange(datum.value, domain('y')) ? 1 - 0.6 * datum.doubtful : 0"))
        .encode(x, colour, y=_at("clamp(scale('y', datum.value), 0, height)"), description="said:N")
    )
    layers = [_recessions(), frame, band, zero, dashed, others, subject, last, _readout(rows)]
    through = "' Data through ' + index.periodPrefix + index.periods[datum.last] + '.'"
    footer = _footer(summary, "height + 34", _line_notes(), f"(datum.rows ? {through} : '')")
    return _finished([*layers, *footer], "index.unit", 340, _parameters(start="", end="", full=False))


def _summary(rows: alt.Chart) -> alt.Chart:
    """One row, with the `bottom` and `top` of the axis. The pandemic is not let flatten the other years."""
    is_calm = f"(datum.day < '{episodes.SPRING_2020.first}' || datum.day > '{episodes.PANDEMIC.last}')"
    has_band, calm_range = "datum.rank == 0 && isValid(datum.lower)", "(datum.calmHigh - datum.calmLow)"
    return (
        rows.transform_calculate(
            low=f"{has_band} ? min(datum.lower, datum.value) : datum.value",
            high=f"{has_band} ? max(datum.upper, datum.value) : datum.value",
            banded=f"{has_band} ? 1 : 0",
            calm=f"{is_calm} ? 1 : 0",
        )
        .transform_calculate(
            calmLow="datum.calm ? min(datum.low, 0) : 0", calmHigh="datum.calm ? max(datum.high, 0) : 0"
        )
        .transform_aggregate(
            **_keeping("min", "low", "calmLow"),
            **_keeping("max", "high", "calmHigh", "banded", "doubtful", "quick"),
            rows="count()",
            calm="mean(calm)",
            least="min(value)",
            most="max(value)",
            first="min(position)",
            last="max(position)",
        )
        .transform_calculate(
            isCut=f"!full && !index.isLevel && datum.calm >= 0.5 && datum.high - datum.low > {_EXTREME} * {calm_range}"
        )
        .transform_calculate(
            bottom=f"datum.isCut ? max(datum.low, datum.calmLow - {_HEADROOM} * {calm_range}) : datum.low",
            top=f"datum.isCut ? min(datum.high, datum.calmHigh + {_HEADROOM} * {calm_range}) : datum.high",
        )
        .transform_calculate(margin="0.04 * (datum.top - datum.bottom) || 1")
        .transform_calculate(bottom="datum.bottom - datum.margin", top="datum.top + datum.margin")
    )


def _line_notes() -> str:
    extremes = f"{_number('datum.least')} + ' to ' + {_number('datum.most')}"
    spans = (
        f"index.dates[datum.first] < '{end}' && index.dates[datum.last] > '{peak}'" for peak, end in nber.RECESSIONS
    )
    notes = {
        "datum.isCut": f"'The axis is cut, so 2020–21 runs off it: the values range from ' + {extremes} + '.'",
        "datum.banded": "'Blue shading: the ' + index.band + ' of '"
        " + index.series[indexof(index.codes, entities[0])].name + '.'",
        f"index.isAmerican && ({' || '.join(spans)})": "'Grey shading: US recessions (NBER).'",
        "datum.doubtful": f"'Dashed: a value that is {_DOUBTS}.'",
        "!datum.rows": "'There are no values for these entities and dates.'",
    }
    return " + ".join(f"({condition} ? {note} + ' ' : '')" for condition, note in notes.items())


def _recessions() -> alt.Chart:
    spans = [{"peak": str(peak), "trough": str(trough)} for peak, trough in nber.RECESSIONS]
    # A year's value is drawn at its first day, which therefore stands for its middle.
    at = "clamp(scale('x', time(toDate(datum.{})) - (length(index.periods[0]) == 4 ? 182 * 864e5 : 0)) || 0, 0, width)"
    return (
        alt.Chart(alt.InlineData(spans))
        .transform_filter("index.isAmerican")
        .mark_rect(color=colours.SHADE, opacity=0.7, aria=False)
        .encode(x=_at(at.format("peak")), x2=_at(at.format("trough")), y=alt.value(0), y2=_at("height"))
    )


def _readout(rows: alt.Chart) -> alt.Chart:
    """An unseen strip for each date, with every entity's value as its tooltip."""
    near = alt.selection_point(name="near", fields=["time"], on="pointerover", clear="pointerout", empty=False)
    strips = rows.transform_aggregate(all="values(said)", groupby=["time", "position"]).transform_joinaggregate(
        dates="count()"
    )
    return (
        strips.transform_calculate(tip="index.periods[datum.position] + '\\n' + join(pluck(datum.all, 'said'), '\\n')")
        .mark_rule(color=colours.INK, strokeWidth=_expr("width / max(datum.dates - 1, 1) + 1"), clip=True, aria=False)
        .encode(
            x=_at("scale('x', datum.time)"),
            y=alt.value(0),
            y2=_at("height"),
            opacity=alt.when(near).then(alt.value(0.25)).otherwise(alt.value(0)),
            tooltip="tip:N",
        )
        .add_params(near)
    )


def _map() -> Spec:
    """States are tiles in their places. Other entities are named tiles in the order of the alphabet."""
    sizes = {
        "columns": "index.isMap ? 11 : max(floor(width / (index.longestLabel > 30 ? 230 : 140)), 2)",
        "across": "width / columns",
        "down": "index.isMap ? min(across, 52) : 38",
        "letters": "index.isMap ? clamp(across / 3.4, 9, 13) : 12",
    }
    listed = _each(_one_row(), "rank", "length(index.codes)").transform_calculate(
        series="index.series[datum.rank]", code="index.codes[datum.rank]"
    )
    rows = _with_values(listed, "position").transform_calculate(
        left="across * (index.isMap ? datum.series.place[1] - 1 : datum.rank % columns)",
        above="down * (index.isMap ? datum.series.place[0] - 1 : floor(datum.rank / columns))",
        filled="isValid(datum.value) && !datum.doubtful && !index.isLevel",
        picked="indexof(entities, datum.code) >= 0",
        troubled="datum.series.isTroubled ? 1 : 0",
        missing="isValid(datum.value) ? 0 : 1",
        tip="index.periods[position] + '\\n' + datum.said",
    )
    box = {
        "x": _at("datum.left + 1.5"),
        "x2": _at("datum.left + across - 1.5"),
        "y": _at("datum.above + 1.5"),
        "y2": _at("datum.above + down - 1.5"),
    }
    scale = alt.Scale(type="threshold", domain=_expr("index.edges"), range=MAP_COLOURS)
    legend = alt.Legend(
        type="gradient", direction="horizontal", gradientLength=300, gradientThickness=10, format="~g", offset=10
    )
    fills = rows.transform_filter("datum.filled").mark_rect(cornerRadius=2, aria=False)
    outlines = rows.mark_rect(
        fill="transparent",
        cursor="pointer",
        cornerRadius=2,
        stroke=_expr(f"datum.picked ? '{colours.INK}' : datum.filled ? 'transparent' : '#9aa1aa'"),
        strokeWidth=_expr("datum.picked ? 2.5 : 1"),
        strokeDash=_expr("datum.doubtful ? [3, 3] : []"),
    )
    shown = _number(
        "datum.value", "(index.isLevel ? index.digits : abs(datum.value) < (across < 40 ? 9.95 : 99.95) ? 1 : 0)"
    )
    words: dict[str, tuple[float, Any]] = {
        "(index.isMap ? datum.code : datum.series.name) + (datum.troubled ? '*' : '')": (-0.58, "bold"),
        f"datum.missing ? '–' : datum.doubtful ? '(' + {shown} + ')' : {shown}": (0.62, "normal"),
    }
    inks = {colour: colours.ink_on(colour) for colour in MAP_COLOURS}
    ink = f"datum.filled ? {inks}[scale('color', datum.value)] : '{_SOFT}'"
    labels = [
        rows.mark_text(
            text=_expr(label),
            fontSize=_expr("letters - (index.isMap && datum.doubtful ? 1 : 0)"),
            fontWeight=weight,
            fill=_expr(ink),
            aria=False,
            limit=_expr("index.isMap ? 0 : across - 10"),
        ).encode(x=_at("datum.left + across / 2"), y=_at(f"datum.above + down / 2 + {shift} * letters"))
        for label, (shift, weight) in words.items()
    ]
    summary = rows.transform_aggregate(**_keeping("max", "above", "doubtful", "troubled", "missing", "quick"))
    notes = {
        "doubtful": f"In brackets: a value that is {_DOUBTS}.",
        "troubled": "* The result is stale, or its fit did not converge.",
        "missing": "A dash: no value for this date.",
    }
    said = " + ".join(f"(datum.{name} ? '{note} ' : '')" for name, note in notes.items())
    layers = [
        fills.encode(alt.Color("value:Q", scale=scale, legend=legend), **box),
        *labels,
        outlines.encode(**box, tooltip="tip:N", description="said:N"),
        *_footer(summary, "datum.above + down + 12", said, "''"),
    ]
    parameters = [*_parameters(position=0), *(alt.param(name=name, expr=size) for name, size in sizes.items())]
    return _finished(layers, "index.unit + ', in ' + index.periodPrefix + index.periods[position]", 1, parameters)
