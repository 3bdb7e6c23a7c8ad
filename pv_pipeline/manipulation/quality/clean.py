"""From a plant's channels to its flagged, aligned telemetry."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from pv_pipeline.manipulation.arrays import Floats, Mask
from pv_pipeline.manipulation.quality import crosschecks
from pv_pipeline.manipulation.quality.align import align
from pv_pipeline.manipulation.quality.counts import GAP_TOLERANCE_PCT, count_flags
from pv_pipeline.manipulation.quality.daylight import Daylight, learn_daylight
from pv_pipeline.manipulation.quality.devices import combine_sensors, prefer, sum_inverters
from pv_pipeline.manipulation.quality.flags import DARK_SHARE, RATING_HIGH, flag_channel
from pv_pipeline.manipulation.quality.grid import common_grid, without_overlaps
from pv_pipeline.manipulation.quality.readings import (
    COARSE_S,
    DAY_S,
    IRRADIANCE_SIGNALS,
    MISSING,
    PARTIAL,
    Readings,
    Spans,
    flag_series,
)
from pv_pipeline.manipulation.quality.units import in_another_unit
from pv_pipeline.plant import Plant
from pv_pipeline.telemetry import (
    POWER_SIGNALS,
    SIGNALS,
    WEATHER_SIGNALS,
    Channel,
    CleanTelemetry,
    QualityCount,
)

AC, DC = POWER_SIGNALS
# By signal, then by device.
Signals = dict[str, dict[str | None, Readings]]


def clean(channels: Sequence[Channel], plant: Plant) -> CleanTelemetry:
    """Flag each channel at its own step, then put all on the intervals of the plant's power."""
    notes: list[str] = []
    signals = _flagged(channels, plant, notes)
    if not signals:
        nothing = Spans(np.zeros(0), np.zeros(0))
        frame = _frame(nothing, {AC: _no_power(nothing)}, np.zeros(0), np.zeros(0, bool), plant)
        return CleanTelemetry(frame)
    counted = dict(signals)
    if DC in signals and not any(r.peak for r in signals.get(AC, {}).values()):
        signals[AC] = signals.pop(DC)
        notes.append("There is no AC power, so DC power stands in: no inverter loss is counted.")
    grid = _grid(signals, notes)
    daylight = _daylight(signals, plant)
    lit = daylight.is_lit(grid.middle) | (grid.length > COARSE_S)
    aligned = {
        signal: {device: align(signal, own, grid, daylight) for device, own in devices.items()}
        for signal, devices in signals.items()
    }
    combined, share = _combined(aligned, grid, lit)
    counts = [
        count
        for signal, devices in counted.items()
        for count in count_flags(signal, list(devices.values()), daylight)
    ]
    inverters = {name: own for name, own in aligned.get(AC, {}).items() if name is not None}
    if len(inverters) > 1:
        silent = int((combined[AC].flag[lit] == PARTIAL).sum())
        counts.append(
            QualityCount("silent_inverter", AC, int(lit.sum()), silent, GAP_TOLERANCE_PCT)
        )
    if plant.dc_kw and combined[AC].peak > RATING_HIGH * plant.dc_kw:
        notes.append(
            f"Power reaches {combined[AC].peak:,.4g} kW, too much for a dc_kw of {plant.dc_kw:g}: "
            "check the rating and the unit of power."
        )
    frame = _frame(grid, combined, share, lit, plant)
    return CleanTelemetry(frame, _inverter_frame(frame, inverters), tuple(counts), tuple(notes))


