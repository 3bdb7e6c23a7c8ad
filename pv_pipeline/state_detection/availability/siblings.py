"""Each inverter held against the others: its outages, and its output while it runs."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import polars as pl

from pv_pipeline.manipulation.arrays import Floats, Mask, divide
from pv_pipeline.manipulation.quality.devices import RUNNING_SHARE, installed, inverter_sizes
from pv_pipeline.manipulation.quality.readings import BRIDGED, Spans, flag_codes, is_valid, zeroed
from pv_pipeline.state_detection.availability.outage import Outage
from pv_pipeline.state_detection.availability.record import ZERO_SHARE, Record
from pv_pipeline.state_detection.availability.snow import SnowWeather
from pv_pipeline.state_detection.availability.stoppages import find_stoppages

# Siblings that make under this share of what is due are under snow themselves.
SNOWED_SHARE = 0.8
# A silent inverter was down if the plant's meter shows under this share of its output.
METERED_SHARE = 0.3
ONE_INVERTER_SHARE = 0.75


@dataclass(frozen=True)
class Inverters:
    """A row per inverter, a column per row of the record. `power_kw` is NaN where unknown."""

    names: list[str]
    power_kw: Floats
    energy_kwh: Floats
    sizes_kw: Floats
    present: Mask

    @cached_property
    def shares(self) -> Floats:
        return zeroed(divide(self.sizes_kw, np.max(self.sizes_kw @ self.present, keepdims=True)))

    @cached_property
    def running(self) -> Mask:
        return self.power_kw > ZERO_SHARE * self.sizes_kw[:, None]

    @cached_property
    def level(self) -> Floats:
        """What the running inverters make for their size; 0 where none runs."""
        made = np.where(self.running, self.power_kw, 0.0).sum(axis=0)
        return zeroed(divide(made, self.sizes_kw @ self.running))


def read_inverters(frame: pl.DataFrame, record: Record) -> Inverters | None:
    if frame.is_empty():
        return None
    parts = frame.partition_by("inverter_id", as_dict=True)
    power_kw = np.full((len(parts), len(record.spans)), np.nan)
    energy_kwh = np.zeros(len(parts))
    for number, own in enumerate(parts.values()):
        spans, flag = Spans.of(own), flag_codes(own["ac_power_kw_flag"])
        value = own["ac_power_kw"].to_numpy().clip(0)
        valid = is_valid(flag)
        rows = slice(None) if len(spans) == len(record.spans) else record.spans.row_at(spans.middle)
        power_kw[number, rows] = np.where(valid, value, np.nan)
        counted = valid | (flag == BRIDGED)
        energy_kwh[number] = value[counted] @ spans.length[counted] / 3600
    present = installed(record.spans, np.isfinite(power_kw))
    names = [str(key[0]) for key in parts]
    inverters = Inverters(names, power_kw, energy_kwh, inverter_sizes(power_kw), present)
    return _with_metered_zeros(inverters, record)


def _with_metered_zeros(inverters: Inverters, record: Record) -> Inverters:
    """Where the plant has its own meter, that tells a silent inverter from a dead one."""
    silent = np.isnan(inverters.power_kw) & inverters.present
    silent_kw = (inverters.sizes_kw @ silent) * inverters.level
    metered = (record.share == 1) & record.known & (inverters.level > RUNNING_SHARE)
    complete, doubtful = metered & (silent_kw == 0), metered & (silent_kw > 0)
    if not complete.any() or not doubtful.any():
        return inverters
    reported_kw = zeroed(inverters.power_kw).sum(axis=0)
    gain = np.median(record.power_kw[complete] / reported_kw[complete])
    rest = record.by_day(np.where(doubtful, record.power_kw / gain - reported_kw, 0.0))
    dead = divide(rest, record.by_day(silent_kw * doubtful)) < METERED_SHARE
    power_kw = np.where(silent & dead[record.day] & record.known, 0.0, inverters.power_kw)
    return replace(inverters, power_kw=power_kw)


def inverter_outages(record: Record, inverters: Inverters, snow: SnowWeather) -> list[Outage]:
    """Spells in which one inverter made nothing while others ran."""
    outages = []
    sure = np.ones(len(record.spans), dtype=bool)
    for number, name in enumerate(inverters.names):
        size_kw = float(inverters.sizes_kw[number])
        due_kw = size_kw * inverters.level
        for stop in find_stoppages(record, inverters.power_kw[number], due_kw, size_kw, sure):
            rows = stop.rows[due_kw[stop.rows] > 0]
            if not _is_uneven_snow(record, inverters, rows, snow):
                lost_kw = (due_kw[rows] - inverters.power_kw[number, rows]).clip(0)
                size = min(float(inverters.shares[number]), 0.999)
                outages.append(Outage(rows, lost_kw, size, stop.ongoing, "siblings", name))
    return outages


def located(outage: Outage, inverters: Inverters) -> Outage:
    """A drop of the plant's output, with the inverter's name if nearly all of it is one's."""
    if len(inverters.names) == 1:
        return replace(outage, inverter_id=inverters.names[0])
    rows = outage.rows[inverters.level[outage.rows] > RUNNING_SHARE]
    if outage.size >= 1 or not len(rows):
        return outage
    level = divide(inverters.power_kw[:, rows], inverters.sizes_kw[:, None])
    behind = zeroed(np.fmax.reduce(level, axis=0) - level) * inverters.running[:, rows]
    short_kw = behind.sum(axis=1) * inverters.sizes_kw
    if short_kw.max() < ONE_INVERTER_SHARE * outage.lost_kw.sum():
        return outage
    return replace(outage, inverter_id=inverters.names[short_kw.argmax()])


def _is_uneven_snow(
    record: Record, inverters: Inverters, rows: np.ndarray, snow: SnowWeather
) -> bool:
    """One array can stay buried while the others, still short of their due, shed their snow."""
    if not snow.allows(record.day[rows[0]], record.day[rows[-1]]):
        return False
    rows = rows[np.isfinite(record.model_kw[rows])]
    siblings_kw = inverters.level[rows] * (inverters.sizes_kw @ inverters.present[:, rows])
    return bool(
        siblings_kw.sum() < SNOWED_SHARE * record.model_kw[rows].clip(max=record.limit_kw).sum()
    )
