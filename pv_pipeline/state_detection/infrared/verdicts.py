"""From hot area, temperature rise and the classifier's opinion to a verdict and a severity."""

from dataclasses import dataclass

import numpy as np

from pv_pipeline.settings import InfraredSettings
from pv_pipeline.state_detection.infrared.classes import CLASSES, HEALTHY_CLASS

VERDICTS = ("healthy", "watch", "faulty")
SEVERITIES = ("monitor", "repair", "safety")
# IEC TS 62446-3, at 1000 W/m²: a warm module or substring, a hot cell, and a dangerous one.
WARM_MODULE_K, HOT_CELL_K, UNSAFE_K = 2.0, 10.0, 40.0
# Half a substring: more than any few cells.
EXTENDED_AREA_PCT = 16.0
# A little under one cell of 72.
ONE_CELL_PCT = 1.2
# Few modules of a real plant are faulty, so that verdict is set where about 0.5 % of the healthy
# validation crops reach it.
WATCH_PROBABILITY, FAULTY_PROBABILITY = 0.5, 0.98


@dataclass(frozen=True)
class Evidence:
    """What one view of a module shows.

    `intense` is a spot of any size, far above the hot threshold. `alone` is a crop without
    neighbours, as the classifier was trained on. `dismissed` names warmth that is no defect.
    """

    probabilities: np.ndarray
    hot_area_pct: float
    cold_area_pct: float
    delta_t_k: float | None
    intense: bool = False
    alone: bool = False
    shape_class: str | None = None
    dismissed: str | None = None

    @property
    def anomaly_probability(self) -> float:
        return float(1 - self.probabilities[0])


def judge(evidence: Evidence, settings: InfraredSettings) -> tuple[str, str, str | None]:
    """The verdict, the defect class and the reason."""
    verdict, reason = _verdict(evidence, settings)
    if verdict == "healthy":
        return verdict, HEALTHY_CLASS, evidence.dismissed
    likeliest = CLASSES[1 + int(evidence.probabilities[1:].argmax())]
    return verdict, evidence.shape_class or likeliest, reason


def severity(delta_t_k: float, hot_area_pct: float) -> str:
    if delta_t_k > UNSAFE_K:
        return "safety"
    limit_k = WARM_MODULE_K if hot_area_pct >= EXTENDED_AREA_PCT else HOT_CELL_K
    return "repair" if delta_t_k >= limit_k else "monitor"


def _verdict(evidence: Evidence, settings: InfraredSettings) -> tuple[str, str | None]:
    area, probability = evidence.hot_area_pct, evidence.anomaly_probability
    if area > 0 and (evidence.delta_t_k or 0) >= HOT_CELL_K:
        return "faulty", "temperature rise"
    if evidence.alone and probability >= FAULTY_PROBABILITY:
        return "faulty", "classifier"
    # Without neighbours the hot mask is less sure, and needs the classifier's support.
    suspected = probability >= WATCH_PROBABILITY
    if area > settings.faulty_area_pct and (suspected or not evidence.alone):
        return "faulty", "hot area"
    if area >= settings.watch_area_pct and (suspected or not evidence.alone):
        return "watch", "hot area"
    if evidence.intense:
        return "watch", "small but intense spot"
    if suspected and (evidence.alone or area >= ONE_CELL_PCT):
        return "watch", "classifier"
    return "healthy", None
