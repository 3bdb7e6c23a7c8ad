"""Partial outages seen in the plant's total: sudden drops of a fifth or more against its model."""

from collections.abc import Iterator
from dataclasses import dataclass
from statistics import median

import numpy as np

from pv_pipeline.manipulation.arrays import Floats, running_quantile
from pv_pipeline.manipulation.quality.readings import COARSE_S, Indices, zeroed
from pv_pipeline.state_detection.availability.outage import Outage
from pv_pipeline.state_detection.availability.record import ZERO_SHARE, Record
from pv_pipeline.state_detection.availability.reference import LEVEL_DAYS, healthy_level
from pv_pipeline.state_detection.availability.snow import TRICKLE, SnowWeather, best_nearby

# A day under this share of the level before it is low: halfway to a quarter of the plant.
LOW = 0.87
MIN_SIZE = 0.18
# Standard errors by which the drop must stand out; one day alone must be deeper and plainer.
MIN_SCORE = 5.0
ONE_DAY_SIZE, ONE_DAY_SCORE = 0.22, 10.0
# Days scatter more the duller they are. One that scatters more than this says nothing.
MAX_NOISE, MIN_NOISE = 0.13, 0.005
UNKNOWN_NOISE = 0.06  # where there are too few days to measure it
CLEARNESS_CLASSES = (0.2, 0.35, 0.5, 0.7)
SEASON_DAYS, MAX_SEASON_NOISE = 31, 0.08
# Rows with less than this share of the peak due are left out: models are poor in low light.
MIN_LIGHT_SHARE, DAWN_SHARE = 0.06, 0.04
MIN_DAY_HOURS = 0.25  # at peak power
# The level at the start of a record is that of the better days among its first.
SEED_DAYS = 60
# A level this far over the record's best season is the model's error, no height to fall from.
MAX_LEVEL, BEST_SEASON_DAYS = 1.03, 91
# Lost equipment takes the same share day after day, where snow melts and slides.
STEADY, MAX_STEADY = 0.02, 0.13
# A drop must show for some hours, and spare no more than this share of the light.
MIN_HOURS, MAX_SPARED = 4.0, 0.2
# A day that lacks this much more than the rest of its outage may have a second cause.
DEEPER = 0.08


@dataclass(frozen=True)
class Days:
    """The days that say something of the plant's capacity: output over model, and its scatter."""

    day: Indices
    ratio: Floats
    noise: Floats


@dataclass(frozen=True)
class Spell:
    """Low days `first` to `stop` (exclusive) of a `Days`, and the level before them."""

    first: int
    stop: int
    level: float


def low_spells(ratios: Floats) -> Iterator[Spell]:
    """Walk the days, holding each against the healthy ones before it, so a slow decline passes."""
    values = ratios.tolist()
    if not values:
        return
    healthy = [float(np.quantile(values[:SEED_DAYS], 0.75))] * LEVEL_DAYS
    highest = MAX_LEVEL * float(running_quantile(ratios, BEST_SEASON_DAYS).max())
    at = 0
    while at < len(values):
        recent = healthy[-LEVEL_DAYS:]
        level = min(median(recent), highest) if values[at] < LOW * max(recent) else 0.0
        if values[at] >= LOW * level:
            healthy.append(values[at])
            at += 1
            continue
        stop = at + 1
        while stop < len(values) and not _recovered(values[stop : stop + 2], level):
            stop += 1
        if median(values[at:stop]) > (1 - MIN_SIZE) * level and stop - at > LEVEL_DAYS:
            healthy.append(values[at])  # a smaller lasting step: the new normal
            at += 1
            continue
        yield Spell(at, stop, level)
        at = stop


def _recovered(two_days: list[float], level: float) -> bool:
    return min(two_days) >= LOW * level or two_days[0] >= (1 + LOW) / 2 * level


