"""Steps and sensor faults as rows of the events table."""

from typing import Any

import numpy as np

from pv_pipeline.manipulation.arrays import Floats
from pv_pipeline.manipulation.course import Loss
from pv_pipeline.manipulation.eras import Era
from pv_pipeline.manipulation.expected import Expected
from pv_pipeline.manipulation.light.faults import SensorFault
from pv_pipeline.manipulation.readings import Readings
from pv_pipeline.manipulation.soiling import lost_energy
from pv_pipeline.manipulation.study import Study

TICKET_DAYS = 3


def findings(study: Study, expected: Expected) -> list[dict[str, Any]]:
    readings = study.conditions.readings
    faults = study.conditions.faults + [fault for era in study.eras for fault in _sensor_steps(era)]
    return [
        *(_step_loss(study, expected, loss) for loss in study.losses),
        *(_sensor_fault(readings, fault) for fault in faults),
        *(_drift(study, era) for era in study.eras if era.drift and era.drift.is_certain),
    ]


def _dated(readings: Readings, kind: str, start: int, stop: int | None) -> dict[str, Any]:
    end = None if stop is None else readings.date_of(stop - 1)
    return {"kind": kind, "start_date": readings.date_of(start), "end_date": end}


def _step_loss(study: Study, expected: Expected, loss: Loss) -> dict[str, Any]:
    readings, kept = study.conditions.readings, np.exp(-loss.depth)
    lost_kwh: Floats = lost_energy(readings, expected, kept)[loss.start : loss.stop]
    outcome = (
        "has stayed there" if loss.stop is None else f"stayed there {loss.stop - loss.start} days"
    )
    nearby = slice(max(loss.start - TICKET_DAYS, 0), loss.start + TICKET_DAYS + 1)
    return _dated(readings, "step_loss", loss.start, loss.stop) | {
        "size_pct": 100 * (1 - kept),
        "lost_kwh": float(np.nansum(lost_kwh)),
        "ticketed": bool(study.diary.worked_on[nearby].any()),
        "detail": f"Output fell by {100 * (1 - kept):.1f} % at once and {outcome}.",
    }


def _sensor_fault(readings: Readings, fault: SensorFault) -> dict[str, Any]:
    details = {"signal": fault.signal, "detail": fault.detail, "size_pct": fault.size_pct}
    return _dated(readings, "sensor_fault", fault.start, fault.stop) | details


def _sensor_steps(era: Era) -> list[SensorFault]:
    """A step in a sensor's reading lasts until one in the other direction undoes it."""
    if era.fit is None:
        return []
    sizes = dict(
        zip(era.fit.model.steps, era.fit.model.coefficients("steps").tolist(), strict=True)
    )
    waiting, faults = sorted(era.sensor_steps), []
    while waiting:
        day = waiting.pop(0)
        signal, size = era.sensor_steps[day], sizes[day]
        undoing = (
            d
            for d in waiting
            if era.sensor_steps[d] == signal and abs(sizes[d] + size) < abs(size) / 2
        )
        if (end := next(undoing, None)) is not None:
            waiting.remove(end)
        change_pct = 100 * float(np.expm1(size))
        detail = (
            f"The reading of {signal} changed at once, which moved the performance ratio by "
            f"{change_pct:+.1f} %. The plant did not change, and Rd allows for it."
        )
        stop = None if end is None else era.start + end
        faults.append(SensorFault(signal, era.start + day, stop, detail, abs(change_pct)))
    return faults


def _drift(study: Study, era: Era) -> dict[str, Any]:
    assert era.drift
    signal, rate_pct = study.conditions.signal, 100 * era.drift.rate
    stop = None if era.is_last else era.stop
    return _dated(study.conditions.readings, "sensor_drift", era.start, stop) | {
        "signal": signal,
        "size_pct": rate_pct,
        "detail": f"On clear days {signal} reads {abs(rate_pct):.1f} % "
        f"{'lower' if rate_pct > 0 else 'higher'} each year. Rd is corrected for it.",
    }
