"""The fitted eras laid end to end: what made up the plant's level on each day."""

from dataclasses import dataclass, fields

import numpy as np

from pv_pipeline.manipulation.arrays import Floats, median, robust_sd, running_quantile
from pv_pipeline.manipulation.eras import Era
from pv_pipeline.manipulation.fit.series import DailyIndex
from pv_pipeline.manipulation.fit.steps import MIN_STEP

# From here on a loss is an outage: CPR leaves it out, and availability looks for it.
OUTAGE_DEPTH = -np.log(0.8)
MIN_LASTING_DAYS = 14
LEVEL_DIP_SDS = 3.0
DUST_DEPTH = 0.05  # on a plant that gets dirty, a shallower dip is put down to dust
# A rise makes a loss good when it is at least this share of it.
REPAIR_SHARE = 0.6


@dataclass(frozen=True)
class Loss:
    """A sudden loss of the plant's own, in days of the whole record."""

    start: int
    stop: int | None  # the day it was made good
    depth: float


@dataclass(frozen=True)
class Course:
    """Terms of the daily level, as logarithms; `dirt` and `faults` are losses."""

    healthy: Floats  # new and clean, in that season and as the sensors then read
    ageing: Floats
    dirt: Floats
    faults: Floats  # lasting steps down, and long dips short of an outage
    aged: Floats  # each fitted day's level with all but ageing and noise taken out
    fitted: Floats  # the sum of everything slow; NaN on days that the fit left out


def follow(eras: list[Era], index: DailyIndex) -> tuple[Course, list[Loss]]:
    days = index.level.size
    course = Course(*(np.zeros(days) for _ in fields(Course)))
    course.aged[:] = course.fitted[:] = course.healthy[:] = np.nan
    losses = []
    for era in eras:
        if era.fit is None:
            course.healthy[era.days] = course.fitted[era.days] = median(index.level[era.days])
            continue
        lasting, gains = _sort_steps(era)
        losses += lasting + _long_dips(era, index.level)
        model = era.fit.model
        course.healthy[era.days] = model.effect("start", "season") + era.drift_level + gains
        course.ageing[era.days] = model.ageing
        course.dirt[era.days] = model.dirt_loss.clip(0)
        explained = model.effect("start", "season", "steps") - model.dirt_loss
        course.aged[era.days] = model.level - explained
        slow = explained + model.ageing + model.wander + era.drift_level
        course.fitted[era.days] = np.where(model.weights > 0, slow, np.nan)
    # Days outside every era, which have weather alone, are like their nearest neighbours.
    course.healthy[:] = running_quantile(course.healthy, 1)
    course.ageing[eras[-1].stop :] = course.ageing[eras[-1].stop - 1]
    for loss in losses:
        course.faults[loss.start : loss.stop] += loss.depth
    return course, losses


def _sort_steps(era: Era) -> tuple[list[Loss], Floats]:
    """The era's losses, each closed by the rise that undid it; and the steps that are neither."""
    assert era.fit
    model = era.fit.model
    closed: list[Loss] = []
    lasting: list[Loss] = []
    gains = np.zeros(model.level.size)
    for day, size in sorted(zip(model.steps, model.coefficients("steps").tolist(), strict=True)):
        if day in era.sensor_steps:
            gains[day:] += size
        elif size < 0:
            lasting.append(Loss(era.start + day, None, -size))
        else:
            lasting, repaired, surplus = _repair(lasting, era.start + day, size)
            closed += repaired
            gains[day:] += surplus
    end = None if era.is_last else era.stop
    return closed + [Loss(loss.start, end, loss.depth) for loss in lasting], gains


def _repair(lasting: list[Loss], day: int, rise: float) -> tuple[list[Loss], list[Loss], float]:
    """The losses still open after a rise, those that it ended, and what is left of it."""
    lasting, repaired = list(lasting), []
    while lasting and rise >= MIN_STEP:
        loss = min(lasting, key=lambda each: abs(each.depth - rise))
        lasting.remove(loss)
        repaired.append(Loss(loss.start, day, loss.depth))
        if rise < REPAIR_SHARE * loss.depth:
            return [*lasting, Loss(day, None, loss.depth - rise)], repaired, 0.0
        rise -= loss.depth
    return lasting, repaired, rise


def _long_dips(era: Era, level: Floats) -> list[Loss]:
    """The dips that were long and level, as a fault is and snow is not."""
    assert era.fit
    dirt = era.fit.model.dirt
    losses = [
        Loss(era.start + dip.start, era.start + dip.stop, dip.depth)
        for dip in era.fit.dips
        if not (dirt and dip.depth < DUST_DEPTH)
    ]
    return [
        loss
        for loss in losses
        if np.isfinite(level[loss.start : loss.stop]).sum() >= MIN_LASTING_DAYS
        and LEVEL_DIP_SDS * robust_sd(level[loss.start : loss.stop]) < loss.depth < OUTAGE_DEPTH
    ]
