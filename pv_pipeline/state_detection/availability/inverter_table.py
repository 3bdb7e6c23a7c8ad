"""The `inverters` table: each one's share, availability, and drift against its siblings."""

import numpy as np
import polars as pl

from pv_pipeline.manipulation.arrays import Floats, divide
from pv_pipeline.manipulation.quality.devices import RUNNING_SHARE
from pv_pipeline.manipulation.quality.readings import median_across
from pv_pipeline.state_detection.availability.outage import Outage
from pv_pipeline.state_detection.availability.record import Record
from pv_pipeline.state_detection.availability.reference import YEAR_DAYS
from pv_pipeline.state_detection.availability.siblings import Inverters
from pv_pipeline.state_detection.availability.tables import INVERTERS

RECENT_DAYS = 30
MIN_COMPARED_DAYS = 7
# One string of a large inverter; less is within what dirt and shade do unevenly.
UNDERPERFORMING_PCT = 4.0
SILENT_DAYS = 3


def inverter_table(record: Record, inverters: Inverters, outages: list[Outage]) -> pl.DataFrame:
    against_siblings = _against_siblings(record, inverters)
    sized = inverters.sizes_kw[inverters.sizes_kw > 0]
    rows = []
    for number, name in enumerate(inverters.names):
        share, known = float(inverters.shares[number]), np.isfinite(inverters.power_kw[number])
        own = [outage for outage in outages if outage.inverter_id == name or outage.size >= 1]
        down, lost_kwh = _downtime(record, inverters, number, own)
        known_s = record.lit_s @ known
        due_s = record.day_lit_s @ days_installed(record, inverters, number)
        produced = np.flatnonzero(inverters.running[number])
        loss_pct = _recent_loss_pct(against_siblings[number])
        compared = share > 0 and len(sized) > 1
        rows.append(
            {
                "inverter_id": name,
                "status": _status(record, inverters, number, own, loss_pct),
                "share_pct": 100 * share if share else None,
                "energy_kwh": inverters.energy_kwh[number],
                "relative_yield_pct": (
                    100 * inverters.sizes_kw[number] / np.median(sized) if compared else None
                ),
                "recent_loss_pct": loss_pct,
                "time_availability_pct": (
                    100 * (1 - record.lit_s @ (down * known) / known_s)
                    if share and known_s
                    else None
                ),
                "unknown_time_pct": 100 * max(1 - known_s / due_s, 0.0) if due_s else None,
                "lost_kwh": lost_kwh if share else None,
                "last_output": record.date_of(record.day[produced[-1]]) if len(produced) else None,
            }
        )
    return INVERTERS.from_rows(rows)


def _downtime(
    record: Record, inverters: Inverters, number: int, own: list[Outage]
) -> tuple[Floats, float]:
    """How much of the inverter was down in each row, and the energy that cost."""
    share = inverters.shares[number]
    down, lost_kwh = np.zeros(len(record.spans)), 0.0
    for outage in own:
        down[outage.rows] += outage.size / share if share else 1.0
        part = share * inverters.present[number, outage.rows] if outage.size >= 1 else 1.0
        lost_kwh += float((outage.lost_kw * part) @ record.hours[outage.rows])
    return down.clip(0, 1), lost_kwh


def days_installed(record: Record, inverters: Inverters, number: int) -> np.ndarray:
    first, last = record.day[np.flatnonzero(inverters.present[number])[[0, -1]]]
    return (np.arange(record.days) >= first) & (np.arange(record.days) <= last)


def _status(
    record: Record, inverters: Inverters, number: int, own: list[Outage], loss_pct: float | None
) -> str:
    if not inverters.sizes_kw[number]:
        return "no_output"
    if not inverters.present[number, -1]:
        return "replaced"
    if any(outage.ongoing and (outage.source == "siblings" or outage.size >= 1) for outage in own):
        return "down"
    last_heard = record.day[np.isfinite(inverters.power_kw[number])][-1]
    if record.days - 1 - last_heard >= SILENT_DAYS:
        return "silent"
    return "underperforming" if (loss_pct or 0.0) >= UNDERPERFORMING_PCT else "ok"


def _against_siblings(record: Record, inverters: Inverters) -> Floats:
    """Each inverter's daily output for its size, over the median of the others'."""
    good = inverters.running & (inverters.level > RUNNING_SHARE)
    daily = np.array(
        [
            divide(
                record.by_day(np.where(own, kw, 0.0)), record.by_day(own * inverters.level) * size
            )
            for own, kw, size in zip(good, inverters.power_kw, inverters.sizes_kw, strict=True)
        ]
    )
    if len(daily) < 2:
        return np.full(daily.shape, np.nan)
    # Of two siblings the better, or one that weakens would make the third seem to gain.
    others = [median_across(np.delete(daily, n, axis=0), upper=True) for n in range(len(daily))]
    return daily / np.array(others)


def _recent_loss_pct(daily: Floats) -> float | None:
    """Against the same weeks of its first year where there is one: shade comes with the season."""
    day = np.flatnonzero(np.isfinite(daily))
    recent = day[day >= len(daily) - min(RECENT_DAYS, len(daily) // 2)]
    if len(recent) < MIN_COMPARED_DAYS or len(day) < len(recent) + MIN_COMPARED_DAYS:
        return None
    earlier = day[: -len(recent)]
    years = (recent[0] - earlier[0]) // YEAR_DAYS
    same_weeks = np.intersect1d(earlier, recent - years * YEAR_DAYS)
    start = same_weeks if len(same_weeks) >= MIN_COMPARED_DAYS else earlier[:RECENT_DAYS]
    return 100 * float(1 - np.median(daily[recent]) / np.median(daily[start]))
