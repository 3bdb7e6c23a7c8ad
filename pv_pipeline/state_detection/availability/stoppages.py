"""Spells of no output in good light, of the plant or of one inverter."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pv_pipeline.manipulation.arrays import Floats, Mask
from pv_pipeline.manipulation.quality.readings import COARSE_S, DAY_S, HOUR_S, Indices, run_sums
from pv_pipeline.state_detection.availability.outage import Outage
from pv_pipeline.state_detection.availability.record import ZERO_SHARE, Record
from pv_pipeline.state_detection.availability.reference import Reference
from pv_pipeline.state_detection.availability.snow import TRICKLE, SnowWeather

# No output is evidence where this share of the peak was due: inverters sleep in less.
BRIGHT_SHARE = 0.12
DIM_SHARE, SUNNY_SHARE = 0.04, 0.3
# Output above standby by this share of what is due comes from a plant that runs.
ALIVE_SHARE = 0.01
# Evidence needed within a day. A storm can darken a typical day for an hour or two, and shade,
# frost or a wrong clock can delay the morning.
MIDDAY_S, EDGE_OF_DAY_S = 0.9 * HOUR_S, 2.9 * HOUR_S
# After a silence this long, nothing says that it is still the same outage.
LONGEST_SILENCE_S = 3 * DAY_S
# Snow slides off in stages: the first hours after it stay under this share of what was due.
RECOVERY_S, SLOW_RECOVERY_SHARE = 3 * HOUR_S, 0.6
# A spell with a clean end passes for snow only up to this many days.
SNOW_DAYS = 5
ONSET_SHARE = 0.1
# A daily total next to an outage and under this share of its due holds a part of it.
PART_DAY_SHARE = 0.8


@dataclass(frozen=True)
class Stoppage:
    rows: Indices
    ongoing: bool


def find_stoppages(
    record: Record, power_kw: Floats, due_kw: Floats, peak_kw: float, sure: Mask
) -> Iterator[Stoppage]:
    """Runs of zeros, through nights and short silences. `sure`: `due_kw` follows the weather."""
    rows = np.flatnonzero(np.isfinite(power_kw))
    if not len(rows) or peak_kw <= 0:
        return
    spans, due = record.spans[rows], due_kw[rows] / peak_kw
    coarse = spans.length > COARSE_S
    # A whole day's mean is small in winter, so only a true zero counts.
    zero = power_kw[rows] <= np.where(coarse, 0.01 * due_kw[rows], ZERO_SHARE * peak_kw)
    joined = zero[1:] & zero[:-1] & (spans.start[1:] - spans.end[:-1] <= LONGEST_SILENCE_S)
    starts = np.flatnonzero(zero & ~np.append(False, joined))
    stops = np.flatnonzero(zero & ~np.append(joined, False)) + 1
    bright = due > np.where(coarse, DIM_SHARE, BRIGHT_SHARE)
    evidence_s = run_sums(bright * spans.length, starts, stops)
    for run in np.flatnonzero(evidence_s >= MIDDAY_S):
        own = slice(starts[run], stops[run])
        midday = due[own].min() > DIM_SHARE and sure[rows[own]].all()
        midday &= spans.end[own][-1] - spans.start[own][0] < DAY_S / 2
        if evidence_s[run] < (MIDDAY_S if midday else EDGE_OF_DAY_S):
            continue
        if _trickles(power_kw[rows[own]] / peak_kw, due[own], bright[own]):
            continue
        shown = np.flatnonzero(bright[own] | (sure[rows[own]] & (due[own] > DIM_SHARE)))
        day = record.day[rows[own]]
        kept = rows[own][(day >= day[shown[0]]) & (day <= day[shown[-1]])]
        yield Stoppage(kept, ongoing=bool(stops[run] == len(rows)))


def _trickles(power: Floats, due: Floats, bright: Mask) -> bool:
    """Whether output, however small, still follows the light: the plant runs, in the dark."""
    above_standby = power[bright] - power.min()
    return bool(np.median(above_standby / due[bright]) > ALIVE_SHARE)


def plant_outages(record: Record, reference: Reference, snow: SnowWeather) -> list[Outage]:
    """The spells in which the whole plant made nothing, other than under snow."""
    due_kw = reference.kw * record.share
    outages = []
    for stop in find_stoppages(record, record.power_kw, due_kw, record.peak_kw, reference.modelled):
        if _is_snow(record, due_kw, stop, snow):
            continue
        rows = _with_part_days(record, reference, stop.rows)
        modelled = due_kw[rows] @ reference.modelled[rows] >= due_kw[rows].sum() / 2
        lost_kw = (due_kw[rows] - record.power_kw[rows]).clip(0)
        outages.append(
            Outage(rows, lost_kw, 1.0, stop.ongoing, "model" if modelled else "typical_days")
        )
    return outages


def _is_snow(record: Record, due_kw: Floats, stop: Stoppage, snow: SnowWeather) -> bool:
    """Snow needs the weather for it. It then goes in stages, or within a few cold days."""
    # The dusk before the snow may still be warm: take the day on which the loss got going.
    so_far = np.cumsum(due_kw[stop.rows])
    onset = stop.rows[np.searchsorted(so_far, ONSET_SHARE * so_far[-1])]
    first, last = int(record.day[onset]), int(record.day[stop.rows[-1]])
    days = last - int(record.day[stop.rows[0]]) + 1
    after = record.rows_on(last, last + 2)
    after = after[(after > stop.rows[-1]) & (record.power_kw[after] > 0)]
    before = record.rows_on(record.day[stop.rows[0]] - 1, first)
    before = before[before < stop.rows[0]][::-1]
    trickles = any(_is_poor(record, due_kw, rows, TRICKLE) for rows in (before, after))
    if trickles and days <= SNOW_DAYS and snow.is_wintry(first):
        return True
    if not snow.allows(first, last):
        return False
    slow = _is_poor(record, due_kw, after)
    if snow.has_thermometer(first):
        sunny = stop.rows[due_kw[stop.rows] > SUNNY_SHARE * record.peak_kw]
        covered = not snow.modules_bare(sunny)
        return (covered or days <= 2 * SNOW_DAYS) if slow else (covered and days <= SNOW_DAYS)
    dull_before = _is_poor(record, due_kw, before)
    return (slow and days <= 4 * SNOW_DAYS) or (days <= SNOW_DAYS and (dull_before or stop.ongoing))


def _is_poor(
    record: Record, due_kw: Floats, rows: Indices, share: float = SLOW_RECOVERY_SHARE
) -> bool:
    """Whether the first bright hours of `rows` fell well short."""
    rows = rows[record.known[rows] & (due_kw[rows] > BRIGHT_SHARE * record.peak_kw)]
    seconds = record.spans.length[rows]
    rows = rows[np.cumsum(seconds) - seconds < RECOVERY_S]
    return bool(record.power_kw[rows].sum() < share * due_kw[rows].sum())


def _with_part_days(record: Record, reference: Reference, rows: Indices) -> Indices:
    """In daily data, an outage begins and ends inside the rows next to its zeros."""
    beside = np.array([rows[0] - 1, rows[-1] + 1])
    beside = beside[(beside >= 0) & (beside < len(record.spans))]
    short = record.power_kw[beside] < PART_DAY_SHARE * (reference.kw * record.share)[beside]
    part = short & reference.modelled[beside] & (record.spans.length[beside] > COARSE_S)
    return np.union1d(rows, beside[part])