def telling_days(record: Record, restored_kw: Floats) -> Days:
    """`restored_kw` is the power with dead inverters' share put back."""
    due_kw = record.model_kw * record.share
    coarse = record.spans.length > COARSE_S
    rows = np.flatnonzero(
        (due_kw > np.where(coarse, 0.0, MIN_LIGHT_SHARE) * record.peak_kw)
        & (restored_kw > ZERO_SHARE * record.peak_kw)
        & ~record.at_limit
    )
    due = record.by_day(due_kw[rows] * record.hours[rows], rows)
    made = record.by_day(restored_kw[rows] * record.hours[rows], rows)
    day = np.flatnonzero(due > MIN_DAY_HOURS * record.peak_kw)
    ratios = made[day] / due[day]
    residual = ratios / healthy_level(record.days, day, ratios)[day] - 1
    scatter = np.abs(residual)
    clearness = np.digitize(due[day] / best_nearby(due)[day], CLEARNESS_CLASSES)
    noise = np.full(len(day), UNKNOWN_NOISE)
    for kind in np.unique(clearness):
        if (own := clearness == kind).sum() >= LEVEL_DAYS:
            # A standard deviation, from a high quantile: the tails are what raise false alarms.
            noise[own] = max(np.quantile(scatter[own], 0.75) / 1.15, MIN_NOISE)
    keep = noise <= MAX_NOISE
    day, ratios, noise = day[keep], ratios[keep], noise[keep]
    if len(day) >= 2 * SEASON_DAYS:
        # A low winter sun scatters even clear days. Only upward errors are surely not losses.
        seasonal = running_quantile(residual[keep], SEASON_DAYS, 0.84)
        noise = np.maximum(noise, seasonal.clip(max=MAX_SEASON_NOISE))
    return Days(day, ratios, noise)


def level_of(record: Record, days: Days, spells: list[Spell]) -> Floats:
    healthy = np.ones(len(days.day), dtype=bool)
    for spell in spells:
        healthy[spell.first : spell.stop] = False
    return healthy_level(record.days, days.day[healthy], days.ratio[healthy])


def partial_outages(
    record: Record,
    restored_kw: Floats,
    days: Days,
    spells: list[Spell],
    level: Floats,
    snow: SnowWeather,
) -> list[Outage]:
    """The low spells that neither scatter, snow nor a cap on output explains."""
    due_kw = record.due_kw(level) * record.share
    outages = []
    for spell in spells:
        day = days.day[spell.first : spell.stop]
        share = days.ratio[spell.first : spell.stop] / level[day]
        noise = days.noise[spell.first : spell.stop]
        # The first and last day are down only in part.
        core = slice(1, -1) if len(day) > 2 else slice(None)
        size = 1 - float(np.average(share[core], weights=noise[core] ** -2))
        if not _stands_out(size, noise):
            continue
        if snow.allows(day[0], day[-1]) and not _is_steady(share, noise):
            continue
        if np.median(share) < TRICKLE and snow.is_wintry(day[0]):
            continue
        rows = _exact_rows(record, restored_kw, due_kw, days, spell, size)
        if not _is_proportional(record, restored_kw, due_kw, rows, size):
            continue
        made_kw = restored_kw[rows]
        lost_kw = _lost_kw(record, restored_kw, due_kw, rows, 1 - float(np.median(share[core])))
        if (record.spans.length[rows] <= COARSE_S).all():
            shown = ~record.at_limit[rows]
            size = float(np.clip(1 - made_kw @ shown / ((lost_kw + made_kw) @ shown), 0.0, 0.999))
        if size >= MIN_SIZE:
            outages.append(Outage(rows, lost_kw, size, spell.stop == len(days.day), "model"))
    return outages


