"""What is particular to an index of the weekly estimator: its weeks set apart, its drivers and its track record."""

from cyclescope.catalog.episodes import PANDEMIC
from cyclescope.models.core.inputs import EntityInputs
from cyclescope.models.core.options import Names, Options
from cyclescope.models.core.panel import Panel, Window
from cyclescope.models.core.result import IndexFit
from cyclescope.models.estimators.weekly.fit import WeeklyIndex
from cyclescope.models.indices.recipe import IndexRecipe, Tables
from cyclescope.models.indices.track_record import track_record

_FEWEST_USUAL_WEEKS = 156


class WeeklyIndexOptions(Options):
    set_pandemic_apart: bool = True
    exclude: Names = ()


def _estimate(inputs: EntityInputs) -> WeeklyIndex:
    fit = Recipe(inputs).estimate()
    assert isinstance(fit, WeeklyIndex)
    return fit


class Recipe(IndexRecipe):
    Settings = WeeklyIndexOptions
    backtest = track_record(_estimate)

    def set_apart(self, panel: Panel) -> tuple[Window, ...]:
        """Unless that would leave too little, as of an index that starts in 2019."""
        is_enough = (~panel.within([PANDEMIC])).sum() >= _FEWEST_USUAL_WEEKS
        return (PANDEMIC,) * bool(self.settings.set_pandemic_apart and is_enough)

    def tabulate(self, fit: IndexFit) -> tuple[Tables, list[str]]:
        assert isinstance(fit, WeeklyIndex)
        tables, notes = super().tabulate(fit)
        return tables | {"marts.drivers": fit.drivers()}, notes