def _flagged(channels: Sequence[Channel], plant: Plant, notes: list[str]) -> Signals:
    signals: Signals = {}
    times, spans = pl.DataFrame(), Spans(np.zeros(0), np.zeros(0))
    for channel in sorted(channels, key=lambda c: (SIGNALS.index(c.signal), c.device or "")):
        frame = channel.frame
        if frame["value"].null_count() == frame.height:
            continue
        # Columns of one file share their stamps, and so all that is worked out from them.
        if not times.equals(own := frame.select("timestamp", "interval_s")):
            times, spans = own, without_overlaps(Spans.of(frame))
        alone = sum(other.signal == channel.signal for other in channels) == 1
        whole_ac = channel.signal == AC and (channel.device is None or alone)
        signals.setdefault(channel.signal, {})[channel.device] = flag_channel(
            channel.signal,
            spans,
            frame["value"].to_numpy(),
            dc_kw=plant.dc_kw,
            ac_kw=plant.ac_kw if whole_ac else None,
            other_unit=_other_unit(channel, spans, plant, notes),
        )
    return signals


def _other_unit(channel: Channel, spans: Spans, plant: Plant, notes: list[str]) -> Mask | None:
    if channel.signal not in POWER_SIGNALS:
        return None
    value = channel.frame["value"].to_numpy()
    wrong = in_another_unit(spans, value, plant.dc_kw or plant.ac_kw)
    if not wrong.any():
        return None
    first, last = _local_dates(spans.middle[wrong & (value > 0)][[0, -1]], plant.zone)
    whose = f" of {channel.device}" if channel.device else ""
    notes.append(
        f"From about {first} to {last}, {channel.signal}{whose} follows the sun at a scale a "
        "thousand times off the rest, as when a logger's unit is changed. Those rows are left "
        "out: put them in a file of their own, with their unit in its header."
    )
    return wrong


def _of(signals: Signals, names: Sequence[str]) -> list[Readings]:
    return [own for name in names for own in signals.get(name, {}).values()]


def _grid(signals: Signals, notes: list[str]) -> Spans:
    power = [own.spans for own in _of(signals, [AC])]
    light = [own.spans for own in _of(signals, IRRADIANCE_SIGNALS)]
    everything = [own.spans for own in _of(signals, SIGNALS)]
    if power and light and _only_daily_light(power, light):
        notes.append("Irradiance comes by the day, so power is summed to the same intervals.")
        return common_grid(light, everything)
    return common_grid(power or light or everything, everything)


def _only_daily_light(power: list[Spans], light: list[Spans]) -> bool:
    """Whether coarse irradiance covers enough of finer power to be worth the loss of detail."""
    finest = min(power, key=lambda spans: spans.step_s)
    return (
        min(spans.step_s for spans in light) > COARSE_S >= finest.step_s
        and max(spans.length.sum() for spans in light) > finest.length.sum() / 2
    )


def _daylight(signals: Signals, plant: Plant) -> Daylight:
    everything = _of(signals, SIGNALS)
    fullest = [
        max(found, key=lambda own: (own.spans.step_s <= COARSE_S, np.sum(own.value > 0)))
        for found in (_of(signals, [AC]), _of(signals, IRRADIANCE_SIGNALS))
        if found
    ]
    first_s = min(own.spans.start[0] for own in everything)
    last_s = max(own.spans.end[-1] for own in everything)
    return learn_daylight(fullest, first_s, last_s, plant.latitude)


def _combined(aligned: Signals, grid: Spans, lit: Mask) -> tuple[dict[str, Readings], Floats]:
    """One series for each signal, and the share of the plant that its AC power rests on."""
    for own in _of(aligned, POWER_SIGNALS + IRRADIANCE_SIGNALS):
        crosschecks.flag_lone_night_values(own, lit)
    for sensor in _of(aligned, IRRADIANCE_SIGNALS)[:1]:
        for own in _of(aligned, POWER_SIGNALS):
            crosschecks.clear_cloud_edges(own, sensor)
    power, share = _plant_power(aligned.get(AC, {}), grid, lit)
    combined = {AC: power}
    if DC in aligned:
        combined[DC], _ = _plant_power(aligned[DC], grid, lit)
    for sensor in _of(aligned, IRRADIANCE_SIGNALS):
        crosschecks.flag_blind_sensor(sensor, power)
    for signal in WEATHER_SIGNALS:
        if signal in aligned:
            combined[signal] = combine_sensors(signal, list(aligned[signal].values()))
    light = [combined[signal] for signal in IRRADIANCE_SIGNALS if signal in combined]
    dark = ~lit
    if light:
        for own in (power, *_of(aligned, [AC])):
            crosschecks.flag_frozen_logger(own, light[0], lit)
        seen = light[0].valid & (grid.length <= COARSE_S)
        dark = np.where(seen, light[0].value < crosschecks.DARK_WM2, dark)
    for own in light:
        crosschecks.flag_night(own, dark, crosschecks.DARK_WM2)
    for own in (power, *_of(aligned, [AC]), combined.get(DC, power)):
        crosschecks.flag_night(own, dark, DARK_SHARE * own.peak)
    return combined, np.where(power.valid | (power.flag == PARTIAL), share, 0.0)


