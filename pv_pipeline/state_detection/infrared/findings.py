"""Views of defects joined into physical ones, and followed from one inspection to the next."""

import hashlib
from dataclasses import dataclass, field
from datetime import date
from itertools import groupby
from typing import Any

import numpy as np
import polars as pl

from pv_pipeline.state_detection.infrared.classes import REMEDIES
from pv_pipeline.state_detection.infrared.places import (
    SAME_PLACE_M,
    centre_of,
    distances_m,
    pair_up,
    place_of,
    was_seen,
)
from pv_pipeline.state_detection.infrared.verdicts import SEVERITIES, VERDICTS

Row = dict[str, Any]

# Two flights differ in light, wind and height; a smaller change says nothing of the defect.
_WORSE_FACTOR, _WORSE_K, _WORSE_AREA_PCT = 1.5, 3.0, 3.0
# Short enough to read out; an id grows where it would repeat another.
_ID_LENGTH = 8
_MEASURES = ("hot_area_pct", "delta_t_k", "delta_t_1000_k")
_SAFETY_FIRST = "Isolate the string today: the module is hot enough to start a fire. "


@dataclass
class Finding:
    """One defect in one inspection. `views` are rows of modules, each from another image."""

    views: list[Row]
    finding_id: str = ""
    history: str = "new"
    place: np.ndarray = field(default_factory=lambda: np.empty(0))

    @property
    def best(self) -> Row:
        """The middle one of the gravest views, so that no single odd frame speaks for it."""
        gravest = max(_gravity(view) for view in self.views)
        grave = [view for view in self.views if _gravity(view) == gravest]
        return sorted(grave, key=lambda view: view["hot_area_pct"])[len(grave) // 2]


class Tracker:
    """Takes a plant's inspections in date order, and remembers the defects found so far."""

    def __init__(self) -> None:
        self._known: dict[str, Finding] = {}
        self._issued: set[str] = set()

    def add(self, day: date, modules: pl.DataFrame) -> tuple[list[Row], dict[tuple[str, int], str]]:
        """The rows of ir_findings, and the finding of each flagged module by file and number."""
        flagged = modules.filter(pl.col("verdict").is_in(["watch", "faulty"]))
        found = _join_views(flagged.to_dicts())
        known = list(self._known.values())
        for new, old in _matches(found, known):
            found[new].finding_id = known[old].finding_id
            found[new].history = _history(found[new], known[old])
        for finding in found:
            finding.finding_id = finding.finding_id or self._new_id(day, finding.views[0])
        present = {finding.finding_id: finding for finding in found}
        missed = [f for f in known if f.finding_id not in present and f.history != "gone"]
        gone = [f for f, seen in zip(missed, _seen_again(missed, modules), strict=True) if seen]
        for finding in gone:
            finding.history = "gone"
        self._known |= present
        ids = {(v["file"], v["module_number"]): f.finding_id for f in found for v in f.views}
        return [_row(finding) for finding in (*found, *gone)], ids

    def _new_id(self, day: date, view: Row) -> str:
        """From the first sighting, so that other images and inspections do not renumber it."""
        sighting = f"{day}/{view['file']}/{view['module_number']}"
        name = "IR-" + hashlib.sha256(sighting.encode()).hexdigest().upper()
        free = next(name[:n] for n in range(_ID_LENGTH, len(name)) if name[:n] not in self._issued)
        self._issued.add(free)
        return free


def _join_views(views: list[Row]) -> list[Finding]:
    """Image by image, since two modules of one image are never the same defect."""
    findings: list[Finding] = []
    located: list[Finding] = []
    for _, in_image in groupby(views, key=lambda view: view["file"]):
        fresh = [Finding([view], place=place_of(view)) for view in in_image]
        if fresh[0].views[0]["camera_latitude"] is None:
            findings += fresh
            continue
        same = dict(pair_up(distances_m(_places(fresh), _places(located))))
        for new, finding in enumerate(fresh):
            if new in same:
                # The latest view is the nearest in time, and so shares most of the GPS error.
                located[same[new]].views += finding.views
                located[same[new]].place = finding.place
            else:
                located.append(finding)
                findings.append(finding)
    for finding in findings:
        finding.place = centre_of([place_of(view) for view in finding.views])
    return findings


def _places(findings: list[Finding]) -> np.ndarray:
    return np.array([finding.place for finding in findings]).reshape(-1, 6)


def _matches(found: list[Finding], known: list[Finding]) -> list[tuple[int, int]]:
    """By position. Without GPS, only the same spot of a file with the same name."""
    unplaced = {_spot(f): old for old, f in enumerate(known) if not _has_gps(f)}
    pairs = [
        (new, unplaced.pop(_spot(finding)))
        for new, finding in enumerate(found)
        if not _has_gps(finding) and _spot(finding) in unplaced
    ]
    new, old = ([i for i, f in enumerate(side) if _has_gps(f)] for side in (found, known))
    apart = distances_m(_places(found)[new], _places(known)[old])
    # Of two neighbours at about the same distance, the one with the same kind of defect.
    classes = [
        np.array([side[i].best["defect_class"] for i in rows], str)
        for side, rows in ((found, new), (known, old))
    ]
    unlike = classes[0][:, None] != classes[1]
    return pairs + [(new[i], old[j]) for i, j in pair_up(apart, unlike * SAME_PLACE_M / 2)]


def _has_gps(finding: Finding) -> bool:
    return finding.views[0]["camera_latitude"] is not None


def _spot(finding: Finding) -> tuple[str, int, int]:
    view = finding.views[0]
    return view["file"], round(view["right_m"]), round(view["down_m"])


def _seen_again(missed: list[Finding], modules: pl.DataFrame) -> list[bool]:
    # In weak light a defect may be there and not show.
    lit = modules.filter(pl.col("verdict").is_not_null() & ~pl.col("low_irradiance"))
    return was_seen(_places(missed), lit)


def _gravity(view: Row) -> tuple[int, int]:
    return VERDICTS.index(view["verdict"]), SEVERITIES.index(view["severity"] or SEVERITIES[0])


def _history(now: Finding, before: Finding) -> str:
    if before.history == "gone":
        return "new"
    new, old = now.best, before.best
    both_scaled = None not in (new["delta_t_1000_k"], old["delta_t_1000_k"])
    rise = "delta_t_1000_k" if both_scaled else "delta_t_k"
    grown = any(
        new[name] >= max(_WORSE_FACTOR * old[name], old[name] + least)
        for name, least in ((rise, _WORSE_K), ("hot_area_pct", _WORSE_AREA_PCT))
        if None not in (new[name], old[name])
    )
    # A severity that appears only because this camera gives degrees is no change.
    compared = 2 if old["severity"] else 1
    return "worse" if grown or _gravity(new)[:compared] > _gravity(old)[:compared] else "confirmed"


def _row(finding: Finding) -> Row:
    best = finding.best
    row = {
        "finding_id": finding.finding_id,
        "defect_class": best["defect_class"],
        "history": finding.history,
    }
    if _has_gps(finding):
        on_module = np.isfinite(finding.place[0])
        row["latitude"], row["longitude"] = finding.place[:2] if on_module else finding.place[2:4]
        row["position_source"] = "module" if on_module else "camera"
    if finding.history == "gone":
        return {**row, "verdict": "healthy", "sightings": 0, "remedy": "None: it no longer shows."}
    urgent = _SAFETY_FIRST if best["severity"] == "safety" else ""
    return {
        **row,
        **{name: best[name] for name in ("verdict", "severity", "file", "annotated_image")},
        **{name: best[name] for name in _MEASURES},
        "sightings": len(finding.views),
        "remedy": urgent + REMEDIES[best["defect_class"]],
    }
