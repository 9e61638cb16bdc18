"""The retail model's sources, from what the pipeline hands an index."""

import polars as pl

from cyclescope.catalog.calendars import period_of
from cyclescope.models.core.inputs import EntityInputs
from cyclescope.models.estimators.retail.data import CENSUS, Monthly, Sources
from cyclescope.models.estimators.retail.series import Published
from cyclescope.models.estimators.retail.settings import Treatment


def sources_of(inputs: EntityInputs) -> Sources:
    declared = {indicator.name: indicator.treatment for indicator in inputs.definition.indicators}
    series = [
        Published(
            name=rows["variable"][0],
            category=rows["category"][0],
            dates=rows["date"].to_numpy(),
            values=rows["value"].to_numpy(),
            is_daily=(rows["frequency"] == "daily").to_numpy(),
            adjusted=rows["seasonally_adjusted"].all(),
            treatment=Treatment.model_validate(declared.get(rows["variable"][0], {})),
        )
        for rows in inputs.indicators.filter(pl.col("variable") != CENSUS).partition_by("variable")
    ]
    return Sources.of(monthly(inputs.indicators, CENSUS), monthly(inputs.references, "unadjusted"), series)


def monthly(rows: pl.DataFrame, variable: str) -> Monthly:
    own = rows.filter(pl.col("variable") == variable)
    return Monthly(period_of(own["date"].to_numpy(), "monthly"), own["value"].to_numpy())
