"""What the plant would have made with nothing down: by its model, else by its typical days."""

from dataclasses import dataclass

import numpy as np

from pv_pipeline.manipulation.arrays import Floats, Mask, divide, running_quantile
from pv_pipeline.manipulation.quality.readings import HOUR_S, zeroed
from pv_pipeline.state_detection.availability.record import Record

YEAR_DAYS = 365
# Typical days are drawn from this near in the calendar, of any year; further if there are too few.
SEASON_REACHES_DAYS = (20, 45, YEAR_DAYS // 2)
MIN_TYPICAL_DAYS = 12
# A day that made under this share of the usual one is no typical day: it was down or snowed in.
DEAD_DAY_SHARE = 0.03
MIN_DAY_COVERAGE = 0.7
LEVEL_DAYS = 11


@dataclass(frozen=True)
class Reference:
    """The whole plant's due power in each row. Outside `modelled` it is a typical day's."""

    kw: Floats
    modelled: Mask


def reference_for(record: Record, level: Floats) -> Reference:
    """`level` is the plant's daily output over its model's when all is well."""
    modelled = np.isfinite(record.model_kw)
    kw = record.due_kw(level)
    if (record.known & ~modelled & (record.lit_s > 0)).any():
        kw = np.where(modelled, kw, _typical_kw(record))
    return Reference(zeroed(kw), modelled)


def healthy_level(days: int, healthy_days: np.ndarray, ratios: Floats) -> Floats:
    """A running median of the healthy days' ratios, drawn straight across the others."""
    if not len(healthy_days):
        return np.ones(days)
    daily = np.full(days, np.nan)
    daily[healthy_days] = ratios
    return running_quantile(daily, LEVEL_DAYS)


def _typical_kw(record: Record) -> Floats:
    """The season's mean daily energy, spread over the usual course of a day."""
    light = record.daylight.light_in(record.spans)
    made = record.by_day(zeroed(record.power_kw) * record.spans.length)
    seen = record.by_day(light * record.share)
    noon_kw = divide(made, seen)
    usable = (seen > 0) & (seen >= MIN_DAY_COVERAGE * record.daylight.light_in(record.day_spans))
    usable &= noon_kw > DEAD_DAY_SHARE * record.peak_kw
    of_year = np.arange(record.days) % YEAR_DAYS
    totals, counts = (
        np.bincount(of_year[usable], weights, YEAR_DAYS) for weights in (noon_kw[usable], None)
    )
    typical = np.full(YEAR_DAYS, np.nan)
    for reach in SEASON_REACHES_DAYS:
        count = _around(counts, reach)
        enough = count >= (1 if reach == SEASON_REACHES_DAYS[-1] else MIN_TYPICAL_DAYS)
        typical = np.where(
            np.isnan(typical) & enough, divide(_around(totals, reach), count), typical
        )
    return typical[of_year][record.day] * light / (record.hours * HOUR_S)


def _around(values: np.ndarray, reach: int) -> Floats:
    return np.convolve(np.pad(values, reach, mode="wrap"), np.ones(2 * reach + 1), "valid")
