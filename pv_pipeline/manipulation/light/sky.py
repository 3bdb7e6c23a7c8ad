"""What a cloudless sky would put on an array, and what a horizontal reading means for it."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from pv_pipeline.manipulation.arrays import Floats, Ints, Mask, divide
from pv_pipeline.manipulation.readings import Readings
from pv_pipeline.manipulation.sun import (
    SECONDS_PER_DAY,
    SOLAR_CONSTANT_WM2,
    Sun,
    orbit,
    sun_position,
)

# Typical values. Only the clear sky's shape matters: its level is always learned from the plant.
LINKE_TURBIDITY = 3.0
ALBEDO = 0.2
TRACKER_MAX_DEG = 55.0
TRACKER_GROUND_COVER = 0.35
LOW_SUN = 0.087  # sine of 5°: below it, a horizontal reading says little of the beam
SAMPLE_HOURS = 1.0
DAYLIGHT_MARGIN_HOURS = 0.4  # more than the equation of time


@dataclass(frozen=True)
class Site:
    latitude: float
    longitude: float
    tilt_deg: float = 0.0
    azimuth_deg: float = 180.0
    tracking: bool = False


@dataclass(frozen=True)
class Sky:
    """For each row of telemetry. Over a long row, angles are weighted by the clear sky's light."""

    clear_wm2: Floats  # on the array
    clear_ghi_wm2: Floats
    transposed_wm2: Floats  # the measured GHI on the array
    east: Floats
    up: Floats
    incidence: Floats  # cosine of the beam's angle to the array's normal
    peak: Floats  # the light that a row's energy was made in, over the row's mean light


def sun_is_up(unix_s: Floats, site: Site) -> Mask:
    """Whether it is day, with a margin, from each day's sunrise alone."""
    solar_days = unix_s / SECONDS_PER_DAY + site.longitude / 360
    day = np.floor(solar_days)
    declination = orbit(np.arange(day[0], day[-1] + 1) * SECONDS_PER_DAY)[0]
    sunset = np.arccos((-np.tan(np.radians(site.latitude)) * np.tan(declination)).clip(-1, 1))
    half_day = sunset / (2 * np.pi) + DAYLIGHT_MARGIN_HOURS / 24
    return (
        np.abs(solar_days - day - 0.5)
        < half_day[(day - day[0]).astype(int).clip(0, half_day.size - 1)]
    )


def sky_over(readings: Readings, site: Site) -> Sky:
    if not readings.long.any():
        return _sky_at(readings.unix_s, site, readings.signals.get("ghi_wm2"))
    row, unix_s = sample_rows(readings.unix_s, readings.hours)
    samples = np.bincount(row)

    def mean(values: Floats) -> Floats:
        return np.bincount(row, values) / samples

    sky = _sky_at(unix_s, site, None)
    clear, clear_ghi = mean(sky.clear_wm2), mean(sky.clear_ghi_wm2)
    if "ghi_wm2" in readings.signals:
        # A day's total is spread over its hours as a clear sky would spread it.
        share = np.nan_to_num(divide(sky.clear_ghi_wm2, clear_ghi[row]), nan=1.0)
        sky = _sky_at(unix_s, site, readings.signals["ghi_wm2"][row] * share)
    weight = np.nan_to_num(divide(sky.clear_wm2, clear[row]), nan=1.0)
    return replace(
        sky,
        clear_wm2=clear,
        clear_ghi_wm2=clear_ghi,
        transposed_wm2=mean(sky.transposed_wm2),
        east=mean(sky.east * weight),
        up=mean(sky.up * weight),
        incidence=mean(sky.incidence * weight),
        peak=mean(weight**2),
    )


def sample_rows(unix_s: Floats, hours: Floats) -> tuple[Ints, Floats]:
    """Instants spread evenly through each row, about an hour apart, and the row of each."""
    counts = np.maximum(np.round(hours / SAMPLE_HOURS).astype(int), 1)
    row = np.repeat(np.arange(counts.size), counts)
    place = (np.arange(row.size) - (np.cumsum(counts) - counts)[row] + 0.5) / counts[row] - 0.5
    return row, unix_s[row] + place * hours[row] * 3600


def _sky_at(unix_s: Floats, site: Site, ghi_wm2: Floats | None) -> Sky:
    sun = sun_position(unix_s, site.latitude, site.longitude)
    incidence, cos_tilt = facing(sun, site)
    clear_ghi, clear_dni = clear_sky(sun)
    transposed = np.full(unix_s.size, np.nan)
    if ghi_wm2 is not None:
        ghi = ghi_wm2.clip(0)
        transposed = on_array(sun, incidence, cos_tilt, ghi, _beam_wm2(sun, ghi) * (sun.up > 0))
    return Sky(
        clear_wm2=on_array(sun, incidence, cos_tilt, clear_ghi, clear_dni),
        clear_ghi_wm2=clear_ghi,
        transposed_wm2=transposed,
        east=sun.east,
        up=sun.up,
        incidence=incidence,
        peak=np.ones(unix_s.size),
    )


