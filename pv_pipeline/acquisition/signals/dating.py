"""One reading of each table's dates, from all the evidence that a plant's files hold."""

from collections.abc import Mapping, Sequence

import numpy as np

from pv_pipeline.acquisition.reading import date_order
from pv_pipeline.acquisition.reading.sheet import DoubtError
from pv_pipeline.acquisition.reading.spellings import DAY_S
from pv_pipeline.acquisition.reading.stamps import Floats
from pv_pipeline.acquisition.signals.loading import Findings, Loaded
from pv_pipeline.acquisition.signals.measures import AC
from pv_pipeline.plant import Plant

# Output starts after sunrise and stops before sunset, by up to this many hours in all.
_DARK_ENDS_H = 2.5
_PRODUCING_SHARE = 0.005


def wall_clocks(tables: Sequence[Loaded], plant: Plant, findings: Findings) -> list[Floats]:
    """Each table's stamps, in seconds on the clock as written."""
    orders = [_own_orders(table) for table in tables]
    for at, table in enumerate(tables):
        if len(orders[at]) > 1:
            orders[at] = [_with_neighbours(table, orders[at], tables, orders, plant, findings)]
    walls = []
    for table, (order,) in zip(tables, orders, strict=True):
        wall, mended = date_order.undo_spreadsheet_swap(table.stamps, table.stamps.readings[order])
        if mended:
            findings.notes.append(
                f"{table.sheet.file}: a spreadsheet had swapped day and month in {mended:,} "
                "rows. They were put back."
            )
        walls.append(wall)
    return walls


def _readings(table: Loaded, orders: Sequence[str]) -> dict[str, Floats]:
    return {order: table.stamps.readings[order] for order in orders}


def _own_orders(table: Loaded) -> list[str]:
    orders = date_order.possible_orders(table.stamps)
    if len(orders) > 1 and table.selection.time.date_order in orders:
        return [table.selection.time.date_order]
    if len(orders) > 1:
        orders = date_order.by_continuity(
            _readings(table, orders), bool(np.any(table.stamps.timed))
        )
    return orders


def _with_neighbours(
    table: Loaded,
    orders: list[str],
    tables: Sequence[Loaded],
    settled: Sequence[list[str]],
    plant: Plant,
    findings: Findings,
) -> str:
    """Files with the same headers come from the same portal; others may have other habits."""
    alike = [at for at, other in enumerate(tables) if other.sheet.headers == table.sheet.headers]
    shown = {settled[at][0] for at in alike if len(settled[at]) == 1 and _tells(tables[at])}
    if len(shown) == 1 and shown <= set(orders):
        return shown.pop()
    open_ = [tables[at] for at in alike if set(orders) <= tables[at].stamps.readings.keys()]
    pooled = {o: np.concatenate([other.stamps.readings[o] for other in open_]) for o in orders}
    orders = date_order.by_continuity(pooled, bool(np.any(table.stamps.timed)))
    orders = date_order.by_name(_readings(table, orders), table.cells.files)
    orders = _by_other_spans(_readings(table, orders), tables, settled)
    orders = date_order.by_convention(orders, table.stamps.dotted)
    if len(orders) > 1:
        orders = _by_day_length(table, orders, plant)
    if len(orders) > 1:
        row, readings, choices = date_order.doubt(_readings(table, orders))
        raise DoubtError(f"{table.cells.place(row)}: the date may be {readings}.", choices)
    if not table.stamps.dotted:
        findings.notes.append(
            f"{table.sheet.file}: no date shows the order of day and month. The other files, the "
            f"file's name or the day's length say {date_order.ORDER_NAMES[orders[0]]}."
        )
    return orders[0]


def _tells(table: Loaded) -> bool:
    """False where every order gives the same dates, as with 01/01 or 2024-01-05."""
    first, *others = table.stamps.readings.values()
    if not others:
        return "" not in table.stamps.readings
    return not all(np.array_equal(first, other, equal_nan=True) for other in others)


def _by_other_spans(
    readings: Mapping[str, Floats], tables: Sequence[Loaded], settled: Sequence[list[str]]
) -> list[str]:
    """The orders whose days all meet or touch the days of the files that are not in doubt."""
    known = [
        date_order.days_of(table.stamps.readings[orders[0]])
        for table, orders in zip(tables, settled, strict=True)
        if len(orders) == 1
    ]
    if not known:
        return list(readings)
    days = np.concatenate(known)
    near = np.concatenate([days - 1, days, days + 1])
    meeting = [o for o, wall in readings.items() if np.isin(date_order.days_of(wall), near).all()]
    return meeting or list(readings)


def _by_day_length(table: Loaded, orders: list[str], plant: Plant) -> list[str]:
    """The orders whose first day is about as long as the plant produced."""
    powers = [c for c in table.selection.candidates if c.signal == AC and c.base == "ac_power"]
    if plant.latitude is None or not powers:
        return orders
    wall = table.stamps.readings[orders[0]]
    first_day = wall // DAY_S == np.nanmin(wall) // DAY_S
    times, power = (
        wall[first_day],
        np.nan_to_num(table.values[powers[0].columns[0].position])[first_day],
    )
    producing = times[power > _PRODUCING_SHARE * power.max()]
    # The day must be whole: dark at both ends.
    if len(producing) < 4 or producing.min() == times.min() or producing.max() == times.max():
        return orders
    hours = np.ptp(producing) / 3600
    row = int(np.argmax(first_day))
    fitting = [
        order
        for order in orders
        if -1
        < _day_length_h(table.stamps.readings[order][row], plant.latitude) - hours
        < _DARK_ENDS_H
    ]
    return fitting or orders


def _day_length_h(wall_s: float, latitude: float) -> float:
    # Cooper's declination: good to a degree, which is minutes of daylight.
    day_of_year = wall_s / DAY_S % 365.2425
    declination = np.radians(23.45) * np.sin(2 * np.pi * (285 + day_of_year) / 365.2425)
    cos_hour_angle = -np.tan(np.radians(latitude)) * np.tan(declination)
    return float(np.degrees(np.arccos(np.clip(cos_hour_angle, -1, 1))) * 2 / 15)
