"""Defects of single modules, seen in infrared images or in their Voc."""

from collections import Counter
from collections.abc import Iterator

import polars as pl

from pv_pipeline.diagnosis.finding import Finding
from pv_pipeline.state_detection.logbook import module_work_after
from pv_pipeline.state_detection.symptoms import Row, Symptoms
from pv_pipeline.state_detection.wording import counted, listed, sentences

VOC_CONFIDENCE = 0.8
# One view may be a reflection; a second view, or a second inspection, rules that out.
SEEN_ONCE, SEEN_IN_TWO_IMAGES, SEEN_ON_TWO_DAYS = 0.7, 0.85, 0.95
# Logged work since the images may have cured it.
WORKED_ON_DISCOUNT = 0.5


def voc_drift(symptoms: Symptoms) -> Iterator[Finding]:
    for event in symptoms.lasting("voc_alarm"):
        yield Finding(
            "module_defect",
            VOC_CONFIDENCE,
            event["detail"],
            event["module_id"],
            event["start_date"],
        )


def infrared(symptoms: Symptoms, tickets: pl.DataFrame) -> Iterator[Finding]:
    if not (faulty := symptoms.faulty_modules):
        return
    seen = max(defect["inspection_date"] for defect in faulty)
    classes = Counter((d["defect_class"] or "unclassified").replace("_", " ") for d in faulty)
    rises = [defect["delta_t_k"] for defect in faulty if defect["delta_t_k"] is not None]
    again = sum(defect["history"] in ("confirmed", "worse") for defect in faulty)
    worked = module_work_after(tickets, seen)
    evidence = sentences(
        f"Infrared images up to {seen} show {counted(len(faulty), 'faulty module')}: "
        + ", ".join(f"{count} {name}" for name, count in classes.most_common())
        + ".",
        f"The hottest is {max(rises):.0f} K above its neighbours." if rises else None,
        f"Seen in an earlier inspection too: {again}." if again else None,
        f"Work on modules was logged on {worked}, and is not yet confirmed." if worked else None,
    )
    yield Finding(
        "module_defect",
        max(map(_sureness, faulty)) * (WORKED_ON_DISCOUNT if worked else 1),
        evidence,
        listed([defect["finding_id"] for defect in faulty]),
        min(defect["first_seen"] for defect in faulty),
    )


def _sureness(defect: Row) -> float:
    if defect["history"] in ("confirmed", "worse"):
        return SEEN_ON_TWO_DAYS
    return SEEN_IN_TWO_IMAGES if (defect["sightings"] or 0) > 1 else SEEN_ONCE
