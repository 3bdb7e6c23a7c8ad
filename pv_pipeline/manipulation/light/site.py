"""Where a plant stands and which way it faces, read from its output where plants.csv is blank."""

from dataclasses import replace

import numpy as np

from pv_pipeline.manipulation.arrays import (
    DAYS_PER_YEAR,
    Floats,
    group_mean,
    group_quantile,
    quantile,
)
from pv_pipeline.manipulation.light.sky import Site, clear_sky, facing, normal, on_array
from pv_pipeline.manipulation.readings import Readings
from pv_pipeline.manipulation.sun import SECONDS_PER_DAY, Sun, orbit, sun_position
from pv_pipeline.plant import Plant

LIT_SHARE = 0.01  # of the peak
# Output starts about this long after sunrise and stops as long before sunset, together.
TWILIGHT_HOURS = 0.7
FALLBACK_LATITUDE = 35.0
FORTNIGHTS = 26
ENVELOPE_QUANTILE = 0.9
MAX_ROWS = 30_000
MIN_ENVELOPE_POINTS = 8
MIN_DAYS_TO_QUOTE = 120


def locate(readings: Readings, plant: Plant) -> tuple[Site, list[str]]:
    """The site, and a note for each part of it that was not given."""
    site, notes = _fit_site(readings, plant)
    if notes and readings.days < MIN_DAYS_TO_QUOTE:
        return site, [
            "The site is not fully given, and so few days fix the sun's path only roughly."
        ]
    return site, notes


def _fit_site(readings: Readings, plant: Plant) -> tuple[Site, list[str]]:
    guide = _guide(readings)
    notes = []
    latitude, longitude = plant.latitude, plant.longitude
    if latitude is None or longitude is None:
        longitude = _longitude(readings, guide) if longitude is None else longitude
        latitude = _latitude(readings, guide) if latitude is None else latitude
        notes.append(
            f"The location is blank: the sun is modelled as at {latitude:.0f}°, {longitude:.0f}°, "
            "which fits the plant's days."
        )
    site = Site(
        latitude,
        longitude,
        min(0.75 * abs(latitude), 35.0) if plant.tilt_deg is None else plant.tilt_deg,
        (180.0 if latitude >= 0 else 0.0) if plant.azimuth_deg is None else plant.azimuth_deg,
        plant.tracking == "single_axis",
    )
    if site.tracking or (plant.tilt_deg is not None and plant.azimuth_deg is not None):
        return site, notes
    fitted = None if readings.is_daily else _orient(readings, guide, site, plant)
    site = fitted or site
    facing_text = f"tilt {site.tilt_deg:.0f}°, azimuth {site.azimuth_deg:.0f}°"
    notes.append(
        f"The orientation is blank: {'a single-axis tracker' if site.tracking else facing_text} "
        f"{'fits the clear days best' if fitted else 'is assumed'}."
    )
    return site, notes


def _guide(readings: Readings) -> Floats:
    """The signal that best shows the sun's path over the array."""
    for name in ("ac_power_kw", "poa_wm2", "ghi_wm2"):
        if name in readings.signals and np.nanmax(readings.signals[name]) > 0:
            return readings.signals[name]
    return np.zeros(readings.day.size)


def _lit(readings: Readings, guide: Floats) -> np.ndarray:
    return (guide > LIT_SHARE * quantile(guide, 0.995)) & ~readings.long


def _longitude(readings: Readings, guide: Floats) -> float:
    """From the middle of the hours of output, or failing that of the plant's calendar days."""
    lit = _lit(readings, guide)
    instants = readings.unix_s[lit if lit.any() and not readings.is_daily else slice(None)]
    noon = np.angle(np.exp(2j * np.pi * (instants % SECONDS_PER_DAY) / SECONDS_PER_DAY).sum())
    return float((360 - np.degrees(noon)) % 360 - 180)


def _fortnight(unix_s: Floats) -> np.ndarray:
    return (unix_s / SECONDS_PER_DAY % DAYS_PER_YEAR * FORTNIGHTS / DAYS_PER_YEAR).astype(int)


