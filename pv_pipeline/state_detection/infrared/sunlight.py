"""The irradiance under which each image was taken, and temperature rises scaled by it."""

from datetime import date, datetime
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

# IEC TS 62446-3 asks for this much; in less light many defects stay cool.
MIN_IRRADIANCE_WM2 = 600.0
_STANDARD_WM2 = 1000.0
# Below this, scaling would multiply noise by more than five.
_MIN_TO_SCALE_WM2 = 200.0
_MAX_GAP_S = 3600.0


class Sunlight:
    """The telemetry's irradiance (`timestamp` in UTC, `irradiance_wm2`) for one inspection."""

    def __init__(self, irradiance: pl.DataFrame | None, day: date, zone: str) -> None:
        self._day, self._zone = day, zone
        self._seconds = self._values = np.empty(0)
        if irradiance is not None and irradiance.height:
            readings = irradiance.filter(pl.col("irradiance_wm2").is_finite()).sort("timestamp")
            self._seconds = readings["timestamp"].dt.epoch("s").to_numpy()
            self._values = readings["irradiance_wm2"].to_numpy()

    def at(self, stamp: str | None) -> float | None:
        """W/m² at an ISO time stamp, which is the plant's wall clock if it names no zone."""
        return _reading(_instant_s(stamp, self._day, self._zone), self._seconds, self._values)


def at_standard_irradiance(delta_t_k: float | None, irradiance_wm2: float | None) -> float | None:
    if delta_t_k is None or irradiance_wm2 is None or irradiance_wm2 < _MIN_TO_SCALE_WM2:
        return None
    return delta_t_k * _STANDARD_WM2 / irradiance_wm2


def _instant_s(stamp: str | None, day: date, zone: str) -> float | None:
    if stamp is None:
        return None
    taken = datetime.fromisoformat(stamp)
    # A camera whose date is not the inspection's has a clock that cannot be trusted.
    if abs((taken.date() - day).days) > (1 if taken.tzinfo else 0):
        return None
    return (taken if taken.tzinfo else taken.replace(tzinfo=ZoneInfo(zone))).timestamp()


def _reading(instant_s: float | None, seconds: np.ndarray, values: np.ndarray) -> float | None:
    """A stamp starts its interval. The next must follow soon, or it is a gap or a daily mean."""
    if instant_s is None:
        return None
    row = int(np.searchsorted(seconds, instant_s, side="right")) - 1
    if row < 0 or instant_s - seconds[row] >= _MAX_GAP_S:
        return None
    steps = np.diff(seconds[max(row - 1, 0) : row + 2])
    return float(values[row]) if steps.size and steps.min() <= _MAX_GAP_S else None
