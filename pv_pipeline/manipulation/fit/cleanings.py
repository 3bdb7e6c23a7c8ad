"""Whether a plant gets dirty, and when it was cleaned."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from scipy import ndimage

from pv_pipeline.manipulation.arrays import Floats, Ints, Mask, median
from pv_pipeline.manipulation.fit.dirt import (
    RAIN_THRESHOLDS_MM,
    Dirt,
    Rain,
    partial_cleanings,
    plainly_partial,
    settled_days,
)
from pv_pipeline.manipulation.fit.jumps import Jumps, find_jumps
from pv_pipeline.manipulation.fit.model import Model, climb
from pv_pipeline.manipulation.fit.series import Diary
from pv_pipeline.manipulation.fit.steps import STEP_COST

CLEANING_Z = 3.2
# What a cleaning read off the data costs in evidence: about the log of the days it could be on.
FOUND_CLEANING_COST = 4.0
DIRT_EVIDENCE = 6.0
DIRT_Z = 3.0
SAME_CLEANING_DAYS = 2
FIRST_THRESHOLDS_MM = (2.0, 7.0)
DAILY_SDS = (0.0002, 0.0005, 0.001, 0.002, 0.004, 0.008)
LEFTOVERS = (0.0, 0.15, 0.3, 0.5, 0.7)
# Dirt that every cleaning leaves looks much like a weaker plant, so it needs strong evidence.
LEFTOVER_COST = 4.0
LEFTOVER_SDS = (0.001, 0.0025, 0.005, 0.01)
LOOSE_LEFTOVER_SD = 0.02


def with_cleanings(model: Model, level: Floats, sd: Floats, diary: Diary) -> Model | None:
    """The model with the best account of cleanings; None when there is no sign of any.

    `level` is the model's own, less whatever is already known not to be dirt.
    """
    jumps = find_jumps(level, sd, CLEANING_Z)
    rises = jumps.where(jumps.size > 0)
    observed, partial = np.isfinite(model.level), plainly_partial(level, rises.day)

    rain_mm = np.where(diary.washed, 0.0, diary.rain_mm)

    def account(rain: Rain | None) -> Model:
        cleaned = diary.washed | (rain.cleans if rain else False)
        unlogged = _unlogged(rises, cleaned, observed)
        cleaned[unlogged] = True
        dirt = Dirt.cleaned_on(cleaned, observed, rain)
        dirt.partial[unlogged] = partial[unlogged]
        return replace(model, dirt=dirt)

    def best_threshold(rain: Rain) -> Model:
        accounts = [account(replace(rain, threshold_mm=mm)) for mm in RAIN_THRESHOLDS_MM]
        start = RAIN_THRESHOLDS_MM.index(rain.threshold_mm)
        return climb(accounts[start], accounts, start)

    if not (rain_mm > 0).any():
        if not (diary.washed.any() or rises.day.size):
            return None
        best = account(None)
    elif model.dirt and (earlier := model.dirt.rain):
        best = _likeliest(best_threshold(replace(earlier, gradual=kind)) for kind in (False, True))
    else:
        best = _likeliest(account(Rain(rain_mm, mm, False)) for mm in FIRST_THRESHOLDS_MM)
    assert best.dirt
    if best.dirt.rain and best.mean_z("dirt") > -1:
        return None
    settled = settled_days(level, model.weights, best.dirt)
    return _likeliest([best, _varied(best, settled=settled)]) if settled.any() else best


def _likeliest(models: Iterable[Model]) -> Model:
    return max(models, key=lambda each: each.evidence)


def _unlogged(rises: Jumps, logged: Mask, observed: Mask) -> Ints:
    """The rises with no logged cleaning within a few days with data."""
    seen: Ints = np.cumsum(observed) - observed
    near = np.zeros(seen[-1] + 1, bool)
    near[seen[logged]] = True
    return rises.day[~ndimage.maximum_filter1d(near, 2 * SAME_CLEANING_DAYS + 1)[seen[rises.day]]]


def is_dirty(dirty: Model, clean: Model, diary: Diary) -> bool:
    """Whether dirt explains the plant clearly better than noise and steps do."""
    assert dirty.dirt
    found = dirty.dirt.cleaned & ~diary.washed & ~(diary.rain_mm >= RAIN_THRESHOLDS_MM[0])
    needed = DIRT_EVIDENCE + FOUND_CLEANING_COST * found.sum()
    needed += STEP_COST * max(len(dirty.steps) - len(clean.steps), -1)
    return bool(dirty.evidence - clean.evidence > needed and -dirty.mean_z("dirt") > DIRT_Z)


def with_tuned_dirt(model: Model, sd: Floats) -> Model:
    """Fit how regular the dirt is and how thorough the cleanings are."""
    assert model.dirt
    model = _climb_on(model, "daily_sd", DAILY_SDS)
    model = _climb_on(model, "leftover", LEFTOVERS, LEFTOVER_COST)
    loose = _varied(model, leftover_sd=LOOSE_LEFTOVER_SD)
    assert loose.dirt
    loss = loose.dirt_loss - np.quantile(loose.dirt_loss[loose.dirt.cleaned], 0.35)
    partial = partial_cleanings(loose.dirt, loss, median(sd[model.weights > 0]))
    if added := np.isfinite(partial).sum() - np.isfinite(loose.dirt.partial).sum():
        trial = _varied(model, partial=partial)
        if trial.evidence > model.evidence + added:
            model = trial
    return _climb_on(model, "leftover_sd", LEFTOVER_SDS)


def _varied(model: Model, **changes: object) -> Model:
    assert model.dirt
    return replace(model, dirt=replace(model.dirt, **changes))  # type: ignore[arg-type]


def _climb_on(model: Model, name: str, values: tuple[float, ...], cost: float = 0.0) -> Model:
    variants = [_varied(model, **{name: value}) for value in values]
    return climb(model, variants, values.index(getattr(model.dirt, name)), cost)
