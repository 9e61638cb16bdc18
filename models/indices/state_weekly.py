"""What is particular to an index of the weekly estimator: its weeks set apart, its drivers and its track record."""

from cyclescope.catalog import nber
from cyclescope.catalog.episodes import PANDEMIC
from cyclescope.models.core.inputs import EntityInputs
from cyclescope.models.core.options import Names, Options
from cyclescope.models.core.panel import Panel, Window
from cyclescope.models.core.result import IndexFit
from cyclescope.models.estimators.weekly.fit import WeeklyIndex
from cyclescope.models.indices.recipe import IndexRecipe, Tables
from cyclescope.models.indices.track_record import track_record

_FEWEST_WEEKS_OF_RECESSION = 26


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
        """Unless it is the data's only recession. In calm years alone, claims can seem to rise with activity."""
        is_seen = 2 * panel.indicator_counts() >= len(panel.names)
        is_enough = (
            nber.in_recession(panel.dates) & is_seen & ~panel.within([PANDEMIC])
        ).sum() >= _FEWEST_WEEKS_OF_RECESSION
        return (PANDEMIC,) * bool(self.settings.set_pandemic_apart and is_enough)

    def tabulate(self, fit: IndexFit) -> tuple[Tables, list[str]]:
        assert isinstance(fit, WeeklyIndex)
        tables, notes = super().tabulate(fit)
        return tables | {"marts.drivers": fit.drivers()}, notes