def _lost_kw(record: Record, made_kw: Floats, due_kw: Floats, rows: Indices, size: float) -> Floats:
    """The shortfall; but where light is unknown, or a cap or snow took more, the usual share."""
    usual_kw, short_kw = made_kw[rows] * size / (1 - size), due_kw[rows] - made_kw[rows]
    use_usual = np.isnan(short_kw)
    short, due = (record.by_day(zeroed(kw), rows) for kw in (short_kw, due_kw[rows]))
    for day in np.flatnonzero(short > (size + DEEPER) * due):
        own = record.day[rows] == day
        if not _is_proportional(record, made_kw, due_kw, rows[own], short[day] / due[day]):
            use_usual |= own
    return np.where(use_usual, usual_kw, short_kw)


def _stands_out(size: float, noise: Floats) -> bool:
    # Neighbouring days err together, so only the best few, or best half, count as evidence.
    error = (np.sort(noise)[: max(4, len(noise) // 2)] ** -2).sum() ** -0.5
    least, score = (ONE_DAY_SIZE, ONE_DAY_SCORE) if len(noise) == 1 else (MIN_SIZE, MIN_SCORE)
    return size - error >= least and size >= score * error


def _is_steady(share: Floats, noise: Floats) -> bool:
    """Whether most days hold one level, and one that snow would not: it lets little through."""
    if len(share) < 2:
        return False
    middle = float(np.median(share))
    near = np.abs(share - middle) <= np.minimum(STEADY + 2 * noise, MAX_STEADY) * middle
    return middle > TRICKLE and near.mean() > 0.6


def _exact_rows(
    record: Record, made_kw: Floats, due_kw: Floats, days: Days, spell: Spell, size: float
) -> Indices:
    """The spell's rows, its ends moved to where the output changes within the days around them."""
    first, last = days.day[spell.first], days.day[spell.stop - 1]
    before = days.day[spell.first - 1] if spell.first else 0
    after = days.day[spell.stop] if spell.stop < len(days.day) else record.days - 1
    rows = record.rows_on(max(before, first - LEVEL_DAYS), min(after, last + LEVEL_DAYS))
    rows = rows[np.isfinite(made_kw[rows])]
    if not ((record.day[rows] >= first) & (record.day[rows] <= last)).any():
        return rows[:0]  # the edge of a whole outage, and counted there
    running = made_kw[rows] > ZERO_SHARE * record.peak_kw
    # Rises while the output is nearer the low level than the full one.
    lean = zeroed((1 - size / 2) * due_kw[rows] - made_kw[rows]) * record.hours[rows] * running
    lean[(record.spans.length[rows] <= COARSE_S) & (due_kw[rows] < DAWN_SHARE * record.peak_kw)] = 0
    lean[record.at_limit[rows] & (lean < 0)] = 0
    climb = np.concatenate([[0.0], np.cumsum(lean)])
    opening = climb[: np.searchsorted(record.day[rows], first, side="right") or 1]
    start = len(opening) - 1 - int(opening[::-1].argmin())
    closing = min(max(int(np.searchsorted(record.day[rows], last)), start) + 1, len(rows))
    stop = closing + int(climb[closing:].argmax())
    inside = rows[start:stop]
    # Zeros in good light are a stoppage's, or snow's.
    return inside[running[start:stop] | ~(due_kw[inside] > MIN_LIGHT_SHARE * record.peak_kw)]


def _is_proportional(
    record: Record, made_kw: Floats, due_kw: Floats, rows: Indices, size: float
) -> bool:
    """Lost equipment takes its share at every hour.

    Curtailment spares weak light, and a cloud that the sensor missed spares the hours around it.
    """
    lit = rows[(due_kw[rows] > MIN_LIGHT_SHARE * record.peak_kw) & ~record.at_limit[rows]]
    if (record.spans.length[rows] > COARSE_S).any():
        return True
    if record.hours[lit].sum() < MIN_HOURS:
        return False
    due, share = due_kw[lit], made_kw[lit] / due_kw[lit]
    weak = np.median(share[due <= np.quantile(due, 0.2)])
    strong = np.median(share[due >= np.median(due)])
    spared = np.average(share > 1 - size / 3, weights=due)
    return bool(weak - strong < min(size, strong) / 2 and spared < MAX_SPARED)
