"""The steps of the recipe that give an estimated index its sign and its units."""

from dataclasses import replace

import numpy as np
import polars as pl

from cyclescope.catalog.calendars import PERIODS_PER_YEAR, period_of
from cyclescope.catalog.errors import EstimationError
from cyclescope.models.core import scaling
from cyclescope.models.core.calibration import calibrate
from cyclescope.models.core.inputs import EntityInputs
from cyclescope.models.core.panel import Floats
from cyclescope.models.core.result import IndexFit, Scale
from cyclescope.models.estimators.monthly.equal_weights import correlations_of
from cyclescope.models.estimators.monthly.results import FactorFit
from cyclescope.models.indices.estimators import ESTIMATORS


class SignAndScale:
    def __init__(self, inputs: EntityInputs) -> None:
        self.inputs, self.definition, self.settings = inputs, inputs.definition, inputs.settings
        self.estimator = ESTIMATORS[inputs.definition.estimator]

    def sign(self, fit: IndexFit) -> IndexFit:
        """By the indicators that the definition names or, if the entity has none of them, by the scale."""
        sign, notes = self.definition.sign, []
        direction = scaling.direction(fit.loadings, sign)
        if direction is None and self.definition.scale:
            usual = outside_shocks(fit)
            correlation = self.scale_series(fit).without_breaks(usual)[0].correlation(usual)
            if abs(correlation) < scaling.TRACKS:  # too loose to say which way is up
                known = {i.name: i.cyclicality for i in self.definition.indicators if i.cyclicality}
                direction = scaling.direction(fit.loadings, known)
            direction = direction or (1 if correlation >= 0 else -1)
        fit = fit.rescaled(Scale(slope=-1)) if direction == -1 else fit
        if self.definition.sign_by_vote:
            if contrary := [name for name, value in scaling.signed_loadings(fit.loadings, sign).items() if value < 0]:
                notes.append(f"The loading of {' and '.join(contrary)} has the opposite of the usual sign.")
            return fit.noting(*notes)
        for name, rises in sign.items():
            notes.append(f"The index {'rises' if rises > 0 else 'falls'} with {name}.")
            if scaling.is_weak(fit.loadings, name):
                notes.append(f"But {name} hardly moves with the others, so the index may be upside down. Change sign.")
        return fit.noting(*notes)

    def scale(self, fit: IndexFit) -> IndexFit:
        definition, usual = self.definition, outside_shocks(fit)
        if definition.scale is None:
            return fit if self.estimator.has_units else fit.rescaled(scaling.standardizing(usual))
        series = self.scale_series(fit)
        if definition.scale_method == "calibrated":
            scale, notes = calibrate(fit.values, fit.dates, np.isnan(usual), series.rows)
            return fit.rescaled(scale).noting(*notes)
        series, breaks = series.without_breaks(usual)
        fit = fit.noting(*breaks)
        scale, correlation = series.match(usual, definition.scale_method == "centered"), series.correlation(usual)
        if definition.average_until:
            scale = scaling.zero_at_mean(
                scale, usual, fit.index["date"].dt.year().to_numpy() <= definition.average_until
            )
        if correlation < 0 and definition.sign and not definition.sign_by_vote:
            raise EstimationError(
                f"With the declared sign, the index falls as {series.name} rises (correlation {correlation:.2f}), "
                "so it cannot take its units. Change sign or scale."
                + (f" {correlations_of(fit).describe(fit.names)}" if isinstance(fit, FactorFit) else "")
            )
        if definition.sign_by_vote and definition.scale.national:  # a region need not follow the nation
            return fit.rescaled(scale)
        if correlation < scaling.TRACKS:
            doubtful = "scale is" if definition.sign_by_vote else "scale and sign are"
            fit = fit.noting(
                f"The index correlates only {correlation:.2f} with {series.name}, so its {doubtful} doubtful."
            )
        return fit.rescaled(scale).noting(*series.shock_notes(scale.apply(fit.values), usual))

    def scale_series(self, fit: IndexFit) -> scaling.ScaleSeries:
        scale = self.definition.scale
        assert scale is not None
        rows = self.inputs.references.filter(variable=scale.name)
        if scale.transformation in ("growth", "log_growth", "difference"):  # at an annual rate
            rows = rows.with_columns(pl.col("value") * pl.col("frequency").replace_strict(PERIODS_PER_YEAR))
        return self._beside(fit, scale.variable, rows)

    def yardstick(self, fit: IndexFit) -> scaling.ScaleSeries | None:
        """What the index and its rivals are judged by: its scale or target, and the entity's own if it has one."""
        definition, scale, entity = self.definition, self.definition.scale, self.inputs.entity
        is_borrowed = scale is not None and definition.source_of(scale, entity) != entity
        if scale is None or is_borrowed:
            own = [i.name for i in definition.indicators if scale and i.variable == scale.variable and not i.national]
            for name in filter(None, [*own, definition.target]):
                if not (rows := self.inputs.indicators.filter(variable=name)).is_empty():
                    return self._beside(fit, name, rows)
        if scale is None:
            return None
        series = self.scale_series(fit).without_breaks(outside_shocks(fit))[0]
        return replace(series, name="national_" * is_borrowed + series.name)

    def _beside(self, fit: IndexFit, name: str, rows: pl.DataFrame) -> scaling.ScaleSeries:
        frequency = self.definition.frequency
        is_monthly_growth = frequency == "monthly" and not self.definition.is_year_on_year
        return scaling.ScaleSeries(name, rows, frequency, period_of(fit.dates, frequency), is_monthly_growth)


def outside_shocks(fit: IndexFit) -> Floats:
    return fit.values if fit.shocked is None else np.where(fit.shocked, np.nan, fit.values)
