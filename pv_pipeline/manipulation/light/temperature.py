"""Module temperature: measured where the sensor is sound, else modelled from the air's."""

from dataclasses import dataclass

import numpy as np

from pv_pipeline.manipulation.arrays import (
    Floats,
    Mask,
    group_mean,
    harmonics,
    median,
    robust_regression,
    running_quantile,
)
from pv_pipeline.manipulation.light.faults import SensorFault, faulty_days, silences, spells
from pv_pipeline.manipulation.readings import Readings

MODULE, AMBIENT = "module_temp_c", "ambient_temp_c"
ASSUMED_AIR_C = 20.0
ASSUMED_WIND_MS = 2.0
SUNNY_WM2 = 300.0
# A module's rise over the air, against that of Faiman's open rack: from a windy field to a roof
# without a gap. A sensor that has come off the module falls short of it.
PLAUSIBLE_RISE = (0.3, 2.5)
# Wind and season move a week's rise by less.
MAX_DISAGREEMENT_K = 4.5
MIN_CLIMATE_DAYS = 300


@dataclass(frozen=True)
class Temperature:
    module_c: Floats  # for each row with light; over a long row, weighted by it
    signal: str | None  # the sensor that it mostly rests on
    faults: list[SensorFault]


def module_temperature(readings: Readings, light_wm2: Floats, peak: Floats) -> Temperature:
    from pvlib.temperature import faiman

    wind = np.nan_to_num(readings.signal("wind_ms"), nan=ASSUMED_WIND_MS)
    rise = faiman(light_wm2.clip(0), 0.0, wind)
    module, air = readings.signal(MODULE), readings.signal(AMBIENT)
    sunny = np.flatnonzero(light_wm2 * peak > SUNNY_WM2)

    def daily(values: Floats) -> Floats:
        return group_mean(readings.day[sunny], values[sunny], readings.hours[sunny], readings.days)

    faults, rise_scale = [], 1.0
    if MODULE in readings.signals:
        working = daily(np.isfinite(module).astype(float))
        working[: readings.day[np.isfinite(module).argmax()]] = np.nan
        faults = silences(MODULE, working, "the temperature is modelled there")
    if MODULE in readings.signals and AMBIENT in readings.signals:
        both = np.where(np.isfinite(module + air), 0.0, np.nan)
        disputes, rise_scale = _disputes(
            daily(module + both), daily(air + both), daily(rise + both)
        )
        faults += disputes
        module, air = (
            np.where(_days_of(faults, name, readings.days)[readings.day], np.nan, values)
            for name, values in ((MODULE, module), (AMBIENT, air))
        )
    rise = rise * rise_scale
    estimate = np.where(np.isfinite(module), module, air + rise)
    if (unknown := np.isnan(estimate)).any():
        usual_air = np.nan_to_num(climate(daily(estimate - rise)), nan=ASSUMED_AIR_C)
        estimate[unknown] = usual_air[readings.day[unknown]] + rise[unknown]
    counts = {
        name: np.isfinite(values[sunny]).sum()
        for name, values in ((MODULE, module), (AMBIENT, air))
    }
    signal = next((name for name, count in counts.items() if count > sunny.size / 2), None)
    return Temperature(estimate + rise * (peak - 1), signal, faults)


def _days_of(faults: list[SensorFault], signal: str, days: int) -> Mask:
    return faulty_days([fault for fault in faults if fault.signal == signal], days)


def climate(daily: Floats) -> Floats:
    """The usual value for the time of year; from a short record, that of the weeks around."""
    if np.isfinite(daily).sum() < MIN_CLIMATE_DAYS:
        return running_quantile(daily, 15)
    design = np.column_stack([np.ones(daily.size), harmonics(daily.size, 2)])
    return design @ robust_regression(design, daily)


def _disputes(module: Floats, air: Floats, rise: Floats) -> tuple[list[SensorFault], float]:
    """Spells in which the two sensors disagree, each laid on one; and the plant's own rise."""
    share = (module - air) / rise
    judged = np.isfinite(share)
    weekly = running_quantile(share, 7)
    plausible = judged & (weekly > PLAUSIBLE_RISE[0]) & (weekly < PLAUSIBLE_RISE[1])
    usual = (
        median(np.where(plausible, share, np.nan)) if plausible.sum() > judged.sum() / 10 else 1.0
    )
    excess = module - air - usual * rise
    suspect = np.abs(running_quantile(excess, 7)) > MAX_DISAGREEMENT_K
    found = spells(suspect | ~plausible, judged)
    if not found:
        return [], usual
    sound = np.ones(air.size, bool)
    for start, stop in found:
        sound[start:stop] = False
    # The one at fault is the one that strays from the climate. Weather moves both.
    strayed = air - climate(np.where(sound, air, np.nan))
    faults = []
    for start, stop in found:
        gap, air_off = median(excess[start:stop]), median(strayed[start:stop])
        if judged[start:stop].sum() < 14 and abs(gap) < 2 * MAX_DISAGREEMENT_K:
            continue  # a windy week, or snow
        name, off = (AMBIENT, -gap) if abs(air_off + gap) < abs(gap) / 3 else (MODULE, gap)
        detail = (
            f"{name} read {abs(off):.0f} K too {'high' if off > 0 else 'low'} against the other "
            "temperature sensor, which is used instead."
        )
        faults.append(SensorFault(name, start, stop, detail))
    return faults, usual
