"""The light and heat that each row's output is held against, and the plant's ratings."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from pv_pipeline.manipulation.arrays import Floats, Ints, Mask, divide, median, quantile, totals
from pv_pipeline.manipulation.light.faults import SensorFault
from pv_pipeline.manipulation.light.irradiance import check_irradiance
from pv_pipeline.manipulation.light.site import locate
from pv_pipeline.manipulation.light.sky import Site, Sky, sky_over, sun_is_up
from pv_pipeline.manipulation.light.temperature import AMBIENT, Temperature, module_temperature
from pv_pipeline.manipulation.readings import IRRADIANCE, Readings
from pv_pipeline.plant import Plant

Source = Literal["poa", "ghi", "none"]

STC_WM2, STC_C = 1000.0, 25.0
# Mid-range of the data sheets of each kind.
GAMMA_PCT_PER_C = {"poly-si": -0.41, "mono-si": -0.37, "thin-film": -0.28, None: -0.40}
TWILIGHT_WM2 = 10.0
TWO_YEARS_DAYS = 730
# A sensor is passed over for the next best when it covers less of the days with output.
MIN_SENSOR_COVER = 0.4
MIN_CLIPPED_SHARE = 0.004  # of the rows in daylight: fewer are chance


@dataclass(frozen=True)
class Conditions:
    whole: Readings  # every row, with the irradiance sensors' faults taken out
    rows: Ints  # those in daylight: all that follows is about these alone
    readings: Readings
    sky: Sky
    source: Source
    sensor_wm2: Floats  # on the array, from the source alone
    measured_wm2: Floats  # the same, with gaps filled from the other sensor
    temperature: Temperature
    gamma_per_c: float
    ac_limit_kw: float | None
    faults: list[SensorFault]
    notes: list[str]

    @property
    def signal(self) -> str:
        return f"{self.source}_wm2"

    def temperature_factor(self, module_c: Floats) -> Floats:
        return 1 + self.gamma_per_c * (module_c - STC_C)


def establish(readings: Readings, plant: Plant) -> Conditions:
    site, notes = locate(readings, plant)
    whole, faults = check_irradiance(readings, site.longitude)
    rows = _daylight_rows(whole, site)
    readings = whole.at(rows)
    sky = sky_over(readings, site)
    lights: dict[Source, Floats] = {
        "poa": readings.signal("poa_wm2").clip(0),
        "ghi": sky.transposed_wm2,
    }
    source = _choose_source(readings, lights)
    sensor = lights.get(source, np.full(readings.day.size, np.nan))
    measured = sensor
    if source != "none" and {"poa_wm2", "ghi_wm2"} <= readings.signals.keys():
        measured = _filled(sensor, lights["ghi" if source == "poa" else "poa"])
    light = np.where(np.isfinite(measured), measured, sky.clear_wm2)
    temperature = module_temperature(readings, light, np.isfinite(measured), sky.peak)
    gamma_pct = plant.gamma_pct_per_c
    if gamma_pct is None:
        gamma_pct = GAMMA_PCT_PER_C[plant.technology]
        notes.append(f"gamma_pct_per_c is blank: {gamma_pct} is assumed.")
    return Conditions(
        whole=whole,
        rows=rows,
        readings=readings,
        sky=sky,
        source=source,
        sensor_wm2=sensor,
        measured_wm2=measured,
        temperature=temperature,
        gamma_per_c=-abs(gamma_pct) / 100,
        ac_limit_kw=_ac_limit_kw(readings, plant),
        faults=faults + temperature.faults,
        notes=notes + _modelling_notes(source, temperature),
    )


def _daylight_rows(readings: Readings, site: Site) -> Ints:
    """Where the sun is up; and, lest the site or the clock be wrong, wherever there is light."""
    lit = sun_is_up(readings.unix_s, site) | (readings.hours > 1.5)
    for name in IRRADIANCE:
        if name in readings.signals:
            lit |= readings.signals[name] > TWILIGHT_WM2
    # A record of nothing but night still needs rows to say so.
    return np.flatnonzero(lit) if lit.any() else np.arange(lit.size)


def span_days(seen: Mask) -> int:
    """From the first true day to the last, inclusive."""
    days = np.flatnonzero(seen)
    return int(days[-1] - days[0]) + 1 if days.size else 0


def _choose_source(readings: Readings, lights: dict[Source, Floats]) -> Source:
    """The best sensor that covers the record well enough not to cost the plant its Rd."""
    power = readings.power_kw if "ac_power_kw" in readings.signals else np.ones(readings.day.size)
    output = totals(readings.day, power > 0, readings.days) > 0
    for source, light in lights.items():
        if f"{source}_wm2" not in readings.signals:
            continue
        seen = (light > 0) & ((power > 0) | ~output.any())
        covered = totals(readings.day, seen, readings.days) > 0
        has_rate = span_days(output) >= TWO_YEARS_DAYS
        long_enough = not has_rate or span_days(covered) >= 0.9 * TWO_YEARS_DAYS
        if long_enough and covered.sum() >= max(MIN_SENSOR_COVER * output.sum(), 1):
            return source
    return "none"


def _filled(sensor: Floats, other: Floats) -> Floats:
    scale = median(np.where(other > 0.2 * quantile(other, 0.99), divide(sensor, other), np.nan))
    return np.where(np.isfinite(sensor), sensor, other * (scale if scale > 0 else 1.0))


def _ac_limit_kw(readings: Readings, plant: Plant) -> float | None:
    """Where output is seen to level off, unless it often goes higher; else the rating."""
    if readings.clipped.mean() > MIN_CLIPPED_SHARE:
        ceiling = quantile(readings.power_kw[readings.clipped], 0.75)
        if (readings.power_kw > 1.03 * ceiling).mean() < MIN_CLIPPED_SHARE:
            return ceiling
    if plant.ac_kw and (readings.power_kw > 1.1 * plant.ac_kw).mean() < MIN_CLIPPED_SHARE:
        return plant.ac_kw
    return None


def _modelling_notes(source: Source, temperature: Temperature) -> list[str]:
    notes = []
    if source == "ghi":
        notes.append("Irradiance on the array is modelled from GHI.")
    if source == "none":
        notes.append("No irradiance covers the record: output is held against a clear sky.")
    if temperature.signal == AMBIENT:
        notes.append("Module temperature is modelled from the air's.")
    if temperature.signal is None:
        notes.append("No temperature covers the record: it is modelled from the light.")
    return notes
