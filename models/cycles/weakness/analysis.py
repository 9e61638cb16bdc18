"""The national tables, from every published state."""

import numpy as np
import polars as pl

from cyclescope.catalog.errors import NotEnoughDataError
from cyclescope.models.core.inputs import Analysis, AnalysisInputs
from cyclescope.models.cycles.chauvet_hamilton import call_rows, chauvet_hamilton, timing_rows
from cyclescope.models.cycles.packing import by_entity
from cyclescope.models.cycles.weakness.groups import INDUSTRIES, TOTAL, VOTE
from cyclescope.models.cycles.weakness.index import Weakness, density_rows, index_rows, weigh_states
from cyclescope.models.cycles.weakness.splits import split_rows
from cyclescope.models.cycles.weakness.weights import GDP, STATES

MEASURES = ("value", "filtered", "contracting", "contracting_filtered")


def analyse_weakness(inputs: AnalysisInputs) -> Analysis:
    stored, minimum = by_entity(inputs.read("intermediate.regime_draws")), inputs.settings.minimum_gdp_share
    references = _all_references(inputs)
    try:
        weakness = weigh_states(stored, references, minimum)
    except NotEnoughDataError as reason:
        return Analysis(notes=(f"The weakness index is withheld: {reason}.",))
    index = index_rows(weakness, inputs.read("marts.recession_probabilities"), inputs.settings.band, minimum)
    splits, skipped = split_rows(weakness, inputs.read("marts.category_contributions"), references)
    tables = {
        "marts.weakness_index": index,
        "marts.weakness_density": density_rows(weakness),
        "marts.weakness_splits": splits,
        **_turning_points(index.head(weakness.past)),
    }
    return Analysis(tables, (*_coverage_notes(weakness, inputs.read("marts.fits")), *weakness.notes, *skipped))


def _all_references(inputs: AnalysisInputs) -> pl.DataFrame:
    """Unpublished states count in the nation's totals, and the first weeks need an election from before the start."""
    if inputs.references_of is None:
        return inputs.references
    frames = [inputs.references.filter(pl.col("variable") != VOTE), inputs.references_of(STATES, [VOTE])]
    if unpublished := sorted(set(STATES) - set(inputs.references["entity"].unique())):
        frames.append(inputs.references_of(unpublished, [*GDP, TOTAL, *INDUSTRIES]))
    return pl.concat(frames, how="diagonal")


def _turning_points(past: pl.DataFrame) -> dict[str, pl.DataFrame]:
    calls, timing = [], []
    for measure in MEASURES:
        known = past[measure].is_not_null().arg_true().to_list()
        if known:
            own = past[known[0] : known[-1] + 1]
            found, dates = chauvet_hamilton(own[measure].to_numpy()), own["date"].to_numpy()
            calls.append(call_rows(found, dates).with_columns(measure=pl.lit(measure)))
            timing.append(timing_rows(found, dates).with_columns(measure=pl.lit(measure)))
    return {"marts.weakness_calls": pl.concat(calls), "marts.weakness_timing": pl.concat(timing)}


def _coverage_notes(weakness: Weakness, fits: pl.DataFrame) -> list[str]:
    last, codes, notes = weakness.past - 1, np.array(STATES), []
    shares, day = weakness.shares[:, last], weakness.dates[last]
    if not (weighted := shares > 0).all():
        notes.append(
            f"The weakness index is not the whole nation's: on {day} it covers {shares.sum():.1%} of GDP "
            f"and lacks {', '.join(codes[~weighted])}."
        )
    if (behind := weighted & ~weakness.observed[:, last]).any():
        notes.append(
            f"The indices of {', '.join(codes[behind])} ({shares[behind].sum():.1%} of GDP) end before {day}, "
            "so the weakness index uses their forecasts."
        )
    for column, value, what in (("status", "stale", "stale results"), ("quick", True, "--quick fits")):
        named = sorted(set(fits.filter(pl.col(column) == value)["entity"]) & set(codes[weighted]))
        if named and (column == "status" or len(named) < weighted.sum()):
            notes.append(f"The weakness index uses {what} for {', '.join(named)}.")
    return notes
