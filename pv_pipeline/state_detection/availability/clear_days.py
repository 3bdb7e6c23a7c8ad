"""Partial outages of a plant with no irradiance: only a cloudless day shows its capacity."""

import numpy as np

from pv_pipeline.manipulation.quality.readings import COARSE_S, Floats, ratio
from pv_pipeline.state_detection.availability.drops import LOW, is_steady, low_spells
from pv_pipeline.state_detection.availability.outage import Outage
from pv_pipeline.state_detection.availability.record import ZERO_SHARE, Record
from pv_pipeline.state_detection.availability.reference import LEVEL_DAYS
from pv_pipeline.state_detection.availability.snow import SnowWeather

# Only the middle of the day is compared: horizons and a guessed orientation spoil the rest.
HIGH_SUN_SHARE = 0.3
MIN_ROWS = 4
# A day is cloudless if its output keeps within this of a multiple of the clear-sky curve.
CLEAR_SCATTER = 0.06
# Haze and smoke dim a cloudless day by up to a fifth, so the drop must be more.
MIN_SIZE = 0.22
MIN_CLEAR_DAYS = 3
# Daily totals show no shape. The best day of each week stands in, and needs more proof.
WEEK_REACH = 3
DAILY_MIN_SIZE, DAILY_MIN_DAYS = 0.35, 5
# Cloud edges lift a day's best hours this far over its cloudless level, and no further.
HEADROOM = 1.2


def clear_day_outages(record: Record, restored_kw: Floats, snow: SnowWeather) -> list[Outage]:
    daily = record.spans.step_s > COARSE_S
    mean, best, clear = _day_levels(record, restored_kw, daily)
    if clear.sum() < LEVEL_DAYS:
        return []
    # A cloudy day with hours at full power also proves that the plant was whole.
    usual = float(np.quantile(mean[clear], 0.75))
    day = np.flatnonzero(clear | (best > usual))
    ratios = np.where(clear, mean, usual)[day]
    min_size, min_days = (DAILY_MIN_SIZE, DAILY_MIN_DAYS) if daily else (MIN_SIZE, MIN_CLEAR_DAYS)
    outages = []
    for spell in low_spells(ratios):
        share = ratios[spell.first : spell.stop] / spell.level
        left = float(np.median(share))
        first, last = day[spell.first], day[spell.stop - 1]
        needed = min_days + (2 if snow.allows(first, last) else 0)
        if len(share) < needed or 1 - left < min_size or not _holds_level(share):
            continue
        beyond = np.flatnonzero(best > min(HEADROOM * left, LOW) * spell.level)
        beyond = np.union1d(beyond, np.delete(day, np.s_[spell.first : spell.stop]))
        if np.mean(np.isin(np.arange(first, last + 1), beyond)) > 0.2:
            continue
        ongoing = not (beyond > last).any()
        # The change lies among the cloudy days between a low day and a full one.
        first -= min((first - beyond[beyond < first].max(initial=-first) - 1) // 2, first)
        last = record.days - 1 if ongoing else last + (beyond[beyond > last][0] - last - 1) // 2
        rows = record.rows_on(first, last)
        rows = rows[restored_kw[rows] > ZERO_SHARE * record.peak_kw]
        lost_kw = restored_kw[rows] * (1 / left - 1)
        outages.append(Outage(rows, lost_kw, 1 - left, ongoing, "typical_days"))
    return outages


def _holds_level(share: Floats) -> bool:
    """Over months the seasons move the level, so there it is the day-to-day change that counts."""
    if len(share) <= LEVEL_DAYS:
        return is_steady(share, 0.02)
    return bool(np.median(share) > 0.15 and np.median(np.abs(np.diff(np.log(share)))) < 0.06)


def _day_levels(record: Record, made_kw: Floats, daily: bool) -> tuple[Floats, Floats, np.ndarray]:
    """Each day's output over the clear sky's: in all, in its best hours, and if it was clear."""
    clear_kw = record.clear_kw * record.share
    rows = np.flatnonzero(
        (clear_kw > (0.0 if daily else HIGH_SUN_SHARE) * record.peak_kw)
        & (made_kw > ZERO_SHARE * record.peak_kw)
    )
    each = made_kw[rows] / clear_kw[rows]
    count = record.by_day(np.ones(len(rows)), rows)
    mean = ratio(record.by_day(each, rows), count)
    if daily:
        padded = np.pad(mean, WEEK_REACH, constant_values=np.nan)
        weeks = np.lib.stride_tricks.sliding_window_view(padded, 2 * WEEK_REACH + 1)
        return mean, mean, mean == np.fmax.reduce(weeks, axis=1)
    spread = np.sqrt(ratio(record.by_day((each - mean[record.day[rows]]) ** 2, rows), count))
    # The mean of the rows above the day's mean: its sunny hours, without the single best.
    above = each >= mean[record.day[rows]]
    best = ratio(record.by_day(each * above, rows), record.by_day(above, rows))
    due_rows = record.by_day(record.clear_kw > HIGH_SUN_SHARE * record.peak_kw)
    whole = (count >= MIN_ROWS) & (count >= 0.7 * due_rows)
    return mean, np.where(count >= MIN_ROWS, best, np.nan), whole & (spread < CLEAR_SCATTER * mean)
