"""The weakness index and its tables, from every published region."""

import numpy as np
import polars as pl

from cyclescope.catalog.errors import NotEnoughDataError
from cyclescope.models.core.inputs import Analysis, AnalysisInputs
from cyclescope.models.cycles.chauvet_hamilton import call_rows, chauvet_hamilton
from cyclescope.models.cycles.packing import by_entity
from cyclescope.models.cycles.weakness.groups import INDUSTRIES, TOTAL, VOTE
from cyclescope.models.cycles.weakness.index import Weakness, density_rows, index_rows, weigh_regions
from cyclescope.models.cycles.weakness.splits import split_rows
from cyclescope.models.cycles.weakness.weights import GDP

MEASURES = ("value", "filtered", "contracting", "contracting_filtered")


def analyse_weakness(inputs: AnalysisInputs) -> Analysis:
    """Weigh the definition's entities other than its nation, whether or not they are all published."""
    definition, minimum = inputs.definition, inputs.settings.minimum_gdp_share
    regions = [entity for entity in definition.entities() if entity != definition.nation]
    stored, references = by_entity(inputs.read("intermediate.regime_draws")), _all_references(inputs, regions)
    thin = inputs.read("marts.indices").filter("thin")
    try:
        weakness = weigh_regions(stored, references, regions, definition.level, minimum, thin)
    except NotEnoughDataError as reason:
        return Analysis(notes=(f"The weakness index is withheld: {reason}.",))
    index = index_rows(weakness, inputs.read("marts.probabilities"), inputs.settings.band, minimum)
    splits, skipped = split_rows(weakness, inputs.read("marts.category_contributions"), references, definition.level)
    past = index.head(weakness.past)
    tables = {
        "marts.weakness": index,
        "marts.weakness_distribution": density_rows(weakness),
        "marts.weakness_parts": splits,
        "marts.recession_calls": pl.concat(_calls(past, measure) for measure in MEASURES),
    }
    return Analysis(tables, (*_coverage_notes(weakness, inputs.read("marts.fits")), *weakness.notes, *skipped))


def _all_references(inputs: AnalysisInputs, regions: list[str]) -> pl.DataFrame:
    """Unpublished regions count in the nation's totals, and the first weeks need an election from before the start."""
    if inputs.references_of is None or not regions:
        return inputs.references
    frames = [inputs.references.filter(pl.col("variable") != VOTE), inputs.references_of(regions, [VOTE])]
    if unpublished := sorted(set(regions) - set(inputs.references["entity"].unique())):
        frames.append(inputs.references_of(unpublished, [*GDP, TOTAL, *INDUSTRIES]))
    return pl.concat(frames, how="diagonal")


def _calls(past: pl.DataFrame, measure: str) -> pl.DataFrame:
    known = past.filter(pl.col(measure).forward_fill().is_not_null())
    found = chauvet_hamilton(known[measure].to_numpy())
    return call_rows(found, known["date"].to_numpy()).with_columns(measure=pl.lit(measure))


def _coverage_notes(weakness: Weakness, fits: pl.DataFrame) -> list[str]:
    last, codes, notes = weakness.past - 1, np.array(weakness.regions), []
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
