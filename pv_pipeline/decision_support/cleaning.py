"""When washing a plant pays: the break-even time, and the schedule that earns most.

Through a typical year, each day adds a deposit to the loss and rain takes a share of it away. That
is linear, so a wash is worth the loss that it removes, fading as rain would have removed it anyway.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl

from pv_pipeline.decision_support.yields import MONTH_DAYS, YEAR_DAYS, round_the_year
from pv_pipeline.plant import Plant
from pv_pipeline.schema import Tables
from pv_pipeline.state_detection.symptoms import Row, only_row

MONTH_STARTS = np.cumsum(MONTH_DAYS) - MONTH_DAYS
MAX_BREAK_EVEN_YEARS = 50
# From weekly to every five years; each divides the year, or is whole years, so that it repeats.
INTERVALS_DAYS = (
    *(YEAR_DAYS / washes for washes in (52, 39, 26, 21, 17, 14, *range(12, 0, -1))),
    *(float(YEAR_DAYS * years) for years in (2, 3, 5)),
)
# Dirt settles ever less on dirt: with no rain at all, the loss tends to this.
MAX_LOSS = 0.5
MAX_WASHOUT = 0.5


@dataclass(frozen=True)
class Climate:
    """For each day of a typical year."""

    energy_kwh: np.ndarray  # of the clean plant
    deposit: np.ndarray  # loss added
    washout: np.ndarray  # share of the loss that rain takes away


@dataclass(frozen=True)
class Schedule:
    interval_days: float
    wash_days: np.ndarray  # of the year, from 0
    washes_per_year: float
    recovered_kwh: float  # a year
    remaining_kwh: float  # still lost in a year
    net_gain: float  # a year


@dataclass(frozen=True)
class CleaningPlan:
    rows: list[Row]  # of cleaning_plan
    best: Schedule | None  # of any start month; None where none pays or that cannot be told
    is_priced: bool


def break_even_months(
    energy_kwh: np.ndarray, loss_pct: float, price: float, cost: float, start_month: int
) -> float | None:
    """Months from the start month's first day until a constant loss has cost one cleaning."""
    monthly = np.roll(np.add.reduceat(energy_kwh, MONTH_STARTS), 1 - start_month)
    lost = np.concatenate([[0], np.cumsum(monthly)]) * loss_pct / 100 * price
    if lost[-1] <= 0 or cost > MAX_BREAK_EVEN_YEARS * lost[-1]:
        return None
    years, rest = divmod(cost, lost[-1])
    return float(12 * years + np.interp(rest, lost, np.arange(13)))


def best_schedules(climate: Climate, price: float, cost: float) -> list[Schedule | None]:
    """For each start month, the interval that earns most over never washing; None for never.

    The first wash is on the month's first day. A wash that would not pay, as in a rainy season,
    is left out.
    """
    faded, saved_kwh, dirt = _unwashed_year(climate)
    unwashed_kwh = float(dirt @ climate.energy_kwh)
    best: list[Schedule | None] = [None] * 12
    # The longest first, so that a tie goes to it.
    for interval in reversed(INTERVALS_DAYS):
        slots, years = max(round(YEAR_DAYS / interval), 1), max(round(interval / YEAR_DAYS), 1)
        days = MONTH_STARTS[:, None] + np.round(np.arange(slots + 1) * interval).astype(int)
        washed, following = days[:, :-1], days[:, 1:]
        left = np.exp(faded[following] - faded[washed])
        won_kwh = saved_kwh[washed % YEAR_DAYS] - left * saved_kwh[following % YEAR_DAYS]
        won_kwh *= dirt[washed % YEAR_DAYS]
        pays = won_kwh * price > cost
        recovered, washes = (won_kwh * pays).sum(axis=1) / years, pays.sum(axis=1) / years
        for month, gain in enumerate((recovered * price - washes * cost).tolist()):
            if gain > (held.net_gain if (held := best[month]) else 0):
                wash_days, won = washed[month, pays[month]] % YEAR_DAYS, recovered[month]
                best[month] = Schedule(
                    interval, wash_days, washes[month], won, unwashed_kwh - won, gain
                )
    return best


