"""Irradiance sensors: their zero offset is taken off, and their dead spells are blanked."""

from dataclasses import replace

import numpy as np

from pv_pipeline.manipulation.arrays import (
    Floats,
    divide,
    group_mean,
    median,
    quantile,
    running_quantile,
)
from pv_pipeline.manipulation.light.faults import SensorFault, faulty_days, silences, spells
from pv_pipeline.manipulation.readings import IRRADIANCE, Readings
from pv_pipeline.manipulation.sun import SECONDS_PER_DAY

# A thermopile reads a few W/m² under zero at night by nature.
MAX_NIGHT_WM2 = 10.0
NIGHT_HOURS = 2.0  # either side of solar midnight
MAX_OFFSET_WM2 = 300.0
# A sensor is dead on a day when the plant makes this many times what its reading allows.
DEAD_RATIO = 2.0
DEAD_WM2 = 30.0
PRODUCING_SHARE = 0.1  # of peak power
INSTEAD = "the light is modelled there"


def check_irradiance(readings: Readings, longitude: float) -> tuple[Readings, list[SensorFault]]:
    signals, faults = dict(readings.signals), []
    for name in IRRADIANCE:
        if name not in signals:
            continue
        signals[name], offsets = _without_offset(readings, name, longitude)
        dead = _dead_spells(readings, name, signals[name])
        blank = faulty_days(dead, readings.days)
        faults += dead + [fault for fault in offsets if not blank[fault.days].all()]
        if dead:
            signals[name] = np.where(blank[readings.day], np.nan, signals[name])
    return replace(readings, signals=signals), faults


def _without_offset(
    readings: Readings, name: str, longitude: float
) -> tuple[Floats, list[SensorFault]]:
    values = readings.signals[name]
    solar_days = readings.unix_s / SECONDS_PER_DAY + longitude / 360
    from_midnight = np.abs(solar_days - np.rint(solar_days))
    night = np.flatnonzero((from_midnight < NIGHT_HOURS / 24) & ~readings.long)
    # A steady offset is flagged as stuck, so the flagged values are wanted too. Midnight sun, or a
    # clock half a day off, is not an offset: the plant must be idle.
    dark = readings.raw[name][night]
    idle = ~(readings.power_kw[night] > 0.01 * quantile(readings.power_kw[::7], 0.99))
    dark = np.where(idle & (dark > -90) & (dark < MAX_OFFSET_WM2), dark, np.nan)
    nightly = group_mean(readings.day[night], dark, readings.hours[night], readings.days)
    offset, faults = np.zeros(readings.days), []
    for start, stop in spells(np.abs(nightly) > MAX_NIGHT_WM2, np.isfinite(nightly)):
        offset[start:stop] = running_quantile(nightly[start:stop], 9)
        reading = median(nightly[start:stop])
        detail = f"{name} read {reading:.0f} W/m² at night; that offset is taken off."
        faults.append(SensorFault(name, start, stop, detail))
    return (values - offset[readings.day] if faults else values), faults


def _dead_spells(readings: Readings, name: str, light: Floats) -> list[SensorFault]:
    power = readings.power_kw
    producing = np.flatnonzero(power > PRODUCING_SHARE * quantile(power[::7], 0.99))

    def daily(values: Floats) -> Floats:
        return group_mean(readings.day[producing], values, readings.hours[producing], readings.days)

    seen = np.isfinite(light[producing])
    working = daily(seen.astype(float))
    # Before its first reading a sensor was not yet fitted.
    working[: readings.day[np.isfinite(light).argmax()]] = np.nan
    reading = daily(light[producing])
    gain = divide(reading, daily(np.where(seen, power[producing], np.nan)))
    # Against the weeks' upper gain, a dead sensor is told from a plant that is down: that has
    # readings as bright as ever.
    usual = median(np.where(reading > DEAD_WM2, gain, np.nan))
    dim = reading < quantile(reading, 0.9) / DEAD_RATIO
    dead = ((gain < usual / DEAD_RATIO) & dim) | (reading < DEAD_WM2 / (1 + 3 * readings.is_daily))
    if name == "ghi_wm2":
        # A tilted array in winter rightly gets twice what the horizontal does.
        dead &= (gain < usual / (2 * DEAD_RATIO)) | np.isnan(usual)
    detail = f"{name} read far too little for what the plant made; {INSTEAD}."
    return silences(name, working, INSTEAD) + [
        SensorFault(name, start, stop, detail) for start, stop in spells(dead, np.isfinite(reading))
    ]
