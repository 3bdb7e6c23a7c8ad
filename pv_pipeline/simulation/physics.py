"""Light, heat and conversion, with the effects that the estimators do not model."""

from dataclasses import dataclass

import numpy as np
import pvlib

from pv_pipeline.simulation.noise import lag, wander
from pv_pipeline.simulation.scenario import DAYS_PER_YEAR, Scenario
from pv_pipeline.simulation.weather import Weather

NAMEPLATE_GAMMA_PCT_PER_C = -0.40
THERMAL_LAG_MINUTES = 9
CELL_OVER_BACK_K = 3.0  # at 1000 W/m²
DIFFUSE_TRANSMISSION = 0.95
LOWEST_BEAM_ZENITH_DEG = 87.0


@dataclass(frozen=True)
class Array:
    """What the modules see, and what they would make of it when new and clean."""

    poa_wm2: np.ndarray
    module_temp_c: np.ndarray
    dc_per_kw: np.ndarray


def expose(scenario: Scenario, weather: Weather, rng: np.random.Generator) -> Array:
    poa, absorbed = _light_on_plane(scenario, weather, rng)
    heating = pvlib.temperature.faiman(
        poa, 0.0, weather.wind_ms, u0=rng.uniform(22, 30), u1=rng.uniform(3, 7)
    )
    back = weather.ambient_temp_c + lag(heating, THERMAL_LAG_MINUTES / scenario.step_minutes)
    cell = back + CELL_OVER_BACK_K * poa / 1000

    gamma = NAMEPLATE_GAMMA_PCT_PER_C / 100 * rng.uniform(0.88, 1.12)
    suns = absorbed / 1000
    low_light = 1 + rng.uniform(0.015, 0.04) * np.log(np.maximum(suns, 1e-3))
    wiring_and_mismatch = rng.uniform(0.93, 0.97)
    spectrum = np.repeat(_spectrum(weather.day_of_year, rng), scenario.steps_per_day)
    dc_per_kw = suns * low_light * (1 + gamma * (cell - 25)) * spectrum * wiring_and_mismatch
    return Array(poa, back, dc_per_kw)


def invert(dc_kw: np.ndarray, ac_limit_kw: float) -> np.ndarray:
    """AC power after standing, linear and resistive losses, held to the inverter's limit."""
    load = dc_kw / ac_limit_kw
    return ac_limit_kw * np.clip(load - (0.004 + 0.012 * load + 0.018 * load**2), 0, 1)


def _light_on_plane(
    scenario: Scenario, weather: Weather, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """What a pyranometer in the plane reads, and what gets through the glass."""
    lit = np.flatnonzero(weather.ghi_wm2 > 0)
    zenith, azimuth = weather.zenith_deg[lit], weather.azimuth_deg[lit]
    tilt, facing = scenario.tilt_deg, scenario.azimuth_deg
    if scenario.tracking == "single_axis":
        angles = pvlib.tracking.singleaxis(zenith, azimuth, 0, 180, max_angle=55, gcr=0.35)
        tilt, facing = angles["surface_tilt"], angles["surface_azimuth"]
    normal = weather.beam_wm2[lit] / np.cos(np.radians(np.minimum(zenith, LOWEST_BEAM_ZENITH_DEG)))
    incidence = pvlib.irradiance.aoi(tilt, facing, zenith, azimuth)
    beam = normal * np.maximum(np.cos(np.radians(incidence)), 0)
    air_mass = pvlib.atmosphere.get_relative_airmass(zenith)
    sky = pvlib.irradiance.perez(
        tilt, facing, weather.diffuse_wm2[lit], normal, 1367.0, zenith, azimuth, air_mass
    )
    ground = pvlib.irradiance.get_ground_diffuse(tilt, weather.ghi_wm2[lit], albedo=0.2)
    diffuse = np.nan_to_num(sky) + ground

    poa, absorbed = np.zeros((2, weather.zenith_deg.size))
    poa[lit] = beam + diffuse
    through_glass = pvlib.iam.ashrae(incidence, b=rng.uniform(0.04, 0.06))
    absorbed[lit] = beam * through_glass + diffuse * DIFFUSE_TRANSMISSION
    return poa, absorbed


def _spectrum(day_of_year: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The daily gain from the colour of the light: a season, and the weather's own wander."""
    phase = 2 * np.pi * (day_of_year - rng.uniform(170, 230)) / DAYS_PER_YEAR
    season = rng.uniform(0.005, 0.015) * (np.cos(phase) + 0.3 * np.cos(2 * phase))
    days = day_of_year.size
    return 1 + season + 0.004 * wander(rng, days, 3) + 0.002 * wander(rng, days, 40)
