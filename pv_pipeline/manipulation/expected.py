"""What the plant should have made in each row of its telemetry, factor by factor."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from pv_pipeline.manipulation.arrays import Floats, Mask, divide, quantile
from pv_pipeline.manipulation.cells import gather
from pv_pipeline.manipulation.conditions import STC_C, STC_WM2, TWO_YEARS_DAYS, Conditions
from pv_pipeline.manipulation.signature import HEAT, HEAT_SCALE_K, features
from pv_pipeline.manipulation.study import Study

# AC output over rated DC, at 1000 W/m² and 25 °C, of an ordinary plant.
USUAL_SYSTEM_EFFICIENCY = 0.88


@dataclass(frozen=True)
class Expected:
    sunlit_kw: Floats
    temperature_factor: Floats
    ageing_factor: Floats
    soiling_ratio: Floats
    fault_factor: Floats
    weather_measured: Mask
    ac_limit_kw: float

    def clipped(self, factor: Floats | float = 1.0) -> Floats:
        """The output at the plant's age, times the factor, held to its AC limit."""
        unclipped = self.sunlit_kw * self.temperature_factor * self.ageing_factor * factor
        return np.minimum(unclipped, self.ac_limit_kw)


def interval_frame(study: Study, expected: Expected, dirt: Floats) -> pl.DataFrame:
    """The model on every row of the telemetry, the nights' included."""
    conditions, day = study.conditions, study.conditions.whole.day

    def everywhere(values: Floats | Mask, at_night: float | bool) -> Floats | Mask:
        filled = np.full(day.size, at_night)
        filled[conditions.rows] = values
        return filled

    # The slope of a short record serves to follow its output, but is no measure of ageing.
    rated = any(era.stop - era.start >= TWO_YEARS_DAYS for era in study.eras)
    nothing = np.nan if np.isnan(expected.sunlit_kw).all() else 0.0
    columns = {
        "sunlit_kw": everywhere(
            expected.sunlit_kw * (1.0 if rated else expected.ageing_factor), nothing
        ),
        "temperature_factor": everywhere(expected.temperature_factor, 1.0),
        "ageing_factor": np.exp(study.course.ageing)[day] if rated else np.full(day.size, np.nan),
        "soiling_ratio": np.exp(-dirt)[day],
        "fault_factor": np.exp(-study.course.faults)[day],
        "expected_kw": everywhere(expected.clipped(), nothing),
        "weather_measured": everywhere(expected.weather_measured, conditions.source != "none"),
    }
    return pl.DataFrame(
        [pl.Series(name, values, nan_to_null=True) for name, values in columns.items()]
    )


def expect(study: Study, dirt: Floats, dc_kw: float | None) -> Expected:
    conditions, course = study.conditions, study.course
    day, module_c = conditions.readings.day, conditions.temperature.module_c
    measured = np.isfinite(conditions.measured_wm2)
    if conditions.source != "none":
        measured |= conditions.sky.clear_wm2 == 0  # the night needs no sensor
    light = np.where(
        np.isfinite(conditions.measured_wm2), conditions.measured_wm2, _clear_day_wm2(conditions)
    )
    stc_kw = np.exp(course.healthy)
    if np.isnan(stc_kw).all() and dc_kw:
        stc_kw[:] = USUAL_SYSTEM_EFFICIENCY * dc_kw
    # What the signature learned of heat belongs with the temperature factor.
    extra_gamma = study.signature.coefficients[HEAT] / HEAT_SCALE_K
    cells = gather(conditions, study.grid, light, light)
    table = features(cells, measured=conditions.source != "none")
    shape = np.ones(study.grid.day.size)
    shape[cells.index] = np.exp(study.signature(table) - extra_gamma * (cells.module_c - STC_C))
    return Expected(
        sunlit_kw=stc_kw[day] * shape[study.grid.cell] * light / STC_WM2,
        temperature_factor=conditions.temperature_factor(module_c)
        * np.exp(extra_gamma * (module_c - STC_C)),
        ageing_factor=np.exp(course.ageing)[day],
        soiling_ratio=np.exp(-dirt)[day],
        fault_factor=np.exp(-course.faults)[day],
        weather_measured=measured,
        ac_limit_kw=conditions.ac_limit_kw or np.inf,
    )


def _clear_day_wm2(conditions: Conditions) -> Floats:
    """The clear sky on the scale of the plant's own sensor."""
    clear = conditions.sky.clear_wm2
    bright = np.flatnonzero(clear > clear.max() / 2)[::3]
    scale = quantile(divide(conditions.measured_wm2[bright], clear[bright]), 0.85)
    return clear * (scale if scale > 0.7 else 1.0)
