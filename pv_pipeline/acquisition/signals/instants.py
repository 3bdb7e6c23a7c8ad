"""From the clock as written to UTC, keeping every row of the days on which the clocks change."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from pv_pipeline.acquisition import limits
from pv_pipeline.acquisition.reading.date_order import spelled
from pv_pipeline.acquisition.reading.spellings import DAY_S
from pv_pipeline.acquisition.reading.stamps import Floats
from pv_pipeline.acquisition.signals.loading import Findings, Loaded
from pv_pipeline.acquisition.tracks import quantile
from pv_pipeline.acquisition.zones import Seconds, standard_offset_s, to_utc
from pv_pipeline.errors import InputError
from pv_pipeline.plant import Plant

_YEAR_S = 365.25 * DAY_S
_EARLIEST_S = np.datetime64(f"{limits.FIRST_YEAR}-01-01", "s").astype(np.int64)
_LATEST_S = np.datetime64(f"{limits.LAST_YEAR + 1}-01-01", "s").astype(np.int64)
# A few rows this far from all the others come from a clock that was reset.
_STRAY_GAP_DAYS = 2 * 365
_MOST_STRAY_DAYS = 2
_MOST_STRAY_SHARE = 0.05
_PRODUCING_SHARE = 0.01


def believable_rows(
    tables: Sequence[Loaded], walls: Sequence[Floats], findings: Findings
) -> list[NDArray[np.bool_]]:
    """Each table's wanted rows, less those dated far from the plant's record."""
    inside = [
        table.wanted & (wall >= _EARLIEST_S) & (wall < _LATEST_S)
        for table, wall in zip(tables, walls, strict=True)
    ]
    low, high = _record_span([wall[rows] for wall, rows in zip(walls, inside, strict=True)])
    kept = [rows & (wall >= low) & (wall < high) for wall, rows in zip(walls, inside, strict=True)]
    for table, wall, rows in zip(tables, walls, kept, strict=True):
        stray = np.flatnonzero(table.wanted & ~rows)
        if not len(stray):
            continue
        problem = f"{table.cells.place(stray[0])}: the date {_shown(wall[stray[0]])}"
        if not any(map(np.any, kept)):
            raise InputError(f"{problem} is outside {limits.FIRST_YEAR} to {limits.LAST_YEAR}.")
        note = f"{problem} is far from the rest. {len(stray):,} such rows are left out."
        findings.count("stray_timestamp", "timestamp", int(table.wanted.sum()), len(stray), note)
    if high - low > limits.MAX_SPAN_YEARS * _YEAR_S:
        raise InputError(
            f"{tables[0].sheet.file}: the plant's files run from {spelled(low)} to "
            f"{spelled(high - 1)}; the limit is {limits.MAX_SPAN_YEARS} years."
        )
    return kept


def _shown(wall_s: float) -> str:
    return spelled(wall_s) if abs(wall_s) < 1e12 else "that it holds"


def _record_span(walls: Sequence[Floats]) -> tuple[float, float]:
    filled = [wall for wall in walls if len(wall)]
    if not filled:
        return 0.0, 0.0
    low, high = min(wall.min() for wall in filled), max(wall.max() for wall in filled)
    first = int(low // DAY_S)
    if high - low < _STRAY_GAP_DAYS * DAY_S:
        return low, high + 1
    length = int(high // DAY_S) - first + 1
    rows = sum(np.bincount(w.astype(np.int64) // DAY_S - first, minlength=length) for w in filled)
    days = np.flatnonzero(rows)
    clusters = np.split(days, np.flatnonzero(np.diff(days) > _STRAY_GAP_DAYS) + 1)
    sizes = np.array([np.take(rows, cluster).sum() for cluster in clusters])
    most_stray = max(1, _MOST_STRAY_SHARE * sizes.sum())
    real = [
        cluster
        for cluster, size in zip(clusters, sizes, strict=True)
        if len(cluster) > _MOST_STRAY_DAYS or size > most_stray or size == sizes.max()
    ]
    return float((first + real[0][0]) * DAY_S), float((first + real[-1][-1] + 1) * DAY_S)


def instants(
    table: Loaded, wall: Seconds, rows: NDArray[np.intp], plant: Plant, findings: Findings
) -> tuple[Seconds, str]:
    """UTC for the table's `rows`, whose stamps are `wall`; and the clock in words."""
    time = table.selection.time
    offsets = None if table.stamps.offset_s is None else table.stamps.offset_s[rows]
    if offsets is not None and not np.isnan(offsets).any():
        return wall - offsets.astype(np.int64), "each stamp's own offset"
    zone = time.zone or plant.zone
    if time.offset_s is not None and not np.isnan(time.offset_s):
        utc, clock = wall - int(time.offset_s), f"UTC{time.offset_s / 3600:+g}, as the header says"
    else:
        utc, clock = _localise(table, wall, rows, zone, findings)
    if offsets is not None:
        utc = np.where(np.isnan(offsets), utc, wall - np.nan_to_num(offsets).astype(np.int64))
    return utc, clock


def _localise(
    table: Loaded, wall: Seconds, rows: NDArray[np.intp], zone: str, findings: Findings
) -> tuple[Seconds, str]:
    utc, skipped, repeated, second_pass = to_utc(wall, zone)
    inside = skipped[wall[skipped] % 3600 != 0] if table.selection.time.at_end else skipped
    if len(inside) and np.ptp(wall % DAY_S) and _produces(table, rows[inside]):
        findings.notes.append(
            f"{table.cells.place(rows[inside[0]])}: output in an hour that {zone} skips, so "
            "this clock ignores daylight saving. It was read as standard time all year."
        )
        return wall - standard_offset_s(wall, zone), f"{zone}, standard time all year"
    if len(repeated):
        later = _is_second_pass(table, wall, rows, repeated)
        utc[repeated[later]] = second_pass[later]
    return utc, zone


def _produces(table: Loaded, some: NDArray[np.intp]) -> bool:
    """Whether those rows hold energy, which would be lost among the next hour's rows."""
    for candidate in table.selection.candidates:
        is_energy = candidate.base == "ac_energy" and candidate.is_declared
        if is_energy or candidate.base in ("ac_power", "dc_power"):
            values = table.values[candidate.columns[0].position]
            return quantile(values[some], 0.5) > _PRODUCING_SHARE * quantile(values, 0.99) > 0
    return False


def _is_second_pass(
    table: Loaded, wall: Seconds, rows: NDArray[np.intp], repeated: NDArray[np.intp]
) -> NDArray[np.bool_]:
    """Of a device's rows with one stamp in the repeated hour, the later half in the file."""
    files = np.searchsorted(table.cells.bounds, rows[repeated], side="right")
    devices = np.zeros_like(files) if table.devices is None else table.devices[rows[repeated]]
    keys = np.stack([files, devices, wall[repeated]], axis=1)
    _, groups, sizes = np.unique(keys, axis=0, return_inverse=True, return_counts=True)
    order = np.argsort(groups, kind="stable")
    rank = np.empty(len(order), np.intp)
    rank[order] = np.arange(len(order)) - (np.cumsum(sizes) - sizes)[groups[order]]
    around = wall[max(0, repeated[0] - 500) : repeated[0] + 500]
    if np.sign(np.diff(around)).sum() < 0:
        rank = sizes[groups] - 1 - rank
    return np.asarray(rank >= sizes[groups] / 2)
