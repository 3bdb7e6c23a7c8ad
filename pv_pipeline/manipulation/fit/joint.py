"""The search for the account of a plant's days that the data support best."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from pv_pipeline.manipulation.arrays import (
    Floats,
    Ints,
    harmonics,
    median,
    robust_regression,
    robust_sd,
)
from pv_pipeline.manipulation.fit.cleanings import is_dirty, with_cleanings, with_tuned_dirt
from pv_pipeline.manipulation.fit.jumps import MAX_DIP_DAYS, Dip, find_dips, find_drops, find_jumps
from pv_pipeline.manipulation.fit.model import (
    FREE_RATE_SD,
    SEARCH_RATE_SD,
    WANDER_SDS,
    Model,
    with_best_wander,
)
from pv_pipeline.manipulation.fit.noise import daily_sd, measure_noise, outliers
from pv_pipeline.manipulation.fit.rises import (
    dirt_behind_rises,
    leaps,
    regained,
    rests_on_one_rise,
)
from pv_pipeline.manipulation.fit.series import DailyIndex, Diary
from pv_pipeline.manipulation.fit.steps import MAX_DOUBT, Doubt, with_steps, without_weak_steps

MIN_FIT_DAYS = 10
FEW_CLEANINGS = 5
EDGE_DAYS = 12
SLIGHT_DOUBT = 0.02
HINT_OF_DIRT_Z = 2.0
MIN_SEASON_DAYS = 100
HEAVY_TAIL_SDS = 2.0
SCREENING_PASSES = 4


@dataclass(frozen=True)
class Fit:
    model: Model
    daily_sd: Floats
    dips: list[Dip]
    doubts: list[Doubt]
    maybe_dirt: float = 0.0  # the part of the rate that is dirt, if a step up was a cleaning


def fit_jointly(index: DailyIndex, diary: Diary) -> Fit | None:
    """Ageing, season, soiling and steps together; None with too few days to try."""
    if np.isfinite(index.level).sum() < MIN_FIT_DAYS:
        return None
    trend = 0.0 if index.rough_trend is None else index.rough_trend
    index = replace(index, level=index.level - trend).without_weather()
    fit = _search(index, diary, ())
    # A step that a cleaning soon followed looked like a dip, and its days are the best gauge of it.
    if lasting := _suspect_dips(fit):
        retried = _search(index, diary, lasting)
        fit = retried if set(lasting) & set(retried.model.steps) else fit
    dips = [dip for dip in fit.dips if dip.start not in fit.model.steps]
    model = _without_edges(fit.model) if index.against_clear_sky else fit.model
    model = with_best_wander(_with_free_rate(model, trend))
    maybe_dirt = dirt_behind_rises(model, diary.worked_on)
    washed = [Doubt(MAX_DOUBT, -maybe_dirt, 0.0)] if maybe_dirt else []
    return Fit(model, fit.daily_sd, dips, fit.doubts + washed, maybe_dirt)


def _suspect_dips(fit: Fit) -> tuple[int, ...]:
    """The first day of each dip with a step in it or, on a dirty plant, soon after it."""
    slack = MAX_DIP_DAYS if fit.model.dirt else 0
    return tuple(
        dip.start
        for dip in fit.dips
        if any(dip.start <= day < dip.stop + slack for day in fit.model.steps)
    )


def _search(index: DailyIndex, diary: Diary, lasting: tuple[int, ...]) -> Fit:
    level, sd, drops, dips = _screen(index, lasting)
    plain = plain_model(replace(index, level=level), sd, SEARCH_RATE_SD)
    plain = with_best_wander(replace(plain, steps=leaps(level, sd)))
    model = with_steps(plain, drops, diary.worked_on, 0.0)[0] if drops.size else plain
    dirty = _dirty_model(plain, model, sd, drops, diary) if index.shows_dirt else None
    if dirty and rests_on_one_rise(dirty, diary):
        dirty = None
    if dirty and not drops.size and (gains := regained(dirty)).sum() <= FEW_CLEANINGS * gains.max():
        # One lasting rise, of a sensor or a repair, must get its chance against one cleaning.
        model, _ = with_steps(plain, drops, diary.worked_on, 0.0)
    if dirty and is_dirty(dirty, model, diary):
        model = _with_noise_remeasured(dirty, index.doubt)
    model, doubts = with_steps(reweighted(model), drops, diary.worked_on)
    if brief := _brief_spells(model):
        dips += [dip for dip in brief if dip.depth > 0]
        model, doubts = with_steps(_without(model, brief), drops, diary.worked_on)
    if model.dirt:
        # Only now: free to leave dirt behind, cleanings would have explained a real drop away.
        model = with_tuned_dirt(model, sd)
        if any(doubt.probability > SLIGHT_DOUBT for doubt in doubts):
            model, doubts = with_steps(model, drops, diary.worked_on)
    model = without_weak_steps(model, diary.worked_on)
    return Fit(model, sd, dips, doubts)


def _screen(index: DailyIndex, lasting: tuple[int, ...]) -> tuple[Floats, Floats, Ints, list[Dip]]:
    """The level without odd days and dips; each day's noise; the sudden drops; the dips."""
    sd = daily_sd(index.level, index.doubt)
    level = np.where(outliers(index.level, sd), np.nan, index.level)
    dips: list[Dip] = []
    # A deep dip hides its neighbours until it is out of the way.
    for _ in range(SCREENING_PASSES):
        if np.isfinite(level).sum() < MIN_FIT_DAYS:
            return index.level, sd, np.empty(0, int), []
        drops = find_drops(level, sd)
        if not (found := find_dips(level, np.setdiff1d(drops, lasting).astype(int))):
            break
        dips += found
        level = level.copy()
        for dip in found:
            level[dip.start : dip.stop] = np.nan
    return level, sd, np.union1d(drops, [dip.start for dip in dips]).astype(int), dips


