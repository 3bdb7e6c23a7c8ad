"""Partial outages of a plant with no irradiance, from the ceiling on its sunny hours.

On most days the best hours reach the clear-sky curve; cloudy ones fall anywhere below it. A run
of days that keeps reaching one lower ceiling, and never passes it, is lost capacity.
"""

from collections.abc import Iterator

import numpy as np

from pv_pipeline.manipulation.arrays import Floats, divide, group_quantile, log, quantile
from pv_pipeline.manipulation.quality.readings import COARSE_S
from pv_pipeline.state_detection.availability.drops import MIN_SIZE
from pv_pipeline.state_detection.availability.outage import Outage
from pv_pipeline.state_detection.availability.record import ZERO_SHARE, Record
from pv_pipeline.state_detection.availability.snow import SnowWeather

# Only the middle of the day is compared: horizons and a guessed orientation spoil the rest.
HIGH_SUN_SHARE = 0.3
MIN_ROWS = 4
TOP_QUANTILE = 0.8
MIN_DAYS = 60
# The ceilings tried, as logarithms of the share left, and how near a day must come to reach one.
CEILINGS = np.log(np.geomspace(0.2, 0.8, 36))[:, None]
REACH = 0.08
# Evidence is in log odds. A day over the ceiling all but rules it out; a duller one says little.
OVER, UNDER = -5.0, -0.3
MIN_EVIDENCE, SNOW_EVIDENCE = 13.0, 1.5
# How often weather alone puts a day at a given ceiling is counted, within these bounds.
CHANCE_BOUNDS = (0.04, 0.2)
MIN_REACHING_SHARE = 0.4
NEIGHBOUR_DAYS = 30


def clear_day_outages(record: Record, restored_kw: Floats, snow: SnowWeather) -> list[Outage]:
    best = _best_hours(record, restored_kw)
    day = np.flatnonzero(np.isfinite(best))
    if len(day) < MIN_DAYS:
        return []
    level = log(best[day] / quantile(best, TOP_QUANTILE))
    outages, free = [], restored_kw > ZERO_SHARE * record.peak_kw
    for first, stop, ceiling, evidence in _lowered_spells(level):
        # Old snow can hold a ceiling for days, the more easily the lower it is.
        doubt = SNOW_EVIDENCE / np.exp(ceiling) * snow.allows(day[first], day[stop - 1])
        if evidence < MIN_EVIDENCE + doubt:
            continue
        left = _share_left(level, first, stop, ceiling)
        if not left <= 1 - MIN_SIZE:
            continue
        # The change lies somewhere among the dull days between a low day and a full one.
        over = np.flatnonzero(level > ceiling + 2 * REACH)
        first -= (first - over[over < first].max(initial=-1) - 1) // 2
        ongoing = not (over >= stop).any()
        stop = len(day) if ongoing else stop + (over[over >= stop][0] - stop) // 2
        rows = record.rows_on(day[first], day[stop - 1])
        if not len(rows := rows[free[rows]]):
            continue
        free[rows] = False
        lost_kw = restored_kw[rows] * (1 / left - 1)
        outages.append(Outage(rows, lost_kw, 1 - left, ongoing, "typical_days"))
    return outages


def _best_hours(record: Record, made_kw: Floats) -> Floats:
    """Each day's output over the clear sky's, in its best hours. A daily total has no others."""
    coarse = record.spans.length > COARSE_S
    clear_kw = record.clear_kw * record.share
    rows = np.flatnonzero(
        (clear_kw > np.where(coarse, 0.0, HIGH_SUN_SHARE) * record.peak_kw)
        & (made_kw > ZERO_SHARE * record.peak_kw)
    )
    each = divide(made_kw[rows], clear_kw[rows])
    best = group_quantile(record.day[rows], each, TOP_QUANTILE, record.days)
    enough = record.by_day(np.where(coarse[rows], float(MIN_ROWS), 1.0), rows) >= MIN_ROWS
    return np.where(enough, best, np.nan)


def _lowered_spells(level: Floats) -> Iterator[tuple[int, int, float, float]]:
    """First and stop position, ceiling and evidence of each run of days, the plainest first."""
    reaching = np.abs(level - CEILINGS) <= REACH
    usual = max(np.mean(np.abs(level - top) <= REACH) for top in (-REACH, -REACH / 2, 0.0))
    chance = np.clip(reaching.mean(axis=1, keepdims=True), *CHANCE_BOUNDS)
    odds = np.where(level > CEILINGS + 2 * REACH, OVER, UNDER)
    odds = np.where(reaching, np.log(max(usual, CHANCE_BOUNDS[0]) / chance), odds)
    while True:
        climb = np.cumsum(np.pad(odds, ((0, 0), (1, 0))), axis=1)
        gain = climb - np.minimum.accumulate(climb, axis=1)
        ceiling, stop = np.unravel_index(gain.argmax(), gain.shape)
        if gain[ceiling, stop] < MIN_EVIDENCE:
            return
        first = int(climb[ceiling, :stop].argmin())
        if reaching[ceiling, first:stop].mean() >= MIN_REACHING_SHARE:
            yield first, int(stop), float(CEILINGS[ceiling, 0]), float(gain[ceiling, stop])
        odds[:, max(first - 1, 0) : stop + 1] = -MIN_EVIDENCE * len(level)


def _share_left(level: Floats, first: int, stop: int, ceiling: float) -> float:
    """The spell's ceiling over the lower of those around it: dirt and shade come on slowly."""
    own = level[first:stop]
    sides = [level[max(first - NEIGHBOUR_DAYS, 0) : first], level[stop : stop + NEIGHBOUR_DAYS]]
    if len(sides[0]) < MIN_ROWS:
        return np.nan  # nothing shows that the plant was ever larger
    tops = [_ceiling_of(side, quantile(side, 0.95)) for side in sides if len(side) >= MIN_ROWS]
    return float(np.exp(_ceiling_of(own, ceiling) - min(tops)))


def _ceiling_of(level: Floats, near: float) -> float:
    return quantile(level[np.abs(level - near) <= 1.5 * REACH], 0.5)
