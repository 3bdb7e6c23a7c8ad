"""One probable cause, and how several pieces of evidence for it become one."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date
from statistics import NormalDist

from pv_pipeline.manipulation.arrays import Z_95

# Nothing is certain until someone has been to look.
MAX_CONFIDENCE = 0.98
MIN_CONFIDENCE = 0.1


@dataclass(frozen=True)
class Finding:
    cause: str
    confidence: float
    evidence: str
    location: str | None = None
    since: date | None = None
    loss_pct: float | None = None


def chance_above(limit: float, estimate: float, low: float | None, high: float | None) -> float:
    """The probability that the truth exceeds the limit, from an estimate's 95 % interval."""
    # A loss's interval is cut off at zero, which leaves only its upper side to go by.
    edge = low if estimate > limit and low else high
    if edge is None or edge == estimate:
        return float(estimate > limit)
    return NormalDist().cdf((estimate - limit) * Z_95 / abs(estimate - edge))


def merged(findings: Iterable[Finding]) -> list[Finding]:
    """One finding for each cause and location, the most probable and then the costliest first."""
    by_key: dict[tuple[str, str | None], Finding] = {}
    for finding in findings:
        key = (finding.cause, finding.location)
        by_key[key] = _joined(by_key[key], finding) if key in by_key else finding
    rounded = (
        replace(finding, confidence=round(min(finding.confidence, MAX_CONFIDENCE), 2))
        for finding in by_key.values()
    )
    return sorted(rounded, key=lambda f: (-f.confidence, -(f.loss_pct or 0), f.location or ""))


def _joined(first: Finding, second: Finding) -> Finding:
    """They come of the same measurements, so agreeing adds no confidence. Losses compound."""
    a, b = first.loss_pct, second.loss_pct
    return replace(
        first,
        confidence=max(first.confidence, second.confidence),
        evidence=f"{first.evidence} {second.evidence}",
        since=min(filter(None, (first.since, second.since)), default=None),
        loss_pct=a + b - a * b / 100 if a is not None and b is not None else a or b,
    )