def _latitude(readings: Readings, guide: Floats) -> float:
    """From how the day's length follows the season; with daily totals, only the hemisphere."""
    noon_s = group_mean(readings.day, readings.unix_s, readings.hours, readings.days)
    seen = np.isfinite(noon_s)
    fortnight, declination = _fortnight(noon_s[seen]), orbit(noon_s[seen])[0]
    if readings.is_daily or not _lit(readings, guide).any():
        energy = readings.daily_total(guide)[seen]
        northern = np.nansum((energy - quantile(energy, 0.5)) * (declination - declination.mean()))
        return FALLBACK_LATITUDE if northern >= 0 else -FALLBACK_LATITUDE
    lit_hours = readings.daily_total(_lit(readings, guide).astype(float))[seen]
    longest = group_quantile(fortnight, lit_hours, 0.8, FORTNIGHTS)
    tilt = group_quantile(fortnight, declination, 0.5, FORTNIGHTS)
    latitudes = np.arange(-65.0, 66.0)
    sunset = np.arccos((-np.outer(np.tan(np.radians(latitudes)), np.tan(tilt))).clip(-1, 1))
    misses = (sunset * 24 / np.pi - TWILIGHT_HOURS - longest)[:, np.isfinite(longest)]
    offset = np.median(misses, axis=1, keepdims=True)
    return float(latitudes[(np.abs(misses - offset) + 0.2 * np.abs(offset)).mean(axis=1).argmin()])


def _envelope(readings: Readings, guide: Floats, site: Site) -> tuple[Sun, Floats]:
    """The best output at each hour of each fortnight, and where the sun then was."""
    rows = np.flatnonzero(_lit(readings, guide))
    rows = rows[:: rows.size // MAX_ROWS + 1]
    unix_s = readings.unix_s[rows]
    cell = _fortnight(unix_s) * 48 + (unix_s % SECONDS_PER_DAY // 1800).astype(int)
    order = np.argsort(cell + guide[rows] / (2 * guide[rows].max(initial=1e-9)))
    counts = np.unique_counts(cell).counts
    best = rows[order[np.cumsum(counts) - 1 - ((1 - ENVELOPE_QUANTILE) * counts).astype(int)]]
    sun = sun_position(readings.unix_s[best], site.latitude, site.longitude)
    usable = np.flatnonzero((sun.up > 0.15) & ~readings.clipped[best])
    return sun.at(usable), guide[best[usable]]


def _orient(readings: Readings, guide: Floats, site: Site, plant: Plant) -> Site | None:
    sun, envelope = _envelope(readings, guide, site)
    if envelope.size < MIN_ENVELOPE_POINTS:
        return None
    ghi, dni = clear_sky(sun)

    def misfit(incidence: Floats, cos_tilt: Floats) -> Floats:
        light = on_array(sun, incidence, cos_tilt, ghi, dni)
        scale = (light @ envelope) / (light**2).sum(axis=-1)
        return np.abs(light * scale[..., None] - envelope).mean(axis=-1)

    tilts, azimuths = np.arange(5.0, 90, 15), np.arange(0.0, 360, 30)
    for tilt_step, azimuth_step in ((5.0, 10.0), (2.0, 3.0), (0.0, 0.0)):
        tilt, azimuth = (
            grid.reshape(-1, 1)
            for grid in np.meshgrid(
                tilts if plant.tilt_deg is None else [plant.tilt_deg],
                azimuths if plant.azimuth_deg is None else [plant.azimuth_deg],
            )
        )
        east, north, up = normal(tilt, azimuth)
        misfits = misfit((east * sun.east + north * sun.north + up * sun.up).clip(0), up)
        best = misfits.argmin()
        tilts = (tilt[best] + tilt_step * np.arange(-2, 3)).clip(0, 90)
        azimuths = (azimuth[best] + azimuth_step * np.arange(-2, 3)) % 360
    tracker = replace(site, tracking=True)
    if (
        plant.tracking is None
        and not plant.tilt_deg
        and misfit(*facing(sun, tracker)) < misfits[best]
    ):
        return tracker
    return replace(site, tilt_deg=float(tilt[best, 0]), azimuth_deg=float(azimuth[best, 0]))
