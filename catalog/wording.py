"""The report's words for an index: its `[wording]` table, over defaults that follow from what it measures."""

from typing import TYPE_CHECKING, Annotated, Any

from pydantic import BaseModel, ConfigDict, Field

if TYPE_CHECKING:
    from cyclescope.catalog.definitions import IndexDefinition

_Text = Annotated[str, Field(max_length=300)]


class Wording(BaseModel):
    """docs/report.md describes the keys. Every text is shown as it stands."""

    model_config = ConfigDict(frozen=True, extra="forbid", strict=True)

    menu: _Text = ""
    position: int = 100
    subject: _Text = "The index"
    plural: bool = False
    below: _Text = "below zero"
    above: _Text = "above zero"
    below_briefly: _Text = ""
    value_prefix: _Text = ""
    value_divisor: float = Field(default=1, ge=1e-12, le=1e15)
    value_suffix: _Text = ""
    short_unit: _Text = ""
    downturn: _Text = "Recession"
    downturn_meaning: _Text = ""
    depth: _Text = ""
    nowcast: _Text = "Growth, in percent"
    nowcast_span: _Text = ""
    benchmark: _Text = "an AR(1)"


def checked_wording(typed: dict[str, Any]) -> dict[str, Any]:
    """Validate a file's table, and keep only the keys that it sets."""
    return Wording.model_validate(typed).model_dump(exclude_unset=True)


def wording_of(definition: "IndexDefinition") -> Wording:
    """Fill in what the index's file leaves out, from its scale, its dating and its nowcast target."""
    return Wording.model_validate(_zero(definition) | _dating(definition) | _nowcast(definition) | definition.wording)


def _zero(definition: "IndexDefinition") -> dict[str, object]:
    """Zero is usual growth in one index and no growth in another."""
    if definition.estimator == "retail":
        return {}
    if definition.estimator == "pooled":
        return {"subject": "Activity", "below": "shrinking", "above": "growing"}
    if definition.scale is None or definition.scale_method == "centered":
        plural = "subject" not in definition.wording  # a user's subject does not take the number of ours
        return {"subject": "Conditions", "plural": plural, "below": "worse than usual", "above": "better than usual"}
    if definition.scale.transformation.endswith("growth"):
        return {"subject": "Activity", "below": "shrinking", "above": "growing"}
    return {}


def _dating(definition: "IndexDefinition") -> dict[str, str]:
    """A reader takes a recession for a fall in output, and some rules date spells of slow growth."""
    whose = "nation" if definition.level == "national" else definition.level
    if definition.recessions == "markov_switching":
        return {
            "downturn": "Growth recession",
            "downturn_meaning": "A growth recession is a spell in which growth over the year is well below the "
            f"{whose}’s own norm; output need not fall.",
            "depth": "Depth is the growth lost against its long-run average, in points.",
        }
    if definition.recessions == "growth_cycles":
        return {
            "downturn": "Slowdown",
            "downturn_meaning": "A slowdown is a fall in the rate of growth.",
            "depth": "Depth is the index’s change from peak to trough.",
        }
    if definition.recessions == "deviation_cycles":
        return {
            "downturn": "Slowdown",
            "downturn_meaning": "A slowdown is a spell in which growth is below its own average; output need not fall.",
            "depth": "Depth is the growth lost against that average from peak to trough.",
        }
    return {"depth": "Depth is the change in activity from peak to trough, in log percent."}


def _nowcast(definition: "IndexDefinition") -> dict[str, str]:
    if definition.target is None:
        return {}
    target = definition.target.replace("_", " ").replace("gdp", "GDP")
    spans = {"retail": "over a month", "pooled": "over a quarter, at an annual rate"}
    span = spans.get(definition.estimator, "over a year")
    words = {"nowcast": f"Growth of {target} {span}, in percent", "nowcast_span": span}
    if definition.estimator == "pooled":
        return words | {"benchmark": "growth like the nation’s"}
    return words | ({"benchmark": "last year’s quarter times recent growth"} if definition.target_series else {})