def _unwashed_year(climate: Climate) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """By day: the log of the share of dirt that lasts since day 0, the kWh that a unit of loss
    goes on to cost, and the loss of a plant that is never washed."""
    years = round(max(INTERVALS_DAYS) / YEAR_DAYS) + 2
    faded = np.concatenate([[0], np.cumsum(np.tile(np.log1p(-climate.washout), years))])
    lasts = np.exp(faded[: YEAR_DAYS + 1])
    lasts, each_year = lasts[:-1], lasts[-1]
    ahead = np.cumsum((climate.energy_kwh * lasts)[::-1])[::-1]
    saved_kwh = (ahead + each_year * ahead[0] / (1 - each_year)) / lasts
    settled = np.cumsum(climate.deposit / lasts)
    dirt = lasts * (settled + each_year * settled[-1] / (1 - each_year))
    return faded, saved_kwh, dirt


def measured_climate(
    tables: Tables, energy_kwh: np.ndarray, rate_pct_per_day: float
) -> Climate | None:
    """Each month's washout is whatever keeps the measured loss from growing at the full rate.

    Days on which a logged wash took effect are left out, so that only rain and unlogged washes
    count. None until every season has been seen.
    """
    daily = tables["performance_daily"].drop_nulls("soiling_ratio").sort("date")
    dates, loss = daily["date"].to_numpy(), 1 - daily["soiling_ratio"].to_numpy()
    usable = np.diff(dates).astype(int) == 1
    washes = tables["events"].filter(pl.col("kind") == "cleaning", "ticketed")
    for start, end in washes.select("start_date", "end_date").iter_rows():
        usable &= (dates[1:] < np.datetime64(start)) | (dates[1:] > np.datetime64(end or start))
    month = dates[1:][usable].astype("datetime64[M]").astype(int) % 12
    days = np.bincount(month, minlength=12)
    if not days.reshape(4, 3).any(axis=1).all():
        return None
    growth, mean_loss = (
        np.where(days > 0, np.bincount(month, values[usable], 12) / days.clip(1), np.nan)
        for values in (np.diff(loss), loss[:-1])
    )
    deposit = np.maximum(rate_pct_per_day / 100, growth)
    washout = (deposit - growth) / np.maximum(mean_loss, 1e-6)
    floor = max(float(np.nanmax(deposit)), 1e-6) / MAX_LOSS
    washout = np.minimum(np.maximum(washout, floor), MAX_WASHOUT)
    # Where the washout was bounded, the deposit gives way, so that the measured growth holds.
    deposit = np.maximum(growth + washout * mean_loss, 0)
    return Climate(energy_kwh, round_the_year(deposit), round_the_year(washout))


def plan_cleaning(plant: Plant, tables: Tables, energy_kwh: np.ndarray | None) -> CleaningPlan:
    """Twelve rows for a plant whose soiling is known, with the reason where a figure is not."""
    soiling = only_row(tables["soiling"])
    if soiling is None or soiling["soiling_loss_pct"] is None:
        return CleaningPlan([], None, is_priced=False)
    price, cost = plant.price_per_kwh, plant.cleaning_cost
    if price is None or cost is None or energy_kwh is None:
        reason = (
            "The plant's own output is not known."
            if energy_kwh is None
            else "A plan needs tariff_per_kwh and cleaning_cost in plants.csv."
        )
        rows = [{"start_month": month, "reason": reason} for month in range(1, 13)]
        return CleaningPlan(rows, None, is_priced=False)
    climate = measured_climate(tables, energy_kwh, soiling["rate_pct_per_day"] or 0.0)
    schedules = best_schedules(climate, price, cost) if climate else [None] * 12
    rows = []
    for month, schedule in enumerate(schedules, 1):
        months = break_even_months(energy_kwh, soiling["soiling_loss_pct"], price, cost, month)
        row = {"start_month": month, "break_even_months": months}
        rows.append(row | _schedule_columns(schedule, climate is not None, months))
    best = max(filter(None, schedules), key=lambda schedule: schedule.net_gain, default=None)
    return CleaningPlan(rows, best, is_priced=climate is not None)


def _schedule_columns(schedule: Schedule | None, has_climate: bool, months: float | None) -> Row:
    if not has_climate:
        return {"reason": "The best interval needs soiling measured in every season."}
    if schedule is None:
        return {
            "net_gain_per_year": 0.0,
            "recovered_kwh_per_year": 0.0,
            "washes_per_year": 0.0,
            "reason": "Never: no wash wins back its cost before rain would have done the same."
            if months is not None
            else f"Never: {MAX_BREAK_EVEN_YEARS} years of this loss cost less than one wash.",
        }
    return {
        "best_interval_days": float(round(schedule.interval_days)),
        "net_gain_per_year": schedule.net_gain,
        "recovered_kwh_per_year": schedule.recovered_kwh,
        "washes_per_year": schedule.washes_per_year,
    }