def facing(sun: Sun, site: Site) -> tuple[Floats, Floats]:
    """The cosines of the beam's angle of incidence and of the array's tilt."""
    if site.tracking:
        east, up = _tracker_normal(sun)
        return (east * sun.east + up * sun.up).clip(0), up
    east, north, up = normal(np.array(site.tilt_deg), np.array(site.azimuth_deg))
    return (east * sun.east + north * sun.north + up * sun.up).clip(0), up


def normal(tilt_deg: Floats, azimuth_deg: Floats) -> tuple[Floats, Floats, Floats]:
    """East, north and up."""
    tilt, azimuth = np.radians(tilt_deg), np.radians(azimuth_deg)
    return np.sin(tilt) * np.sin(azimuth), np.sin(tilt) * np.cos(azimuth), np.cos(tilt)


def _tracker_normal(sun: Sun) -> tuple[Floats, Floats]:
    """A level north-south axis that backtracks: its turn depends on one angle alone."""
    towards_sun, turn = _tracker_table()
    angle = np.interp(np.arctan2(sun.east, sun.up), towards_sun, turn)
    return np.sin(angle), np.cos(angle)


@cache
def _tracker_table() -> tuple[Floats, Floats]:
    from pvlib.tracking import singleaxis

    zenith = np.linspace(-89.9, 89.9, 721)
    turn = singleaxis(
        np.abs(zenith),
        np.where(zenith > 0, 90.0, 270.0),
        max_angle=TRACKER_MAX_DEG,
        gcr=TRACKER_GROUND_COVER,
    )["tracker_theta"]
    return np.radians(zenith), np.radians(np.abs(turn)) * np.sign(zenith)


def clear_sky(sun: Sun) -> tuple[Floats, Floats]:
    """Ineichen's global horizontal and direct normal irradiance."""
    ghi, dni = _clear_sky_table()
    scale = sun.extraterrestrial_wm2 / SOLAR_CONSTANT_WM2
    # The table is fine enough for its nearest entry, which is far quicker to find.
    entry = np.rint(sun.up.clip(0) * (ghi.size - 1)).astype(int)
    return ghi.take(entry, mode="clip") * scale, dni.take(entry, mode="clip") * scale


@cache
def _clear_sky_table() -> tuple[Floats, Floats]:
    """By the cosine of the zenith angle, evenly from 0 to 1."""
    from pvlib.atmosphere import get_relative_airmass
    from pvlib.clearsky import ineichen

    up = np.linspace(0, 1, 10_001)[1:]
    zenith = np.degrees(np.arccos(up))
    sky = ineichen(
        zenith, get_relative_airmass(zenith), LINKE_TURBIDITY, dni_extra=SOLAR_CONSTANT_WM2
    )
    return np.append(0.0, sky["ghi"]), np.append(0.0, sky["dni"])


def _beam_wm2(sun: Sun, ghi_wm2: Floats) -> Floats:
    """Erbs' direct normal irradiance."""
    clearness, beam_share = _erbs_table()
    up = np.maximum(sun.up, LOW_SUN)
    share = np.interp(ghi_wm2 / (sun.extraterrestrial_wm2 * up), clearness, beam_share)
    return np.minimum(ghi_wm2 * share / up, 0.85 * sun.extraterrestrial_wm2)


@cache
def _erbs_table() -> tuple[Floats, Floats]:
    from pvlib.irradiance import erbs

    ghi = np.linspace(1.0, 1300.0, 200)
    split = erbs(ghi, np.zeros(ghi.size), 91)
    return split["kt"], 1 - split["dhi"] / ghi


def on_array(sun: Sun, incidence: Floats, cos_tilt: Floats, ghi: Floats, dni: Floats) -> Floats:
    """Hay and Davies' transposition, from cosines: pvlib's would turn them into angles and back."""
    diffuse = (ghi - dni * sun.up).clip(0)
    circumsolar = dni / sun.extraterrestrial_wm2
    beam = dni + diffuse * circumsolar / np.maximum(sun.up, LOW_SUN)
    dome = diffuse * (1 - circumsolar) * (1 + cos_tilt) / 2
    return beam * incidence + dome + ghi * ALBEDO * (1 - cos_tilt) / 2
