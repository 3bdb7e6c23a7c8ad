"""Whether the weather could have put snow on the modules, and left it there."""

from functools import cached_property

import numpy as np
from scipy.ndimage import maximum_filter1d

from pv_pipeline.manipulation.arrays import Floats, divide
from pv_pipeline.manipulation.quality.readings import COARSE_S, Indices, zeroed
from pv_pipeline.state_detection.availability.record import Record

# Snow settles on a day whose mean is under this, or whose coldest hour is near freezing.
SNOW_MEAN_C, SNOW_LOWEST_C = 3.0, 0.5
# This much warmth, in degree-days over the mean above, clears any array.
MELT_DEGREE_DAYS = 12.0
# Snow lets a little light through. Failures take everything, or leave more than this.
TRICKLE = 0.12
FROST_REACH_DAYS = 14
# Snow comes from clouds: a day with under this share of the best nearby day's light.
DULL_SHARE = 0.6
BEST_DAY_REACH = 15
# Under snow a module stays near freezing in any sun.
BARE_MODULE_C = 10.0
# Some hours of sun in air this warm open the cover.
THAW_C, THAW_HOURS = 4.0, 2.0
# Without a thermometer: this near the equator it does not snow, and elsewhere only within this
# many days of the coldest date, 20 January in the north. Mountains see snow in May.
SNOW_FREE_DEG = 34.0
WINTER_REACH_DAYS, COLDEST_DAY = 105, 20


class SnowWeather:
    """Daily weather, worked out only if some loss needs explaining."""

    def __init__(self, record: Record, repair_days: Indices) -> None:
        """`repair_days`: when corrective tickets were opened. A loss that drew one is no snow."""
        self._record = record
        self._repair_days = repair_days

    def allows(self, first_day: int, last_day: int) -> bool:
        """Whether it could have snowed as a loss began, and not thawed well before it ended."""
        if (np.abs(self._repair_days - first_day) <= 1).any():
            return False
        onset = slice(max(first_day - 2, 0), first_day + 1)
        mean_c, lowest_c = self._air_c
        if np.isnan(mean_c[onset]).all():
            return bool(self._winter[first_day] and self._winter[last_day])
        cold = (mean_c[onset] <= SNOW_MEAN_C) | (lowest_c[onset] <= SNOW_LOWEST_C)
        warmth = zeroed(mean_c[first_day:last_day] - SNOW_MEAN_C).clip(0).sum()
        return bool(cold.any() and self._dull[onset].any() and warmth <= MELT_DEGREE_DAYS)

    def is_wintry(self, day: int) -> bool:
        """A looser test, for losses that look like nothing but snow: frost near that day."""
        mean_c, _ = self._air_c
        near = mean_c[max(day - FROST_REACH_DAYS, 0) : day + FROST_REACH_DAYS + 1]
        return bool((near <= SNOW_MEAN_C).any())

    def has_thermometer(self, day: int) -> bool:
        return bool(np.isfinite(self._air_c[0][day]))

    def modules_bare(self, sunny_rows: Indices) -> bool:
        """Whether the modules, or the air, were too warm in the sun for a full cover of snow."""
        warm = (self._module_c[sunny_rows] > BARE_MODULE_C) | (self._ambient_c[sunny_rows] > THAW_C)
        return bool(self._record.hours[sunny_rows] @ warm >= THAW_HOURS)

    @cached_property
    def _ambient_c(self) -> Floats:
        return self._record.measured("ambient_temp_c")

    @cached_property
    def _module_c(self) -> Floats:
        return self._record.measured("module_temp_c")

    @cached_property
    def _air_c(self) -> tuple[Floats, Floats]:
        """Each day's mean and lowest. In the dark a module is about as warm as the air."""
        record = self._record
        air = self._ambient_c
        dark = (record.lit_s < record.spans.length / 2) | (record.spans.length > COARSE_S)
        mean_of = np.where(np.isnan(air) & dark, self._module_c, air)
        mean = divide(record.by_day(zeroed(mean_of)), record.by_day(np.isfinite(mean_of)))
        firsts = record.first_rows
        lowest = np.full(record.days, np.nan)
        lowest[record.day[firsts]] = np.fmin.reduceat(
            np.where(np.isnan(air), self._module_c, air), firsts
        )
        # A desert night freezes under a warm day; snow does not fall then.
        return np.where(np.isnan(mean), lowest, mean), np.where(
            mean > 2 * SNOW_MEAN_C, np.nan, lowest
        )

    @cached_property
    def _dull(self) -> np.ndarray:
        """True also where the light is unknown."""
        record = self._record
        light = record.by_day(zeroed(record.model_kw) * record.hours)
        return light <= DULL_SHARE * best_nearby(light)

    @cached_property
    def _winter(self) -> np.ndarray:
        record = self._record
        latitude = record.plant.latitude
        if latitude is None:
            return self._short_days()
        of_year = (record.dates - record.dates.astype("datetime64[Y]")).astype(int)
        apart = (of_year - COLDEST_DAY - (0 if latitude > 0 else 182)) % 365
        return (np.minimum(apart, 365 - apart) <= WINTER_REACH_DAYS) & (
            abs(latitude) > SNOW_FREE_DEG
        )

    def _short_days(self) -> np.ndarray:
        """With no location, winter is the darker half of the record; of a short one, all."""
        record = self._record
        light = record.day_lit_s
        if np.ptp(light[1:-1] if len(light) > 2 else light) < 3600:  # daily data show no nights
            light = best_nearby(record.by_day(zeroed(record.power_kw) * record.hours))
        return (light <= np.median(light)) | (record.days < 300)


def best_nearby(daily: Floats) -> Floats:
    return maximum_filter1d(daily, 2 * BEST_DAY_REACH + 1)
