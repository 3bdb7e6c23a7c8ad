"""Years of weather from the measured typical years that pvlib ships.

Spells of a few days are drawn from around the same date, so no two years are alike and the hours
of a day stay as they were measured. Passing cloud is added below the hour.
"""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import pvlib
from pvlib import solarposition

from pv_pipeline.simulation.noise import wander
from pv_pipeline.simulation.scenario import Scenario

SPELL_DAYS = 4
SPELL_REACH_DAYS = 18  # how far from its date a spell may be drawn
HAZE_SD = 0.02  # of the beam: aerosols and water vapour, over days
HAZY_YEARS_SD = 0.006  # the same over seasons, which a clear-sky reference cannot know
CLOUD_MEMORY_MINUTES = 15
LOW_SUN_WM2 = 40.0  # below this, light over clear-sky light is mostly rounding


@dataclass(frozen=True)
class Site:
    file: str
    latitude: float
    longitude: float
    utc_offset_h: int

    @property
    def timezone(self) -> str:
        return f"Etc/GMT{-self.utc_offset_h:+d}"


SITES = {
    "greensboro": Site("723170TYA.CSV", 36.1, -79.95, -5),
    "miami": Site("12839.tm2", 25.8, -80.27, -5),
    "sand_point": Site("703165TY.csv", 55.32, -160.52, -9),
}


@dataclass(frozen=True)
class Weather:
    """A value for each interval of the record; the last two have one for each day."""

    zenith_deg: np.ndarray
    azimuth_deg: np.ndarray
    beam_wm2: np.ndarray  # on the horizontal
    diffuse_wm2: np.ndarray
    ambient_temp_c: np.ndarray
    wind_ms: np.ndarray
    day_of_year: np.ndarray
    daily_rain_mm: np.ndarray

    @property
    def ghi_wm2(self) -> np.ndarray:
        return self.beam_wm2 + self.diffuse_wm2


def make_weather(scenario: Scenario, rng: np.random.Generator) -> Weather:
    site = SITES[scenario.site]
    dates = np.datetime64(scenario.start) + np.arange(scenario.days)
    day_of_year = (dates - dates.astype("datetime64[Y]")).astype(int) + 1
    drawn = _draw_days(day_of_year, rng)
    hourly = {name: values[drawn] for name, values in _typical_year(site).items()}

    per_day = scenario.steps_per_day
    hours = (np.arange(scenario.days * per_day) + 0.5) * 24 / per_day
    centres = np.arange(scenario.days * 24) + 0.5
    fine = {name: np.interp(hours, centres, values.ravel()) for name, values in hourly.items()}
    zenith, azimuth = (angle[day_of_year - 1].ravel() for angle in _sun(site, per_day))
    clear = _clear_sky_wm2(zenith)

    days = scenario.days
    haze = HAZE_SD * wander(rng, days, 3) + HAZY_YEARS_SD * wander(rng, days, 200)
    beam_index = _with_passing_cloud(fine["beam"], scenario.step_minutes, rng)
    warm_spells_k = 1.5 * wander(rng, days, 5) + 0.7 * wander(rng, days, 150)
    return Weather(
        zenith_deg=zenith,
        azimuth_deg=azimuth,
        beam_wm2=clear * beam_index * np.repeat(1 + haze, per_day),
        diffuse_wm2=clear * fine["diffuse"],
        ambient_temp_c=fine["ambient"] + np.interp(hours / 24, np.arange(days), warm_spells_k),
        wind_ms=fine["wind"] * np.exp(0.15 * rng.standard_normal(hours.size)),
        day_of_year=day_of_year,
        daily_rain_mm=_rain(scenario, day_of_year, hourly["beam"][:, 9:16].mean(axis=1), rng),
    )


