"""Several sensors made one signal, and inverters summed to the plant. All on one grid."""

from collections.abc import Sequence

import numpy as np

from pv_pipeline.manipulation.arrays import Floats, Mask, divide
from pv_pipeline.manipulation.quality.flags import DARK_SHARE
from pv_pipeline.manipulation.quality.readings import (
    BRIDGED,
    CLIPPED,
    DAY_S,
    IRRADIANCE_SIGNALS,
    MISSING,
    OK,
    PARTIAL,
    Codes,
    Readings,
    Spans,
    median_across,
    sample,
    zeroed,
)

# Sensors are compared in good light, and inverters above this share of their own peak.
BRIGHT_WM2 = 200.0
RUNNING_SHARE = 0.1
# An inverter that first reports this soon after another's last reading took its place.
SUCCESSION_S = 120 * DAY_S
# The plant is clipped when inverters with this share of it are.
CLIPPED_SHARE = 0.1


def combine_sensors(signal: str, sensors: Sequence[Readings]) -> Readings:
    """The median of the valid sensors, levelled first so that one dropping out leaves no step."""
    if len(sensors) == 1:
        return sensors[0]
    values = np.array([sensor.measured for sensor in sensors])
    together = np.isfinite(values).sum(axis=0) >= min(np.isfinite(values).any(axis=1).sum(), 3)
    middle = np.where(together, median_across(values), np.nan)
    for own in values:
        if signal in IRRADIANCE_SIGNALS:
            own /= _typical(divide(own, np.where(middle > BRIGHT_WM2, middle, 0.0)), 1.0) or 1.0
        elif signal.endswith("_c"):
            own -= _typical(own - middle, 0.0)
    value = median_across(values)
    kept, flag = _first_reading(sensors)
    found = np.isfinite(value)
    peak = max(sensor.peak for sensor in sensors)
    flag[found] = OK
    return Readings(sensors[0].spans, np.where(found, value, kept), flag, peak)


def _typical(values: Floats, default: float) -> float:
    finite = values[np.isfinite(values)]
    return float(np.median(sample(finite))) if len(finite) else default


def _first_reading(devices: Sequence[Readings]) -> tuple[Floats, Codes]:
    """The value and flag of the first device that has any, row by row."""
    value, flag = devices[0].value.copy(), devices[0].flag.copy()
    for device in devices[1:]:
        empty = flag == MISSING
        value[empty], flag[empty] = device.value[empty], device.flag[empty]
    return value, flag


def inverter_sizes(power: Floats) -> Floats:
    """Each inverter's output in the same good light, from valid power with a row per inverter.

    Zero for one that never produced: it cannot be told from an unused input of the logger.
    """
    power = power[:, sample(np.arange(power.shape[1], dtype=np.float64)).astype(np.intp)]
    peaks = np.array([np.quantile(own[own > 0], 0.95) if (own > 0).any() else 0.0 for own in power])
    level = divide(power, peaks[:, None])
    level[~(level > RUNNING_SHARE)] = np.nan
    usual = median_across(level)
    return peaks * np.array([_typical(own / usual, 1.0) for own in level])


def installed(spans: Spans, reported: Mask) -> Mask:
    """Which inverters belong to the plant when. A replaced one is gone, not silent."""
    seen = reported.sum(axis=1) > 0
    first = reported.argmax(axis=1)
    last = reported.shape[1] - 1 - reported[:, ::-1].argmax(axis=1)
    pause = spans.start[first][None, :] - spans.start[last][:, None]
    follows = (pause > -DAY_S) & (pause <= SUCCESSION_S) & seen[:, None] & seen[None, :]
    follows &= (first[None, :] > first[:, None]) & (last[None, :] > last[:, None])
    follows &= (spans.start[first][None, :] - spans.start[first][:, None]) > DAY_S
    present = np.ones(reported.shape, dtype=bool)
    for inverter in range(len(reported)):
        if follows[:, inverter].any():
            present[inverter, : first[inverter]] = False
        if follows[inverter].any():
            handover = first[follows[inverter]].min()
            present[inverter, max(handover, last[inverter] + 1) :] = False
    return present


def sum_inverters(inverters: Sequence[Readings], lit: Mask) -> tuple[Readings, Floats]:
    """The plant's power, and the share of the plant that it rests on."""
    if len(inverters) == 1:
        return inverters[0], inverters[0].valid.astype(np.float64)
    spans = inverters[0].spans
    power = np.array([inverter.measured for inverter in inverters])
    reported = np.isfinite(power)
    sizes = inverter_sizes(power)
    if not sizes.any():
        sizes[:] = 1.0
    capacity = sizes @ installed(spans, reported)
    share = zeroed(divide(sizes @ reported, capacity))
    total, peak = zeroed(power).sum(axis=0), float(capacity.max())
    scaled = divide(total, share)
    # Inverters fall silent in the dark, each at its own moment.
    share[~lit & (scaled < DARK_SHARE * peak)] = 1.0
    whole, some = share > 1 - 1e-9, share > 0
    value, flag = _first_reading([i for i, size in zip(inverters, sizes, strict=True) if size])
    flags = np.array([inverter.flag for inverter in inverters])
    value = np.where(whole, total, scaled)
    flag[some] = PARTIAL
    flag[whole] = OK
    flag[whole & (sizes @ (flags == CLIPPED) > CLIPPED_SHARE * capacity)] = CLIPPED
    energies = np.array([inverter.energy_kwh for inverter in inverters])
    energy = np.where(np.isfinite(energies).any(axis=0), zeroed(energies).sum(axis=0), np.nan)
    raw = np.array([inverter.value for inverter in inverters])[:, ~some]
    value[~some] = np.where(np.isfinite(raw).any(axis=0), zeroed(raw).sum(axis=0), np.nan)
    flag[~some & (flags == BRIDGED).any(axis=0)] = BRIDGED
    return Readings(spans, value, flag, peak, energy), np.where(whole, 1.0, share)


def prefer(
    own: tuple[Readings, Floats], summed: tuple[Readings, Floats]
) -> tuple[Readings, Floats]:
    """The plant's own meter where it is valid, else its inverters."""
    (meter, meter_share), (inverters, share) = own, summed
    assert meter.energy_kwh is not None and inverters.energy_kwh is not None
    use = ~meter.valid & ((share > 0) | (meter.flag == MISSING))
    return Readings(
        meter.spans,
        np.where(use, inverters.value, meter.value),
        np.where(use, inverters.flag, meter.flag),
        max(meter.peak, inverters.peak),
        np.where(np.isnan(meter.energy_kwh), inverters.energy_kwh, meter.energy_kwh),
    ), np.where(use, share, meter_share)
