"""A sudden rise is a cleaning or a lasting step. Only the build-up around it tells which."""

import numpy as np

from pv_pipeline.manipulation.arrays import DAYS_PER_YEAR, Floats, Ints, Mask
from pv_pipeline.manipulation.fit.jumps import DROP_Z, find_jumps
from pv_pipeline.manipulation.fit.model import Model
from pv_pipeline.manipulation.fit.series import Diary

# A rise of 40 % is no cleaning, unless it happens again and again.
MAX_CLEANING = float(np.log(1.4))
MAX_LEAPS = 2
# A cleaning that regains this share of what all of them do stands alone.
LONE_SHARE = 0.6
# Ageing and a drifting sensor can reach this loss a year; dirt that is faster shows by itself.
FASTEST_AGEING = 0.05
# Up to this loss a year, nothing suggests that some of it is dirt.
ORDINARY_AGEING = 0.012
LARGEST_CLEANINGS = 2


def leaps(level: Floats, sd: Floats) -> tuple[int, ...]:
    """The days of the rises that are too large to be cleanings."""
    jumps = find_jumps(level, sd, DROP_Z)
    days = jumps.day[jumps.size > MAX_CLEANING]
    return tuple(days.tolist()) if days.size <= MAX_LEAPS else ()


def regained(model: Model) -> Floats:
    """What each day's cleaning took off; 0 on other days."""
    assert model.dirt
    return np.where(model.dirt.cleaned, -np.diff(model.dirt_loss, prepend=0.0), 0.0).clip(0)


def largest_cleanings(model: Model) -> Ints:
    """Where a step may hide: a cleaning takes it up, and leaves no residual to point at it."""
    if not model.dirt:
        return np.empty(0, int)
    gains = regained(model)
    days = np.argsort(-gains, kind="stable")[:LARGEST_CLEANINGS]
    return days[gains[days] > 0]


def rests_on_one_rise(model: Model, diary: Diary) -> bool:
    """Whether the dirt is one unlogged cleaning, amid a decline that ageing could explain."""
    gains = regained(model)
    day = gains.argmax()
    if diary.washed[day] or diary.rain_mm[day] > 0 or gains[day] <= LONE_SHARE * gains.sum():
        return False
    built_up = model.dirt_loss[-1] - model.dirt_loss[0] + gains.sum()
    return bool(built_up / gains.size * DAYS_PER_YEAR < FASTEST_AGEING)


def dirt_behind_rises(model: Model, worked_on: Mask) -> float:
    """The loss a year that is dirt, not ageing, if the rises taken as steps were cleanings."""
    if model.dirt:
        return 0.0
    rises = lost = 0.0
    for day, size in sorted(zip(model.steps, model.coefficients("steps").tolist(), strict=True)):
        if size > lost and size < MAX_CLEANING and not worked_on[day]:
            rises += (size - lost) / model.years[day]
        lost = max(lost - size, 0.0)
    return float(min(rises, model.rate)) if model.rate > ORDINARY_AGEING else 0.0
