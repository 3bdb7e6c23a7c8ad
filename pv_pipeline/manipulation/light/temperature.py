"""Module temperature: measured where the sensor is sound, else modelled from the air's."""

from dataclasses import dataclass

import numpy as np

from pv_pipeline.manipulation.arrays import (
    Floats,
    Mask,
    group_mean,
    harmonics,
    median,
    quantile,
    robust_regression,
    running_quantile,
)
from pv_pipeline.manipulation.light.faults import SensorFault, faulty_days, silences, spells
from pv_pipeline.manipulation.readings import Readings

MODULE, AMBIENT = "module_temp_c", "ambient_temp_c"
ASSUMED_AIR_C = 20.0
ASSUMED_WIND_MS = 2.0
SUNNY_WM2 = 300.0
DIM_WM2 = 100.0
# A module's rise over the air, against that of Faiman's open rack, on the windiest site.
MIN_RISE = 0.3
# In dim light a module is at the air's temperature, and a fortnight's weather moves that by less.
MAX_OFFSET_K = 3.5
# Snow and gales pass sooner than this.
MIN_DISPUTE_DAYS = 15
MIN_CLIMATE_DAYS = 300


@dataclass(frozen=True)
class Temperature:
    module_c: Floats  # for each row with light; over a long row, weighted by it
    signal: str | None  # the sensor that it mostly rests on
    faults: list[SensorFault]


@dataclass(frozen=True)
class _Heating:
    """The plant's own: module = air + offset + scale × Faiman's rise."""

    offset_k: float = 0.0
    scale: float = 1.0


def module_temperature(
    readings: Readings, light_wm2: Floats, light_measured: Mask, peak: Floats
) -> Temperature:
    from pvlib.temperature import faiman

    wind = readings.signal("wind_ms")
    rise = faiman(light_wm2.clip(0), 0.0, np.where(np.isfinite(wind), wind, ASSUMED_WIND_MS))
    sensors = {name: readings.signal(name) for name in (MODULE, AMBIENT)}
    sunny = light_wm2 * peak > SUNNY_WM2
    faults, heating = [], _Heating()
    if MODULE in readings.signals:
        working = _daily(readings, np.isfinite(sensors[MODULE]) * 1.0, sunny)
        working[: readings.day[np.isfinite(sensors[MODULE]).argmax()]] = np.nan
        faults = silences(MODULE, working, "the temperature is modelled there")
    if MODULE in readings.signals and AMBIENT in readings.signals:
        dim = (light_wm2 < DIM_WM2) & ~readings.long
        disputes, heating = _disputes(readings, rise, dim & light_measured, sunny & light_measured)
        faults += disputes
        for name in {fault.signal for fault in disputes}:
            blank = _days_of(disputes, name, readings.days)[readings.day]
            sensors[name] = np.where(blank, np.nan, sensors[name])
    rise = rise * heating.scale
    estimate = np.where(
        np.isfinite(sensors[MODULE]), sensors[MODULE], sensors[AMBIENT] + heating.offset_k + rise
    )
    if (unknown := np.isnan(estimate)).any():
        usual_air = climate(_daily(readings, estimate - rise, sunny))
        estimate[unknown] = (
            np.nan_to_num(usual_air, nan=ASSUMED_AIR_C)[readings.day[unknown]] + rise[unknown]
        )
    covering = (name for name, values in sensors.items() if np.isfinite(values).mean() > 0.5)
    return Temperature(estimate + rise * (peak - 1), next(covering, None), faults)


def _daily(readings: Readings, values: Floats, rows: Mask) -> Floats:
    return group_mean(readings.day, values, readings.hours * rows, readings.days)


def _days_of(faults: list[SensorFault], signal: str, days: int) -> Mask:
    return faulty_days([fault for fault in faults if fault.signal == signal], days)


def climate(daily: Floats) -> Floats:
    """The usual value for the time of year; from a short record, that of the weeks around."""
    if np.isfinite(daily).sum() < MIN_CLIMATE_DAYS:
        return running_quantile(daily, 15)
    design = np.column_stack([np.ones(daily.size), harmonics(daily.size, 2)])
    return design @ robust_regression(design, daily)


def _disputes(
    readings: Readings, rise: Floats, dim: Mask, sunny: Mask
) -> tuple[list[SensorFault], _Heating]:
    """Spells in which the two sensors disagree, each laid on one of them."""
    air = readings.signal(AMBIENT)
    above_air = readings.signal(MODULE) - air
    daily_offset = _daily(readings, above_air - rise, dim)
    offset = np.nan_to_num(running_quantile(daily_offset, MIN_DISPUTE_DAYS))
    daily_scale = (_daily(readings, above_air, sunny) - offset) / _daily(readings, rise, sunny)
    scale = running_quantile(daily_scale, MIN_DISPUTE_DAYS)
    # The sound part of the record may be the smaller one. It is the one nearer to physics.
    sound_offset = median(offset[np.abs(offset) <= quantile(np.abs(offset), 0.3)])
    shifted = np.abs(offset - sound_offset) > MAX_OFFSET_K
    cool = scale < max(MIN_RISE, quantile(scale, 0.8) / 3)
    judged = np.isfinite(daily_scale)
    found = spells(shifted | cool, judged, MIN_DISPUTE_DAYS)
    sound = judged.copy()
    for start, stop in found:
        sound[start:stop] = False
    heating = (
        _Heating(median(offset[sound]), median(daily_scale[sound])) if sound.any() else _Heating()
    )
    if not found:
        return [], heating
    # The one at fault is the one that strays from the climate. Weather moves both.
    daily_air = _daily(readings, air, sunny)
    strayed = daily_air - climate(np.where(sound, daily_air, np.nan))
    gaps = _daily(readings, above_air - heating.scale * rise, sunny) - heating.offset_k
    faults = []
    for start, stop in found:
        gap, air_off = median(gaps[start:stop]), median(strayed[start:stop])
        is_air = sound.sum() >= MIN_CLIMATE_DAYS and abs(air_off + gap) < abs(gap) / 3
        name, off = (AMBIENT, -gap) if is_air else (MODULE, gap)
        detail = (
            f"{name} read {abs(off):.0f} K too {'high' if off > 0 else 'low'} in sunshine, against "
            "the other temperature sensor, which is used instead."
        )
        faults.append(SensorFault(name, start, stop, detail))
    return faults, heating
