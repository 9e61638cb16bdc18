"""How recessions spread across an index's entities: who was in one when, maps, and who turns first."""

from datetime import date, timedelta

import polars as pl

from cyclescope.reports import text
from cyclescope.reports.blocks import Block, Cell, Column, Folded, Key, Page, Section, Table
from cyclescope.reports.charts import colours
from cyclescope.reports.charts.bars import interval_bars
from cyclescope.reports.charts.heat import heat_map
from cyclescope.reports.charts.small_maps import SmallMap, SmallMaps, outline, places, positions
from cyclescope.reports.history import History
from cyclescope.reports.pages.comparisons import coarse, entity_order

_RISING_BUT_LOW, _UP, _PARTLY_DOWN, _DOWN = range(4)
_PHASE = colours.Scale((colours.LIGHT_BAND, colours.INNER_BAND, colours.INNER_WEAK, colours.WEAK), (0.5, 1.5, 2.5), ())
_FEWEST_PLACES = 3
_RECESSIONS_OPEN = 4
_MARGIN = timedelta(days=182)
_TRACKS = 0.5  # under this correlation, the lead at which it is highest is noise

_QUERY = f"""
    select
        entity, phases.date, contracting, phase, probability,
        case
            when not contracting then if(phase like '%below%', {_RISING_BUT_LOW}, {_UP})
            when not clear_of_zero or phase like '%above%' then {_PARTLY_DOWN}
            else {_DOWN}
        end::double as value
    from (from marts.phases where index_name = ?) as phases
    anti join marts.withheld using (index_name, entity)
    left join (select index_name, entity, date, probability from marts.probabilities) using (index_name, entity, date)
    asof left join (select index_name, entity, peak + 1 as date, clear_of_zero from marts.recession_bands)
        using (index_name, entity, date)
"""


def spread_page(history: History) -> Page | None:
    index = history.index
    phases = history.store.query(_QUERY, index.name)
    parts = phases.filter(pl.col("entity").ne_missing(index.nation))
    if parts["entity"].n_unique() < 2:
        return None
    downturn = index.wording.downturn.lower()
    labels = {_UP: f"Not in a {downturn}", _DOWN: f"In a {downturn}"}
    labels[_PARTLY_DOWN] = "Uncertain: dated as one, but the band never clears zero"
    if phases["phase"].count():  # growth cycles have four phases
        labels = {_RISING_BUT_LOW: "Rising, below average", _UP: "Rising, above average"}
        labels |= {_PARTLY_DOWN: "Falling, above average", _DOWN: "Falling, below average"}
    keys = [Key(label, _PHASE.colours[value]) for value, label in labels.items() if float(value) in phases["value"]]
    note = "White means no reading, or one that is not counted."
    rows = coarse(phases, index.frequency)
    if rows is not phases:  # a month takes the phase of most of its weeks
        rows = rows.with_columns(value=pl.when(pl.col("value") >= (_UP + _DOWN) / 2).then(_DOWN).otherwise(_UP))
    timeline = heat_map("", "", index, rows, _PHASE, entity_order(history), keys, note)
    sections = [
        Section("Through each national recession", _maps(history, parts, keys)),
        Section("Leads and lags", [_leads(history)]),
        Section(f"Every {index.noun} over time", [timeline]),
    ]
    lead = f"{index.wording.downturn_meaning} The dates are the index’s own, not official ones.".strip()
    return Page(index.page("spread"), f"How {downturn}s spread across the {index.nouns}", sections, lead)


def _maps(history: History, parts: pl.DataFrame, keys: list[Key]) -> list[Block | None]:
    """From the latest recession. One that most entities' data do not support gets none."""
    index = history.index
    mapped = parts.filter(pl.col("entity").is_in(list(positions(index))))
    if (total := mapped["entity"].n_unique()) < _FEWEST_PLACES:
        return []
    days = mapped.group_by("date").len().filter(2 * pl.col("len") >= total)["date"].sort()
    scale = colours.probabilities() if mapped["probability"].count() else None
    subtitle = f"The probability of a {index.wording.downturn.lower()}. " * bool(scale)
    if unmapped := parts["entity"].n_unique() - total:
        subtitle += f"Not shown, for want of a location: {text.counted(unmapped, index.noun, index.nouns)}. "
    rows: list[Block | None] = []
    national = history.store.read("intermediate.national_recessions", index).sort("peak", descending=True)
    for peak, trough in national.select("peak", "trough").iter_rows():
        if shown := _dates(days, peak, trough, index.frequency):
            maps = [_map(history, mapped.filter(date=day), label, scale) for day, label in shown.items()]
            ends = (text.period(day, "annual" if index.frequency == "annual" else "monthly") for day in (peak, trough))
            title = f"The recession of {' to '.join(dict.fromkeys(ends))}"
            has_gaps = any(not place.colour for one in maps for place in one.places)
            words = subtitle + f"An outlined {index.noun} has no reading that counts." * has_gaps
            rows.append(SmallMaps(title, words.strip(), maps, outline(index), [] if scale else keys, scale))
    earlier = rows[_RECESSIONS_OPEN:]
    return [*rows[:_RECESSIONS_OPEN], Folded(f"{len(earlier)} earlier", earlier) if earlier else None]