def _plant_power(
    devices: dict[str | None, Readings], grid: Spans, lit: Mask
) -> tuple[Readings, Floats]:
    meter = devices.get(None)
    inverters = [own for name, own in devices.items() if name is not None]
    if not inverters:
        return sum_inverters([meter or _no_power(grid)], lit)
    summed = sum_inverters(inverters, lit)
    return prefer(sum_inverters([meter], lit), summed) if meter else summed


def _no_power(grid: Spans) -> Readings:
    unknown = np.full(len(grid), np.nan)
    return Readings(grid, unknown, np.full(len(grid), MISSING, np.uint8), 0.0, unknown.copy())


def _numbers(name: str, values: Floats | None) -> pl.Series:
    return pl.Series(name, values, dtype=pl.Float64, nan_to_null=True)


def _stamps(name: str, seconds: Floats) -> pl.Series:
    return pl.Series(name, np.round(seconds * 1e6).astype(np.int64)).cast(pl.Datetime("us", "UTC"))


def _local_dates(seconds: Floats, zone: str) -> pl.Series:
    """Converting every row is slow: only those of days on which the clocks change are."""
    if not len(seconds):
        return pl.Series("date", dtype=pl.Date)
    days = np.arange(seconds[0] // DAY_S, seconds[-1] // DAY_S + 2) * DAY_S
    offset_s = _offsets_s(days, zone)
    day = ((seconds - days[0]) / DAY_S).astype(np.intp)
    local = seconds + offset_s[day]
    changing = np.flatnonzero((np.diff(offset_s) != 0)[day])
    local[changing] = seconds[changing] + _offsets_s(seconds[changing], zone)
    return pl.Series("date", np.floor(local / DAY_S).astype(np.int32)).cast(pl.Date)


def _offsets_s(seconds: Floats, zone: str) -> Floats:
    wall = _stamps("", seconds).dt.convert_time_zone(zone).dt.replace_time_zone(None)
    return np.round(wall.to_physical().to_numpy() / 1e6 - seconds)


def _frame(
    grid: Spans, combined: dict[str, Readings], share: Floats, lit: Mask, plant: Plant
) -> pl.DataFrame:
    columns = [
        _stamps("timestamp", grid.start),
        pl.Series("interval_s", np.round(grid.length).astype(np.int32)),
        # Of the middle, so that a day that starts an hour early keeps its date.
        _local_dates(grid.middle - 0.5, plant.zone),
    ]
    for signal, own in combined.items():
        columns += [_numbers(signal, own.value), flag_series(f"{signal}_flag", own.flag)]
    columns += [
        _numbers("energy_kwh", combined[AC].energy_kwh),
        pl.Series("reporting_share", share),
        pl.Series("daylight", lit),
    ]
    return pl.DataFrame(columns)


def _inverter_frame(frame: pl.DataFrame, inverters: dict[str, Readings]) -> pl.DataFrame:
    if not inverters:
        return pl.DataFrame()
    times = frame.select("timestamp", "interval_s", "date")
    return pl.concat(
        times.with_columns(
            pl.lit(name, pl.String).alias("inverter_id"),
            _numbers(AC, own.value),
            flag_series(f"{AC}_flag", own.flag),
        ).filter(pl.Series(own.flag != MISSING))
        for name, own in inverters.items()
    )
