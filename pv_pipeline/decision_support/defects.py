"""What to do about single modules: infrared findings and Voc alarms."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import timedelta

import polars as pl

from pv_pipeline.decision_support.action import Action, Situation
from pv_pipeline.decision_support.faults import PLANNED, ROUTINE
from pv_pipeline.state_detection.logbook import module_work_after
from pv_pipeline.state_detection.symptoms import Row, only_row
from pv_pipeline.state_detection.wording import counted, listed, sentences

# The action for each class, and a rough share of the module's output that it costs: a third for
# each bypass diode that conducts.
TREATMENT = {
    "cell": ("replace_modules", 0.1),
    "cell_multi": ("replace_modules", 0.2),
    "cracking": ("replace_modules", 0.2),
    "hot_spot": ("replace_modules", 0.1),
    "hot_spot_multi": ("replace_modules", 0.2),
    "diode": ("repair", 1 / 3),
    "diode_multi": ("repair", 2 / 3),
    "offline_module": ("repair", 1.0),
    "shadowing": ("inspect", 0.1),
    "soiling": ("clean", 0.1),
    "vegetation": ("clean", 0.2),
}
UNCLASSIFIED = ("inspect", 0.1)
# Turns the rating into a number of modules where components.csv has none.
USUAL_MODULE_KW = 0.35
WATCH_FOR = timedelta(182)


def module_count(situation: Situation) -> float | None:
    components = situation.tables["components"].filter(pl.col("component") == "module")
    if count := components["count"].sum():
        return float(count)
    fit = only_row(situation.tables["degradation"])
    dc_kw = situation.plant.dc_kw or (fit and fit["dc_kw"])
    return max(dc_kw / USUAL_MODULE_KW, 1) if dc_kw else None


def defect_actions(situation: Situation) -> Iterator[Action]:
    """One action for each kind of work, with those that are a danger apart."""
    jobs: dict[tuple[str, bool], list[Row]] = defaultdict(list)
    watched, worked_on = [], []
    tickets = situation.tables["tickets"]
    seen = {defect["inspection_date"] for defect in situation.symptoms.defects}
    worked = {day: module_work_after(tickets, day) for day in seen}
    for defect in situation.symptoms.defects:
        danger = defect["severity"] == "safety"
        if defect["verdict"] != "faulty" and not danger:
            watched.append(defect)
        # A ticket does not say which module was mended, so a danger stands until it is re-flown.
        elif worked[defect["inspection_date"]] and not danger:
            worked_on.append(defect)
        else:
            action = TREATMENT.get(defect["defect_class"], UNCLASSIFIED)[0]
            # Whatever its class, a fire risk is an electrician's job.
            action = "repair" if danger and action != "replace_modules" else action
            jobs[action, danger].append(defect)
    for (action, danger), defects in jobs.items():
        yield _job(situation, action, defects, danger)
    if worked_on:
        day = max(filter(None, worked.values()))
        reason = (
            f"Fly an infrared inspection to confirm that the work logged on {day} cured "
            f"{counted(len(worked_on), 'faulty module')}."
        )
        yield Action("inspect", reason, day + ROUTINE, _names(worked_on))
    if watched:
        day = max(defect["inspection_date"] for defect in watched)
        reason = (
            f"Fly again over {counted(len(watched), 'module')} that looked doubtful on {day}, "
            "to see whether it gets worse."
        )
        yield Action("inspect", reason, day + WATCH_FOR, _names(watched))


def _job(situation: Situation, action: str, defects: list[Row], danger: bool) -> Action:
    day = max(defect["inspection_date"] for defect in defects)
    rises = [d["delta_t_k"] for d in defects if d["delta_t_k"] is not None]
    reason = sentences(
        f"The inspection of {day} found {counted(len(defects), 'faulty module')}"
        + (f", up to {max(rises):.0f} K above the neighbours." if rises else "."),
        *dict.fromkeys(defect["remedy"] for defect in defects),
        f"At {listed([_place(defect) for defect in defects], '; ')}.",
    )
    modules_lost = sum(TREATMENT.get(d["defect_class"], UNCLASSIFIED)[1] for d in defects)
    count = module_count(situation)
    energy_kwh = situation.energy_of(100 * modules_lost / count if count else None)
    due = day if danger else day + ROUTINE
    return Action(action, reason, due, _names(defects), energy_kwh, safety=danger)


def _place(defect: Row) -> str:
    if defect["latitude"] is None or defect["longitude"] is None:
        return f"the mark in {defect['file']}"
    return f"{defect['latitude']:.6f}, {defect['longitude']:.6f} ({defect['file']})"


def _names(defects: list[Row]) -> str:
    return listed([defect["finding_id"] for defect in defects])


def voc_actions(situation: Situation, to_replace: set[str]) -> Iterator[Action]:
    alarms = [
        e for e in situation.symptoms.lasting("voc_alarm") if e["module_id"] not in to_replace
    ]
    if alarms:
        worst = max(alarms, key=lambda alarm: abs(alarm["size_pct"]))
        reason = (
            f"Test the bypass diodes and the insulation of {counted(len(alarms), 'module')} in "
            f"Voc alarm. {worst['detail']}"
        )
        names = listed([alarm["module_id"] for alarm in alarms])
        yield Action("inspect", reason, situation.as_of + PLANNED, names)
