"""Lasting steps: taken into the model on strong evidence, and otherwise kept as a doubt."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage
from scipy.special import expit

from pv_pipeline.manipulation.arrays import Floats, Ints, Mask
from pv_pipeline.manipulation.fit.model import WANDER_SDS, Model, step_columns, with_best_wander
from pv_pipeline.manipulation.fit.rises import largest_cleanings

MIN_STEP = 0.012
# Every day is a candidate and real noise has heavy tails, hence far more than the usual 2.
STEP_Z = 5.0
LOGGED_STEP_Z = 3.5
# The evidence that a step of STEP_Z brings, once its prior is paid for.
PRIOR_COST = 4.0
STEP_COST = STEP_Z**2 / 2 - PRIOR_COST
# A step this far short of the evidence needed is, were the noise Gaussian, as likely as not.
BENEFIT_OF_DOUBT = 3.0
# A step that promises less evidence to spare is not fitted, even to weigh the doubt.
DOUBTFUL_PROMISE = -2 * BENEFIT_OF_DOUBT
MIN_DAYS_BESIDE = 5
MAX_DOUBT = 0.3
MIN_WANDERS = 3.5
MIN_RISE, MIN_RISE_IN_DIRT, MIN_RISE_WANDERS = 0.025, 0.06, 6.0
OVERWHELMING_Z = 12.0
MIN_HIDING_WANDER = 0.0045
MAX_STEPS = 12
CANDIDATES = 6


@dataclass(frozen=True)
class Doubt:
    """Something that the estimate leaves out, and what it would do to the rate if it were so."""

    probability: float
    shift: float
    sd: float


@dataclass(frozen=True)
class _Trial:
    model: Model  # with one more step
    surplus: float  # its gain in evidence, beyond what such a step must bring


def with_steps(
    model: Model, drops: Ints, worked_on: Mask, min_promise: float = DOUBTFUL_PROMISE
) -> tuple[Model, list[Doubt]]:
    """The model with each step that the data insist on, and the best of those it did not take."""
    while trial := _try_step(model, drops, worked_on, min_promise):
        stepped = trial.model
        taken = stepped if trial.surplus >= 0 and _lasts(stepped, worked_on) else None
        taken = taken or _with_partner(model, trial, drops, worked_on)
        if not taken or len(model.steps) >= MAX_STEPS:
            probability = min(float(expit(trial.surplus + BENEFIT_OF_DOUBT)), MAX_DOUBT)
            spread = stepped.errors("ageing")[0] ** 2 - model.errors("ageing")[0] ** 2
            return model, [Doubt(probability, stepped.rate - model.rate, np.sqrt(max(spread, 0)))]
        model = taken
    return model, []


def _with_partner(model: Model, trial: _Trial, drops: Ints, worked_on: Mask) -> Model | None:
    """Two steps, such as a fault and its repair, each of which passes for wander without the other.

    Together they must bring the evidence for both, and leave the plant calmer.
    """
    if model.wander_sd < MIN_HIDING_WANDER or trial.surplus < DOUBTFUL_PROMISE:
        return None
    second = _try_step(trial.model, drops, worked_on, 0.0)
    if not second or trial.surplus + second.surplus < 0:
        return None
    both = second.model
    lasting = _lasts(both, worked_on) and _lasts(both, worked_on, -2)
    return both if lasting and both.wander_sd < model.wander_sd else None


def without_weak_steps(model: Model, worked_on: Mask) -> Model:
    """Drop the steps that later ones, or the dirt, have since explained."""
    while model.steps:
        sizes = np.abs(model.coefficients("steps"))
        needed = _needed_z(np.array(model.steps), worked_on) - 1
        support = np.minimum(sizes / model.errors("steps") / needed, sizes / MIN_STEP)
        if support.min() >= 1:
            break
        weakest = model.steps[support.argmin()]
        model = replace(model, steps=tuple(day for day in model.steps if day != weakest))
    return model


def _needed_z(days: Ints, worked_on: Mask) -> Floats:
    """The more work is logged, the less any one ticket says."""
    logged_z = min(np.sqrt(LOGGED_STEP_Z**2 + 2 * np.log(max(worked_on.sum(), 1))), STEP_Z)
    return np.where(_near_work(worked_on)[days], logged_z, STEP_Z)


def _lasts(model: Model, worked_on: Mask, which: int = -1) -> bool:
    """Whether a step stands clear of the plant's wander: a sharp edge alone is no proof."""
    sizes = model.coefficients("steps")
    day, size = model.steps[which], sizes[which]
    repairs = any(d < day and each < 0 for d, each in zip(model.steps, sizes, strict=True))
    if size > 0 and not repairs and not _near_work(worked_on)[day]:
        # Plants do not get better by themselves. A small rise is nearly always a cleaning.
        return bool(
            size
            >= max(MIN_RISE_IN_DIRT if model.dirt else MIN_RISE, MIN_RISE_WANDERS * model.wander_sd)
        )
    error = model.errors("steps")[which]
    return bool(abs(size) >= min(MIN_WANDERS * model.wander_sd, OVERWHELMING_Z * error))