def _dates(days: pl.Series, peak: date, trough: date, frequency: str) -> dict[date, str]:
    """A few of `days`, from before the peak until after the trough, with the names of those two."""
    if days.is_empty() or trough < days[0] or peak > days[-1]:
        return {}
    if frequency == "annual":
        wanted = [date(year, 1, 1) for year in range(peak.year - 1, trough.year + 2)]
    else:
        third = (trough - peak) / 3
        wanted = [peak - _MARGIN, peak - _MARGIN / 2, peak + third, trough - third]
        wanted += [trough + _MARGIN / 2, trough + _MARGIN]
    labels = dict.fromkeys(wanted, "") | {peak: "peak", trough: "trough"}
    if peak == trough:
        labels[peak] = "peak and trough"
    shown = {}
    for day, label in labels.items():  # the named ones come last among those of one period, and so prevail
        middle = day - timedelta(days=3 * (frequency == "weekly"))  # so that the week ends within the month
        nearest = days[int((days - middle).abs().arg_min() or 0)]
        if abs(nearest - day).days <= 16:
            shown[nearest] = label
    return dict(sorted(shown.items()))


def _map(history: History, rows: pl.DataFrame, label: str, scale: colours.Scale | None) -> SmallMap:
    index, column = history.index, "probability" if scale else "value"
    shades = {entity: (scale or _PHASE).colour(value) for entity, value in rows["entity", column].drop_nulls().rows()}
    count = f"{rows['contracting'].sum()} of {rows.height} in a {index.wording.downturn.lower()}"
    return SmallMap(index.period(rows["date"][0]) + f", national {label}" * bool(label), count, places(index, shades))


def _leads(history: History) -> Table | None:
    index, store = history.index, history.store
    leads = store.read("marts.leads_and_lags", index).sort("peak_lead", "trough_lead", descending=True, nulls_last=True)
    if leads.is_empty():
        return None
    turns = store.read("marts.turning_point_leads", index)
    columns = [Column(text.sentence(index.noun), "prose")]
    cells: list[list[Cell]] = [[Cell(index.name_of(entity), index.page_of(entity)) for entity in leads["entity"]]]
    for turn in ("peak", "trough"):
        own = [turns.filter(entity=entity, turn=turn)["lead_months"].to_list() for entity in leads["entity"]]
        medians = leads[f"{turn}_lead"].to_list()
        spans = [(-max(o), -median, -min(o), colours.BAND) for o, median in zip(own, medians, strict=True) if o]
        bars = iter(interval_bars([(-18, 0, 18, ""), *spans])[1:])  # one scale, with earlier to the left
        columns += [Column(f"At {turn}s", "number"), Column("Earlier, later", "bar", on_phone=False)]
        cells.append(
            [
                Cell(text.number(median, 1, signed=True), detail=text.counted(len(o), turn))
                for o, median in zip(own, medians, strict=True)
            ]
        )
        cells.append([Cell(bar=next(bars) if o else None) for o in own])
    note = (
        "A dot is the median and a bar the range, over the nation’s turning points that have one of the "
        f"{index.noun}’s within 18 months. They are few, so small differences mean little."
    )
    if leads["correlation"].count():
        columns.append(Column("Best lead", "number"))
        cells.append(
            [
                Cell(text.number(lead if r >= _TRACKS else None, 0, signed=True), detail=f"r = {text.number(r, 2)}")
                if r is not None
                else Cell(text.MISSING)
                for lead, r in leads["best_lead", "correlation"].rows()
            ]
        )
        note += (
            " The best lead is the one at which the index correlates most with the nation’s, without 2020 and 2021."
            f" It is given where that correlation, r, is at least {_TRACKS}."
        )
    subtitle = f"Months by which each {index.noun} turns before the nation; a negative number is a lag"
    return Table(columns, list(zip(*cells, strict=True)), "Who turns first", subtitle, note)
