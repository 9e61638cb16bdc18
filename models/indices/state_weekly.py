"""Weekly economic conditions in each state and the nation."""

import polars as pl
from pydantic import Field

from cyclescope.catalog.definitions import IndexDefinition
from cyclescope.catalog.errors import InputError, suggestion
from cyclescope.models.core.inputs import Analysis, AnalysisInputs, EntityInputs
from cyclescope.models.core.panel import Panel
from cyclescope.models.cycles.probabilities import entity_regimes
from cyclescope.models.cycles.weakness.analysis import analyse_weakness
from cyclescope.models.estimators.weekly.fit import (
    MAXIMUM_R_HAT,
    MINIMUM_EFFECTIVE_DRAWS,
    WeeklyIndex,
    WeeklyOptions,
    estimate_index,
)
from cyclescope.models.estimators.weekly.prediction import index_reader
from cyclescope.models.indices.contract import EntityFit

QUICK_SWEEPS = 300


class Settings(WeeklyOptions):
    """Their defaults for this index are in the catalog."""

    recession_below: float = Field(0.5, ge=0, le=2)
    """A recession's mean lies more than this many standard deviations under the index's."""
    minimum_gdp_share: float = Field(0.9, gt=0, le=1)
    """The weakness index is given for the weeks in which states with an index make this much of GDP."""


def configure(definition: IndexDefinition, settings: Settings) -> IndexDefinition:
    known = [indicator.name for indicator in definition.indicators]
    for name in settings.anchors:
        if name not in known:
            raise InputError(f"The anchor {name!r} is not an indicator of {definition.name}.{suggestion(name, known)}")
    return definition


def estimate(inputs: EntityInputs) -> WeeklyIndex:
    settings = inputs.settings
    if inputs.quick:
        settings = settings.model_copy(update={"sweeps": min(settings.sweeps, QUICK_SWEEPS)})
    growth = Panel.from_long(inputs.references.filter(pl.col("variable") == "national_gdp_growth"), "quarterly")
    return estimate_index(Panel.from_long(inputs.indicators, "weekly"), growth, settings, inputs.random_stream())


def fit_entity(inputs: EntityInputs) -> EntityFit:
    result = estimate(inputs)
    regimes = entity_regimes(result, inputs)
    return EntityFit(
        converged=result.converged and regimes.converged,
        iterations=result.sweeps,
        tables={
            "marts.indices": result.index,
            "marts.contributions": result.contributions,
            "marts.loadings": result.loadings,
            **regimes.tables,
        },
        diagnostics={"r_hat": result.r_hat, "effective_sample_size": result.effective_sample_size},
        left_out=result.left_out,
        notes=(*_notes(result, inputs), *regimes.notes),
        evaluate=index_reader(result),
    )


def analyse(inputs: AnalysisInputs) -> Analysis:
    return analyse_weakness(inputs)


def _notes(result: WeeklyIndex, inputs: EntityInputs) -> tuple[str, ...]:
    notes = []
    if inputs.settings.anchors and not set(inputs.settings.anchors) & set(result.panel.names):
        notes.append("No anchor has data, so the first principal component stands in for them.")
    if not result.converged and not inputs.quick:
        notes.append(
            f"Not converged: R-hat is {result.r_hat:.2f} (at most {MAXIMUM_R_HAT} passes) with "
            f"{result.effective_sample_size:.0f} effective draws ({MINIMUM_EFFECTIVE_DRAWS} pass). "
            f"Try --set sweeps={4 * result.sweeps}."
        )
    return tuple(notes)
