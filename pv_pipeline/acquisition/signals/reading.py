"""A run of rows as a source, with an account of how it was read."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from pv_pipeline.acquisition.reading.sheet import DoubtError
from pv_pipeline.acquisition.reading.spellings import DAY_S
from pv_pipeline.acquisition.signals import plausibility
from pv_pipeline.acquisition.signals.choice import choose
from pv_pipeline.acquisition.signals.conversion import by_device
from pv_pipeline.acquisition.signals.devices import refuse_unnamed_devices
from pv_pipeline.acquisition.signals.loading import Findings
from pv_pipeline.acquisition.signals.meaning import Meaning, Rank, interpret
from pv_pipeline.acquisition.signals.measures import MEASURES
from pv_pipeline.acquisition.signals.options import Option
from pv_pipeline.acquisition.signals.runs import Run
from pv_pipeline.acquisition.signals.timeline import typical_step_s
from pv_pipeline.acquisition.tracks import to_frames
from pv_pipeline.plant import Plant
from pv_pipeline.telemetry import Channel, Source


@dataclass(frozen=True)
class Reading:
    """What `check` shows of some files that were read as one."""

    source: Source
    files: tuple[str, ...] = ()
    format: str = ""
    taken: Mapping[str, str] = field(default_factory=dict)  # as what, by column
    ignored: Mapping[str, str] = field(default_factory=dict)  # why, by column
    step_s: int | None = None
    clock: str = ""
    at_end: bool = False
    rows: int = 0


class UnusableStepError(DoubtError):
    """Weekly or monthly totals: no cause to stop a plant that has other files."""


def read_run(run: Run, plant: Plant, options: Mapping[str, Any]) -> Reading:
    step_s = _step(run)
    if step_s is None:
        note = f"{run.name}: one stamp alone does not show the length of a row. It is left out."
        return Reading(Source(run.name, (), (note,)))
    groups = by_device(run, step_s, plant.zone)
    for rows in groups:
        refuse_unnamed_devices(rows, options)
    choice = choose(groups, plant.dc_kw or plant.ac_kw)
    findings = Findings()
    for option in choice.taken:
        plausibility.check(option, run.name, plant, findings)
        _account_for(option, run, findings)
    tracks = {(o.measure.signal, name): t for o in choice.taken for name, t in o.tracks.items()}
    frames = to_frames(list(tracks.values()))
    channels = [Channel(*key, frame) for key, frame in zip(tracks, frames, strict=True)]
    doubts = {why for why in choice.ignored.values() if why.startswith("in doubt")}
    findings.notes += [f"{run.name}: a column is left out, {why}" for why in sorted(doubts)]
    source = Source(run.name, tuple(channels), tuple(findings.notes), tuple(findings.counts))
    taken = _columns_taken(run, choice.taken)
    ignored = {**run.selection.ignored, **choice.ignored}
    ignored = {
        name: ignored[name] for name in run.selection.names if name in ignored.keys() - taken
    }
    at_end = run.at_end and run.timed
    return Reading(
        source, run.files, run.format, taken, ignored, step_s, run.clock, at_end, len(run.utc)
    )


def _step(run: Run) -> int | None:
    step_s = run.step_s or typical_step_s(run.utc)
    if step_s is None and not (run.wall % DAY_S).any():
        return DAY_S
    if step_s is None:
        return None
    if step_s > DAY_S:
        raise UnusableStepError(
            f"{run.name}: the rows are {step_s / DAY_S:.3g} days apart, and one day is the "
            "longest step that can be used. Export daily or finer values."
        )
    return step_s


def _account_for(option: Option, run: Run, findings: Findings) -> None:
    findings.notes += [f"{run.name}: {note}" for note in option.notes]
    if option.refused_rises:
        note = (
            f"{run.name}: {option.candidate.shown} leaps or falls {option.refused_rises:,} times "
            "by more than a plant can, as when a meter is replaced. Those intervals are blank."
        )
        rows = sum(map(len, option.tracks.values()))
        findings.count("counter_leap", option.measure.signal, rows, option.refused_rises, note)
    own = interpret(option.candidate.names[0])
    if option.candidate.rank == Rank.MAPPED and isinstance(own, Meaning):
        stated = MEASURES.get(f"{own.base}_{own.unit}")
        if stated and stated.signal == option.measure.signal and own.unit != option.measure.unit:
            findings.notes.append(
                f"{run.name}: the header {option.candidate.shown} says {own.unit}, but fleet.toml "
                f"maps it as {option.key}, which is followed."
            )


def _columns_taken(run: Run, options: list[Option]) -> dict[str, str]:
    selection = run.selection
    roles = dict.fromkeys(selection.time.positions, "timestamp")
    for position, role in ((selection.device, "inverter_id"), (selection.plant, "plant_id")):
        if position is not None:
            roles[position] = role
    for option in options:
        base = option.key.rsplit("_", 1)[0]
        for column in option.candidate.columns:
            roles[column.position] = f"{base}_{column.unit or option.measure.unit}"
    return {selection.names[position]: roles[position] for position in sorted(roles)}
