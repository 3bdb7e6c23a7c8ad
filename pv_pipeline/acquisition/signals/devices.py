"""Whether rows for the same time are repeats, or come from different inverters."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations, pairwise
from typing import Any

import numpy as np

from pv_pipeline.acquisition.reading.sheet import DoubtError
from pv_pipeline.acquisition.reading.words import quoted, tokens
from pv_pipeline.acquisition.signals.conversion import DeviceRows
from pv_pipeline.acquisition.signals.measures import AC, DC, MEASURES
from pv_pipeline.acquisition.signals.runs import Run
from pv_pipeline.acquisition.signals.selection import Candidate, inverter_named_in
from pv_pipeline.acquisition.signals.vocabulary import concepts_of
from pv_pipeline.acquisition.tracks import differ, quantile
from pv_pipeline.plant import Plant
from pv_pipeline.telemetry import Channel, Source

_DATES_AND_ENDINGS = re.compile(
    r"(?<!\d)(?:19|20)\d\d(?:[-_. ]?[01]\d(?:[-_. ]?[0-3]\d)?)?(?!\d)"
    r"|(?:\.[a-z]\w{1,6})+(?=$| \[|/)",
    re.IGNORECASE,
)
# Files are of one period when they share this much of it, and of different devices, or revised
# throughout, when this many of their readings differ.
_SAME_PERIOD = 0.9
_MOSTLY = 0.5
_MANY_REPEATS = 0.3
_LEAST_ROWS = 6


def _production(run: Run) -> Candidate | None:
    return next((c for c in run.selection.candidates if c.signal in (AC, DC)), None)


def _within_plant(file: str) -> str:
    return file.split("/", 2)[-1]


def labelled(files: Sequence[Run], plant: Plant, options: Mapping[str, Any]) -> list[Run]:
    """Each file with the inverter that its path names, if files are kept by inverter."""
    source = options.get("inverter_from")
    if source == "none":
        return list(files)
    if source:
        return [replace(file, label=_label(file.files[0], source)) for file in files]
    named = [
        replace(file, label=label)
        if (label := inverter_named_in(_within_plant(file.files[0]))) and _production(file)
        else file
        for file in files
    ]
    by_time = sorted(named, key=lambda file: (file.label or "", file.span))
    for one, other in pairwise(by_time):
        if one.label == other.label and _are_rivals(one, other, plant):
            raise DoubtError(
                f"{one.files[0]} and {other.files[0]} cover the same period with different "
                "values. They are different inverters, or one corrects the other.",
                [
                    'inverter_from = "file"  # each file, or sheet, is an inverter',
                    'inverter_from = "folder"  # each folder is',
                    'inverter_from = "none"  # the later file corrects the earlier',
                ],
            )
    return named


def _label(file: str, source: str) -> str:
    path = _within_plant(file)
    if source == "folder":
        folders = [_DATES_AND_ENDINGS.sub("", part) for part in path.split("/")[:-1]]
        return " ".join(filter(None, folders)) or "main"
    name = path.rsplit("/", 1)[-1]
    return _DATES_AND_ENDINGS.sub("", name).strip("-_ []") or name


def _are_rivals(one: Run, other: Run, plant: Plant) -> bool:
    shared = min(one.span[1], other.span[1]) - max(one.span[0], other.span[0])
    whole = max(one.span[1], other.span[1]) - min(one.span[0], other.span[0])
    if shared <= _SAME_PERIOD * whole or one.step_s != other.step_s or one.devices is not None:
        return False
    candidate = _production(one)
    if not candidate or one.selection.candidates != other.selection.candidates:
        return False
    column = candidate.columns[0]
    _, ones, others = np.intersect1d(one.utc, other.utc, return_indices=True)
    first, second = one.values[column.position][ones], other.values[column.position][others]
    producing = (first > 0) & (second > 0)
    if producing.sum() < _LEAST_ROWS or differ(first, second)[producing].mean() <= _MOSTLY:
        return False
    rating = plant.dc_kw or plant.ac_kw
    measure = MEASURES.get(f"{candidate.base}_{column.unit}")
    if rating and measure and not measure.is_amount:
        # Together they would make more than the plant can, so they are the same plant.
        return quantile(first + second, 0.99) * measure.scale <= 1.15 * rating
    return True


def refuse_unnamed_devices(rows: DeviceRows, options: Mapping[str, Any]) -> None:
    """Many stamps with several values each are inverters in a long table, or a clock cut short."""
    run, candidate = rows.run, _production(rows.run)
    repeated = np.diff(rows.times) == 0
    if not candidate or not repeated.any() or options.get("inverter_from") == "none":
        return
    values = rows.values(candidate.columns[0].position)
    producing = (values[1:] > 0) | (values[:-1] > 0)
    conflicts = np.count_nonzero(repeated & producing & differ(values[1:], values[:-1]))
    if conflicts < max(_LEAST_ROWS, _MANY_REPEATS * producing.sum()):
        return
    unused = [name for name, why in run.selection.ignored.items() if why == "not recognised"]
    raise DoubtError(
        f"{run.name}: {conflicts:,} stamps come more than once with different values. A column "
        "names the inverter, or the stamps lack their time of day or their AM and PM.",
        [
            *(f"inverter_id = {quoted(name)}" for name in unused[:4]),
            'inverter_from = "none"  # later rows correct earlier ones',
        ],
    )


def reconciled(sources: Sequence[Source]) -> list[Source]:
    """One name for each inverter across files, and none where no two ever ran side by side."""
    names = _common_names(sources)
    spans: dict[str, dict[str, tuple[int, int]]] = {}
    for channel in (channel for source in sources for channel in source.channels):
        if channel.device is not None:
            times = channel.frame["timestamp"].to_physical()
            own = spans.setdefault(channel.signal, {})
            first, last = own.get(names[channel.device], (times[0], times[-1]))
            own[names[channel.device]] = min(first, times[0]), max(last, times[-1])
    several = {signal for signal, own in spans.items() if _any_side_by_side(list(own.values()))}

    def renamed(channel: Channel) -> Channel:
        kept = channel.device is not None and channel.signal in several
        return replace(channel, device=names[channel.device or ""] if kept else None)

    return [replace(source, channels=tuple(map(renamed, source.channels))) for source in sources]


def _common_names(sources: Sequence[Source]) -> dict[str, str]:
    """`INV-01` in one export is `Inverter 1` in another, but not in the same one."""
    names: dict[str, str] = {}
    first: dict[tuple[str, ...], str] = {}
    for source in sources:
        own = {c.device: c.signal for c in source.channels if c.device is not None}
        keys = [(signal, *_identity(device)) for device, signal in own.items()]
        for device, key in zip(own, keys, strict=True):
            alone = len(key) > 1 and keys.count(key) == 1
            names.setdefault(device, first.setdefault(key, device) if alone else device)
    return names


def _identity(device: str) -> list[str]:
    words = [word for word in tokens(device) if len(word) == 1 or not concepts_of(word)]
    return [word.lstrip("0") for word in words]


def _any_side_by_side(spans: list[tuple[int, int]]) -> bool:
    return any(
        min(one[1], other[1]) - max(one[0], other[0])
        >= min(one[1] - one[0], other[1] - other[0]) / 2
        for one, other in combinations(spans, 2)
    )
