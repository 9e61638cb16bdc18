"""Recessions and a level, for a user's index that measures growth from one period to the next."""

from dataclasses import replace

import numpy as np

from cyclescope.catalog.calendars import PERIODS_PER_YEAR
from cyclescope.catalog.custom import CustomDefinition
from cyclescope.models.cycles.bry_boschan import ANNUAL, bry_boschan
from cyclescope.models.cycles.growth_rules import date_recessions
from cyclescope.models.cycles.phases import Flags, recession_rows
from cyclescope.models.indices.contract import EntityFit


def with_recessions(fit: EntityFit, definition: CustomDefinition, shocked: Flags | None) -> EntityFit:
    """By the rules of the built-in index of the same frequency."""
    if not definition.is_growth:
        return fit
    index = fit.tables["marts.indices"]
    growth = index["value"].to_numpy()
    log_level = (np.cumsum(growth) - growth[0]) / PERIODS_PER_YEAR[definition.frequency]
    dated = bry_boschan(log_level, ANNUAL) if definition.frequency == "annual" else date_recessions(growth, shocked)
    tables = {
        "marts.indices": index.with_columns(level=100 * np.exp(log_level / 100)),
        "marts.recessions": recession_rows(dated, index["date"].to_numpy(), log_level),
    }
    return replace(fit, tables={**fit.tables, **tables})
