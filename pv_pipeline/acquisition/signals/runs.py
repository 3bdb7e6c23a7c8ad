"""Files of one layout and step that follow one another, joined into one run of rows."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from pv_pipeline.acquisition.reading.spellings import DAY_S
from pv_pipeline.acquisition.signals.loading import Loaded
from pv_pipeline.acquisition.signals.selection import Selection
from pv_pipeline.acquisition.signals.timeline import typical_step_s
from pv_pipeline.acquisition.tracks import Floats
from pv_pipeline.acquisition.zones import Seconds

# A day's file with one or two rows has no step of its own.
_ROWS_THAT_SHOW_A_STEP = 3
_STEP_SAMPLE_ROWS = 200_000


@dataclass(frozen=True)
class Run:
    """Rows in the order of their files. `devices` are positions in `device_names`."""

    files: tuple[str, ...]
    format: str
    selection: Selection
    clock: str
    wall: Seconds
    utc: Seconds
    values: Mapping[int, Floats]
    devices: NDArray[np.intp] | None
    device_names: Sequence[str]
    timed: bool
    at_end: bool
    step_s: int | None
    span: tuple[int, int]
    # The inverter that the whole of each file is of.
    label: str | None = None

    @property
    def name(self) -> str:
        more = len(self.files) - 1
        return self.files[0] + (f" and {more:,} more" if more else "")


def split_by_file(
    table: Loaded, rows: NDArray[np.intp], wall: Seconds, utc: Seconds, clock: str, at_end: bool
) -> Iterator[Run]:
    """`wall` and `utc` are those of the table's `rows`."""
    whole = len(rows) == len(table.wanted)
    values = {at: column if whole else column[rows] for at, column in table.values.items()}
    devices = None if table.devices is None else table.devices[rows]
    timed = bool(np.any(table.stamps.timed))
    bounds = np.searchsorted(rows, table.cells.bounds).tolist()
    for file, first, last in zip(table.cells.files, bounds, bounds[1:], strict=False):
        if first == last:
            continue
        own = slice(first, last)
        own_devices = None if devices is None else devices[own]
        yield Run(
            (file,),
            table.sheet.format,
            table.selection,
            clock,
            wall[own],
            utc[own],
            {at: column[own] for at, column in values.items()},
            own_devices,
            table.device_names,
            timed,
            at_end,
            _step(wall[own], own_devices, timed),
            (int(utc[own].min()), int(utc[own].max())),
        )


def _step(wall: Seconds, devices: NDArray[np.intp] | None, timed: bool) -> int | None:
    if devices is not None:
        # Each inverter of a long table may be stamped at its own second.
        wall = wall[devices == np.bincount(devices).argmax()]
    if len(wall) < _ROWS_THAT_SHOW_A_STEP:
        return None if timed else DAY_S
    step = typical_step_s(wall[:_STEP_SAMPLE_ROWS])
    if step is None:
        return None if timed else DAY_S
    # Days are missing, unless the rows are weeks or months.
    if DAY_S < step < 7 * DAY_S or (step > DAY_S and (np.diff(np.sort(wall)) == DAY_S).any()):
        return DAY_S
    return step


def chained(files: Sequence[Run]) -> list[Run]:
    """A file that overlaps the others starts a run of its own, and is left to the overlap rule."""
    kinds: dict[object, list[Run]] = {}
    hashes: dict[int, int] = {}
    known: dict[Selection, int] = {}
    for file in files:
        if id(file.selection) not in hashes:
            hashes[id(file.selection)] = known.setdefault(file.selection, len(known))
        key = (hashes[id(file.selection)], file.label, file.at_end, file.timed, file.clock)
        kinds.setdefault(key, []).append(file)
    return [_join(chain) for kind in kinds.values() for chain in _chains(kind)]


def _chains(files: list[Run]) -> list[list[Run]]:
    chains: list[list[Run]] = []
    # For each step, the chain that reaches latest.
    newest: dict[int | None, list[Run]] = {}
    steps = [file.step_s for file in files if file.step_s]
    usual = max(sorted(set(steps)), key=steps.count, default=None)
    for file in sorted(files, key=lambda file: (*file.span, file.files)):
        step = file.step_s or usual
        if usual and step and 1 / 1.4 < step / usual < 1.4:
            step = usual
        chain = newest.get(step)
        if chain and file.span[0] >= chain[-1].span[1]:
            chain.append(file)
            continue
        chains.append([replace(file, step_s=step)])
        if not chain or file.span[1] >= chain[-1].span[1]:
            newest[step] = chains[-1]
    return chains


def _join(files: list[Run]) -> Run:
    first = files[0]
    if len(files) == 1:
        return first
    names = sorted({name for file in files for name in file.device_names})
    devices = [
        np.searchsorted(names, file.device_names)[file.devices]
        for file in files
        if file.devices is not None
    ]
    return replace(
        first,
        files=tuple(name for file in files for name in file.files),
        wall=np.concatenate([file.wall for file in files]),
        utc=np.concatenate([file.utc for file in files]),
        values={at: np.concatenate([file.values[at] for file in files]) for at in first.values},
        devices=np.concatenate(devices) if devices else None,
        device_names=names,
        span=(first.span[0], files[-1].span[1]),
    )