def _near_work(worked_on: Mask) -> Mask:
    return ndimage.maximum_filter1d(worked_on, 5)


def _try_step(model: Model, drops: Ints, worked_on: Mask, min_promise: float) -> _Trial | None:
    searched = model
    day, promise = _best_day(model, drops, worked_on)
    # A step that is not in the model inflates the wander, which then hides it.
    if promise < 0 and (calmer := WANDER_SDS.index(model.wander_sd) - 2) >= 0:
        searched = model.wandering(WANDER_SDS[max(calmer, 1)])
        day, promise = _best_day(searched, drops, worked_on)
    if promise < min_promise:
        return None
    stepped = with_best_wander(replace(searched, steps=(*model.steps, day)))
    needed = _needed_z(np.array([day]), worked_on)[0] ** 2 / 2 - PRIOR_COST
    return _Trial(stepped, stepped.evidence - model.evidence - needed)


def _best_day(model: Model, drops: Ints, worked_on: Mask) -> tuple[int, float]:
    """The likeliest day for one more step, and the evidence to spare that it promises."""
    days, only_up = _candidate_days(model, drops, worked_on)
    if not days.size:
        return 0, -np.inf
    sizes, errors = model.solution.try_columns(step_columns(model.level.size, tuple(days)))
    spare = ((sizes / errors) ** 2 - _needed_z(days, worked_on) ** 2) / 2
    promise = np.where(np.where(only_up, sizes, np.abs(sizes)) >= MIN_STEP, spare, -np.inf)
    best = int(promise.round(6).argmax())  # of equals, a seen drop comes first
    return int(days[best]), float(promise[best])


def _candidate_days(model: Model, drops: Ints, worked_on: Mask) -> tuple[Ints, Mask]:
    """Sudden drops, logged work, the peaks of the residuals' running sum and the largest cleanings,
    in that order; and which are the cleanings, where only a step up can hide."""
    observed = model.weights > 0
    pull = np.abs(np.cumsum((model.weights * model.solution.residuals)[::-1])[::-1])
    seen_before: Ints = np.cumsum(observed) - observed
    free = np.ones(observed.size, bool)
    for edge in (0, observed.sum(), *seen_before[list(model.steps)]):
        free &= np.abs(seen_before - edge) >= MIN_DAYS_BESIDE

    def strongest(days: Ints) -> Ints:
        days = days[free[days]]
        return days[np.argsort(-pull[days], kind="stable")[:CANDIDATES]]

    peaks = np.flatnonzero(observed & (pull == ndimage.maximum_filter1d(pull, 31)))
    either = np.concatenate([strongest(days) for days in (drops, np.flatnonzero(worked_on), peaks)])
    days = np.concatenate([either, strongest(largest_cleanings(model))])
    return days, np.arange(days.size) >= either.size
