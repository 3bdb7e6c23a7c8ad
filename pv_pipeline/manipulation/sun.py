"""Where the sun is, for years of stamps in a few milliseconds.

Declination and the equation of time change slowly, so they are worked out once a day and
interpolated. The result is within 0.02° of pvlib's SPA, without refraction.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl

from pv_pipeline.manipulation.arrays import Floats, Ints

SECONDS_PER_DAY = 86_400
SOLAR_CONSTANT_WM2 = 1361.0
_J2000_UNIX_DAYS = 10_957.5


@dataclass(frozen=True)
class Sun:
    """The unit vector towards the sun, and the light above the atmosphere, for each instant."""

    east: Floats
    north: Floats
    up: Floats  # the cosine of the zenith angle; negative at night
    extraterrestrial_wm2: Floats

    def at(self, rows: Ints) -> "Sun":
        return Sun(
            self.east[rows], self.north[rows], self.up[rows], self.extraterrestrial_wm2[rows]
        )

    @property
    def zenith_deg(self) -> Floats:
        return np.degrees(np.arccos(np.clip(self.up, -1, 1)))

    @property
    def azimuth_deg(self) -> Floats:
        """Clockwise from north."""
        return np.degrees(np.arctan2(self.east, self.north)) % 360


def midpoints_s(frame: pl.DataFrame) -> Floats:
    """Unix seconds at the middle of each interval of a telemetry frame."""
    starts_s = frame["timestamp"].dt.epoch("us").to_numpy() / 1e6
    return starts_s + frame["interval_s"].to_numpy() / 2


def orbit(unix_s: Floats) -> tuple[Floats, Floats, Floats]:
    """Declination (radians), equation of time (seconds) and distance (astronomical units).

    The Astronomical Almanac's low-precision formulas. pvlib's own day-of-year ones ignore the leap
    cycle, which moves the equinox by up to 0.3° from year to year and would pass for ageing.
    """
    days = unix_s / SECONDS_PER_DAY - _J2000_UNIX_DAYS
    mean_longitude = np.radians(280.460 + 0.9856474 * days)
    anomaly = np.radians(357.528 + 0.9856003 * days)
    longitude = mean_longitude + np.radians(1.915 * np.sin(anomaly) + 0.020 * np.sin(2 * anomaly))
    obliquity = np.radians(23.439 - 4e-7 * days)
    ascension = np.arctan2(np.cos(obliquity) * np.sin(longitude), np.cos(longitude))
    lead = (mean_longitude - ascension + np.pi) % (2 * np.pi) - np.pi
    return (
        np.arcsin(np.sin(obliquity) * np.sin(longitude)),
        lead / (2 * np.pi) * SECONDS_PER_DAY,
        1.00014 - 0.01671 * np.cos(anomaly) - 0.00014 * np.cos(2 * anomaly),
    )


def sun_position(unix_s: Floats, latitude: float, longitude: float) -> Sun:
    """The sun at each instant, given in Unix seconds and in any order."""
    if unix_s.size == 0:
        return Sun(*(np.empty(0) for _ in range(4)))
    days = unix_s / SECONDS_PER_DAY
    knots = np.arange(np.floor(days.min()), np.floor(days.max()) + 2)
    declination, equation_s, distance_au = orbit(knots * SECONDS_PER_DAY)
    sin_declination = np.interp(days, knots, np.sin(declination))
    cos_declination = np.sqrt(1 - sin_declination**2)
    solar_days = days + np.interp(days, knots, equation_s / SECONDS_PER_DAY) + longitude / 360
    # Single precision makes the trigonometry several times faster, and is good to 0.0001°.
    hour_angle = (2 * np.pi * (solar_days - np.floor(solar_days) - 0.5)).astype(np.float32)
    meridian = cos_declination * np.cos(hour_angle)
    sin_latitude, cos_latitude = np.sin(np.radians(latitude)), np.cos(np.radians(latitude))
    return Sun(
        east=-cos_declination * np.sin(hour_angle),
        north=cos_latitude * sin_declination - sin_latitude * meridian,
        up=sin_latitude * sin_declination + cos_latitude * meridian,
        extraterrestrial_wm2=np.interp(days, knots, SOLAR_CONSTANT_WM2 / distance_au**2),
    )
