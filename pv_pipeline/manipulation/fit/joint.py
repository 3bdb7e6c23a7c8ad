"""The search for the account of a plant's days that the data support best."""

from dataclasses import dataclass, replace

import numpy as np

from pv_pipeline.manipulation.arrays import Floats, Ints
from pv_pipeline.manipulation.fit.cleanings import is_dirty, with_cleanings, with_tuned_dirt
from pv_pipeline.manipulation.fit.jumps import Dip, find_dips, find_drops, find_jumps
from pv_pipeline.manipulation.fit.model import Model, with_best_wander
from pv_pipeline.manipulation.fit.noise import daily_sd, measure_noise, outliers
from pv_pipeline.manipulation.fit.series import DailyIndex, Diary
from pv_pipeline.manipulation.fit.steps import Doubt, step_doubts, with_steps, without_weak_steps

MIN_FIT_DAYS = 10
HEAVY_TAIL_SDS = 2.0


@dataclass(frozen=True)
class Fit:
    model: Model
    daily_sd: Floats
    dips: list[Dip]
    doubts: list[Doubt]


def fit_jointly(index: DailyIndex, diary: Diary) -> Fit | None:
    """Ageing, season, soiling and steps together; None with too few days to try."""
    if np.isfinite(index.level).sum() < MIN_FIT_DAYS:
        return None
    level, sd, drops, dips = _screen(index)
    plain = plain_model(replace(index, level=level), sd)
    model = with_steps(plain, drops, diary.worked_on) if drops.size else plain
    dirty = _dirty_model(plain, model, sd, drops, diary)
    if dirty and is_dirty(dirty, model, diary):
        model = dirty
    model = with_steps(_reweighted(model), drops, diary.worked_on)
    model = without_weak_steps(model, diary.worked_on)
    if model.dirt:
        model = with_tuned_dirt(model, sd)
    model = with_best_wander(model)
    dips = [dip for dip in dips if dip.start not in model.steps]
    return Fit(model, sd, dips, step_doubts(model, drops, diary.worked_on))


def _screen(index: DailyIndex) -> tuple[Floats, Floats, Ints, list[Dip]]:
    """The level without odd days and dips; each day's noise; the sudden drops; the dips."""
    sd = daily_sd(index.level, index.doubt)
    level = np.where(outliers(index.level, sd), np.nan, index.level)
    drops = find_drops(level, sd)
    dips = find_dips(level, drops)
    kept = level.copy()
    for dip in dips:
        kept[dip.start : dip.stop] = np.nan
    if np.isfinite(kept).sum() < MIN_FIT_DAYS:
        return index.level, sd, drops.day, []
    return kept, sd, drops.day, dips


def plain_model(index: DailyIndex, sd: Floats) -> Model:
    """Ageing, season and weather alone, with the noise measured between jumps."""
    jumped = np.zeros(sd.size, int)
    jumped[find_jumps(index.level, sd, 4.0).day] = 1
    stretch = np.cumsum(jumped)
    weather = np.nan_to_num(index.weather - _known_mean(index.weather, index.level))
    rough = Model(
        index.level, weather, measure_noise(index.level, sd, stretch), index.against_clear_sky
    )
    calmer = index.level - rough.effect("weather")
    noise = measure_noise(calmer, daily_sd(calmer, index.doubt), stretch)
    return with_best_wander(replace(rough, noise=noise, rate_guess=rough.rate))


def _known_mean(columns: Floats, level: Floats) -> Floats:
    return np.nan_to_num(columns[np.isfinite(level)]).mean(axis=0)


def _dirty_model(
    plain: Model, stepped: Model, sd: Floats, drops: Ints, diary: Diary
) -> Model | None:
    """The best model with dirt. The season is at first left in: fitted alone, it holds dirt."""
    falls = tuple(
        day
        for day, size in zip(stepped.steps, stepped.coefficients("steps"), strict=True)
        if size < 0 and day in drops
    )
    model = replace(plain, steps=falls, wander_sd=0.003)
    first = with_cleanings(model, plain.level - plain.effect("weather"), sd, diary)
    if first is None or first.coefficients("dirt")[0] < 2 * first.errors("dirt")[0]:
        return None
    first = with_steps(with_best_wander(first), drops, diary.worked_on)
    level = first.level - first.effect("weather", "season", "steps") - first.ageing
    second = with_cleanings(first, level, sd, diary)
    return max(first, second or first, key=lambda each: each.evidence)


def _reweighted(model: Model) -> Model:
    """Give less weight to the days that the model misses by far."""
    variance = model.noise.white_variance
    misses = np.where(model.weights > 0, model.solution.residuals, 0.0) ** 2 / HEAVY_TAIL_SDS**2
    noise = replace(model.noise, white_variance=np.maximum(variance, misses))
    return replace(model, noise=noise, rate_guess=model.rate)
