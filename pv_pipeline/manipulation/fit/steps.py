"""Lasting steps: taken into the model on strong evidence, and otherwise kept as a doubt."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from pv_pipeline.manipulation.arrays import Floats, Ints, Mask
from pv_pipeline.manipulation.fit.model import RATE, Model, step_columns, with_best_wander

MIN_STEP = 0.012
# Every day is a candidate and real noise has heavy tails, hence far more than the usual 2.
STEP_Z = 5.0
LOGGED_STEP_Z = 3.5
# The evidence that a step of STEP_Z brings, once its prior is paid for.
PRIOR_COST = 4.0
STEP_COST = STEP_Z**2 / 2 - PRIOR_COST
MIN_DAYS_BESIDE = 5
MIN_WANDERS = 3.5
OVERWHELMING_Z = 12.0
MAX_STEPS = 12
CANDIDATES = 6


@dataclass(frozen=True)
class Doubt:
    """Something that the estimate leaves out, and what it would do to the rate if it were so."""

    probability: float
    shift: float
    sd: float


@dataclass(frozen=True)
class _Candidate:
    day: int
    z: float
    needed_z: float
    rate_shift: float


def with_steps(model: Model, drops: Ints, worked_on: Mask) -> Model:
    """The model with each step that the data insist on, strongest first."""
    while len(model.steps) < MAX_STEPS:
        best = _best_candidate(model, drops, worked_on)
        if best is None or best.z < best.needed_z - 1.5:
            break
        # An unmodelled step inflates the wander, which then hides it: judge after refitting.
        trial = with_best_wander(replace(model, steps=(*model.steps, best.day)))
        if trial.evidence - model.evidence < best.needed_z**2 / 2 - PRIOR_COST:
            break
        # On a plant that wanders as far by itself, a sharp edge is no proof of a lasting change.
        size = abs(trial.coefficients("steps")[-1])
        if size < MIN_WANDERS * trial.wander_sd and best.z < OVERWHELMING_Z:
            break
        model = trial
    return model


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


def step_doubts(model: Model, drops: Ints, worked_on: Mask) -> list[Doubt]:
    """The best step that was not taken. At the threshold it is as likely as not."""
    best = _best_candidate(model, drops, worked_on)
    if best is None:
        return []
    odds = np.exp(min((best.z**2 - best.needed_z**2) / 4, 0))
    return [Doubt(odds / (1 + odds), best.rate_shift, abs(best.rate_shift) / max(best.z, 1))]


def _needed_z(days: Ints, worked_on: Mask) -> Floats:
    return np.where(ndimage.maximum_filter1d(worked_on, 5)[days], LOGGED_STEP_Z, STEP_Z)


def _best_candidate(model: Model, drops: Ints, worked_on: Mask) -> _Candidate | None:
    days = _candidate_days(model, drops, worked_on)
    if not days.size:
        return None
    sizes, errors, moves = model.solution.try_columns(step_columns(model.level.size, tuple(days)))
    z = np.where(np.abs(sizes) >= MIN_STEP, np.abs(sizes) / errors, 0.0)
    needed = _needed_z(days, worked_on)
    best = int(np.argmax((z**2 - needed**2).round(6) - 1e6 * (z == 0)))
    return _Candidate(int(days[best]), z[best], needed[best], moves[RATE, best])


def _candidate_days(model: Model, drops: Ints, worked_on: Mask) -> Ints:
    """Sudden drops, logged work and the peaks of the residuals' running sum, in that order."""
    observed = model.weights > 0
    pull = np.abs(np.cumsum((model.weights * model.solution.residuals)[::-1])[::-1])
    seen_before = np.cumsum(observed) - observed
    free = np.ones(observed.size, bool)
    for edge in (0, observed.sum(), *seen_before[list(model.steps)]):
        free &= np.abs(seen_before - edge) >= MIN_DAYS_BESIDE

    def strongest(days: Ints) -> Ints:
        days = days[free[days]]
        return days[np.argsort(-pull[days], kind="stable")[:CANDIDATES]]

    peaks = np.flatnonzero(observed & (pull == ndimage.maximum_filter1d(pull, 31)))
    return np.concatenate([strongest(days) for days in (drops, np.flatnonzero(worked_on), peaks)])