def plain_model(index: DailyIndex, sd: Floats, rate_sd: float = FREE_RATE_SD) -> Model:
    """Ageing and season alone, with the noise measured between jumps."""
    jumped = np.zeros(sd.size, int)
    jumped[find_jumps(index.level, sd, 4.0).day] = 1
    residuals = _less_season(index.level)
    noise = measure_noise(residuals, sd, np.cumsum(jumped))
    # A first guess, to shorten the search.
    slow_sd = np.sqrt(max(robust_sd(residuals) ** 2 - median(sd) ** 2 - noise.spell_sd**2, 0))
    wander_sd = max(each for each in WANDER_SDS if each <= slow_sd)
    return Model(index.level, noise, index.against_clear_sky, wander_sd, rate_sd=rate_sd)


def _less_season(level: Floats) -> Floats:
    """Roughly, so that a steep season does not pass for noise."""
    if np.isfinite(level).sum() < MIN_SEASON_DAYS:
        return level
    design = np.column_stack(
        [np.ones(level.size), np.arange(level.size) / level.size, harmonics(level.size, 3)]
    )
    return level - design @ robust_regression(design, level)


def _dirty_model(
    plain: Model, stepped: Model, sd: Floats, drops: Ints, diary: Diary
) -> Model | None:
    """The best model with dirt. The season is at first left in: fitted alone, it holds dirt."""
    falls = tuple(
        day
        for day, size in zip(stepped.steps, stepped.coefficients("steps"), strict=True)
        if size < 0 and day in drops
    )
    model = replace(plain, steps=plain.steps + falls, wander_sd=0.0)
    first = with_cleanings(model, plain.level - plain.effect("steps"), sd, diary)
    if first is None or -first.mean_z("dirt") < HINT_OF_DIRT_Z:
        return None
    first, _ = with_steps(with_best_wander(first), drops, diary.worked_on, 0.0)
    level = first.level - first.effect("season", "steps") - first.ageing
    second = with_cleanings(first, level, sd, diary)
    return max(first, second or first, key=lambda each: each.evidence)


def _with_noise_remeasured(model: Model, doubt: Floats) -> Model:
    """At first the build-up of dirt passes for noise."""
    assert model.dirt
    residuals = model.level - model.effect("season", "steps", "dirt")
    noise = measure_noise(residuals, daily_sd(residuals, doubt), np.cumsum(model.dirt.cleaned))
    return replace(model, noise=noise)


def _brief_spells(model: Model) -> list[Dip]:
    """Pairs of steps that soon undo each other. Their small difference is no lasting step."""
    steps = sorted(zip(model.steps, model.coefficients("steps").tolist(), strict=True))
    spells: list[Dip] = []
    for (start, out), (stop, back) in pairwise(steps):
        undone = stop - start <= MAX_DIP_DAYS and abs(out + back) < max(abs(out), abs(back)) / 2
        if undone and not (spells and spells[-1].stop == start):
            spells.append(Dip(start, stop, -out))
    return spells


def _without(model: Model, spells: list[Dip]) -> Model:
    level = model.level.copy()
    for spell in spells:
        level[spell.start : spell.stop] = np.nan
    edges = {day for spell in spells for day in (spell.start, spell.stop)}
    return replace(model, level=level, steps=tuple(day for day in model.steps if day not in edges))


def _without_edges(model: Model) -> Model:
    """Near a drop, a cloudy day passes for a clear one after it, and would shrink the step."""
    level = model.level.copy()
    for day in model.steps:
        edge = slice(max(day - EDGE_DAYS, 0), day + EDGE_DAYS)
        sides = level[: edge.start], level[edge.stop :]
        if all(np.isfinite(side).sum() >= MIN_FIT_DAYS for side in sides):
            level[edge] = np.nan
    return replace(model, level=level)


def _with_free_rate(model: Model, trend: Floats | float) -> Model:
    """The rough trend put back, and the logarithm linearised about the rate that then results."""
    ageing = model.ageing + trend
    guess = -np.expm1(ageing[-1] - ageing[0]) / model.years[-1]
    return replace(model, level=model.level + trend, rate_sd=FREE_RATE_SD, rate_guess=guess)


def reweighted(model: Model) -> Model:
    """Give less weight to the days that the model misses by far."""
    variance = model.noise.white_variance
    misses = np.where(model.weights > 0, model.solution.residuals, 0.0) ** 2 / HEAVY_TAIL_SDS**2
    noise = replace(model.noise, white_variance=np.maximum(variance, misses))
    return replace(model, noise=noise, rate_guess=model.rate)