def _draw_days(day_of_year: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    spells = day_of_year.size // SPELL_DAYS + 1
    shifts = rng.integers(-SPELL_REACH_DAYS, SPELL_REACH_DAYS + 1, spells)
    return (day_of_year - 1 + np.repeat(shifts, SPELL_DAYS)[: day_of_year.size]) % 365


def _with_passing_cloud(
    beam_index: np.ndarray, step_minutes: int, rng: np.random.Generator
) -> np.ndarray:
    """Half-covered skies flicker most; clear and overcast ones hardly at all."""
    clear_beam_index = 0.8
    cover = np.clip(beam_index / clear_beam_index, 0, 1)
    strength = 0.7 * cover * (1 - cover) * min(1.0, np.sqrt(CLOUD_MEMORY_MINUTES / step_minutes))
    flicker = wander(rng, beam_index.size, CLOUD_MEMORY_MINUTES / step_minutes)
    return np.clip(beam_index + strength * flicker, 0, np.maximum(beam_index, clear_beam_index))


def _rain(
    scenario: Scenario, day_of_year: np.ndarray, sunshine: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Rain falls on dull days. A dry season runs from about May to October."""
    chance = np.clip(0.75 - 1.1 * sunshine, 0.02, None)
    climate = scenario.soiling.climate if scenario.soiling else "wet"
    if climate == "dry_season":
        season_day = day_of_year + 15 * wander(rng, day_of_year.size, 300)
        chance *= np.where((season_day > 115) & (season_day < 290), 0.02, 1.0)
    elif climate == "arid":
        chance *= 0.015
    rains = rng.random(day_of_year.size) < chance
    return np.round(rains * rng.gamma(0.9, 10.0, day_of_year.size), 1)


@cache
def _typical_year(site: Site) -> dict[str, np.ndarray]:
    """Arrays of day by hour. Light is a share of clear-sky light, so it can move to other dates."""
    path = Path(pvlib.__file__).parent / "data" / site.file
    if path.suffix == ".tm2":
        year = pvlib.iotools.read_tmy2(path)[0]
        columns = year["GHI"], year["DHI"], year["DryBulb"] / 10, year["Wspd"] / 10
    else:
        year = pvlib.iotools.read_tmy3(path, map_variables=True)[0]
        columns = year["ghi"], year["dhi"], year["temp_air"], year["wind_speed"]
    ghi, diffuse, ambient, wind = (c.to_numpy(dtype=float).reshape(365, 24) for c in columns)
    clear = _clear_sky_wm2(_sun(site, 24 * 6)[0][:365]).reshape(365, 24, 6).mean(axis=2)

    lit = np.flatnonzero(clear > LOW_SUN_WM2)

    def share_of_clear(light: np.ndarray) -> np.ndarray:
        shares = np.clip(light.ravel()[lit] / clear.ravel()[lit], 0, 1)
        return np.interp(np.arange(clear.size), lit, shares).reshape(clear.shape)

    return {
        "beam": share_of_clear(ghi - diffuse),
        "diffuse": share_of_clear(diffuse),
        "ambient": ambient,
        "wind": wind,
    }


@cache
def _sun(site: Site, steps_per_day: int) -> tuple[np.ndarray, np.ndarray]:
    """Zenith and azimuth in degrees, by day of the year and middle of the interval."""
    hours = (np.arange(steps_per_day) + 0.5) * 24 / steps_per_day
    day = np.arange(1, 367)[:, None] + (hours - site.utc_offset_h) / 24 - 0.5
    declination = solarposition.declination_spencer71(day)
    solar_hours = hours - site.utc_offset_h + solarposition.equation_of_time_spencer71(day) / 60
    hour_angle = np.radians(15 * (solar_hours - 12) + site.longitude)
    latitude = np.radians(site.latitude)
    zenith = solarposition.solar_zenith_analytical(latitude, hour_angle, declination)
    azimuth = solarposition.solar_azimuth_analytical(latitude, hour_angle, declination, zenith)
    return np.degrees(zenith), np.degrees(azimuth)


def _clear_sky_wm2(zenith_deg: np.ndarray) -> np.ndarray:
    """Haurwitz's curve, on arrays. It only carries measured light to a nearby date."""
    height = np.cos(np.radians(zenith_deg))
    return np.where(height > 0, 1098 * height * np.exp(-0.059 / np.maximum(height, 1e-3)), 0.0)
