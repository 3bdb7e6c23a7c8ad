"""Routine work: washing, and looking after components that fail too often."""

from collections.abc import Iterator
from datetime import date, timedelta

from pv_pipeline.decision_support.action import Action, Situation
from pv_pipeline.decision_support.cleaning import CleaningPlan, Schedule
from pv_pipeline.decision_support.faults import ROUTINE, SOON
from pv_pipeline.decision_support.yields import YEAR_DAYS
from pv_pipeline.state_detection.symptoms import Row, only_row
from pv_pipeline.state_detection.wording import counted, sentences

# Under this, a loss may be the fit's noise, however large the plant and cheap the wash.
MIN_SURE_LOSS_PCT = 0.5
# A plant that is already washed is not told so again, unless the plan gains this much on it.
MIN_GAIN_OF_COST = 0.5
MAX_DATES_NAMED = 4


def cleaning_actions(situation: Situation, plan: CleaningPlan) -> Iterator[Action]:
    soiling, dirt = only_row(situation.tables["soiling"]), situation.symptoms.dirt
    if soiling is None or soiling["soiling_loss_pct"] is None:
        return
    if plan.best and (dirt or (soiling["soiling_low_pct"] or 0) >= MIN_SURE_LOSS_PCT):
        yield from _planned_wash(situation, soiling, plan.best)
    elif dirt and (month_kwh := _paying_month_kwh(situation, soiling)):
        reason = (
            f"Wash the modules once. Dirt cost {soiling['current_loss_pct']:.1f} % on "
            f"{soiling['as_of']}, and a month of that costs more than a wash."
        )
        gain = month_kwh * (situation.plant.price_per_kwh or 0) - (
            situation.plant.cleaning_cost or 0
        )
        yield Action("clean", reason, situation.as_of + SOON, None, month_kwh, gain)
    elif dirt and not plan.is_priced:
        reason = sentences(
            f"Clean the modules. Dirt cost {dirt.last_year_pct:.1f} % in the last year and "
            f"{soiling['current_loss_pct'] or 0:.1f} % on {soiling['as_of']}.",
            "Whether a wash pays is not known.",
            plan.rows[0]["reason"],
        )
        due = situation.as_of + (SOON if soiling["state"] == "dirty" else ROUTINE)
        yield Action("clean", reason, due, None, situation.energy_of(dirt.last_year_pct))


def _planned_wash(situation: Situation, soiling: Row, best: Schedule) -> Iterator[Action]:
    cost, price = situation.plant.cleaning_cost or 0.0, situation.plant.price_per_kwh or 0.0
    # The plan's gain is over never washing, but only what dirt and washing cost now can be won.
    logged = _washes_per_year(situation)
    lost_now_kwh = situation.energy_of(soiling["soiling_loss_pct"]) or 0.0
    energy_kwh = max(min(best.recovered_kwh, lost_now_kwh - best.remaining_kwh), 0.0)
    gain = min(best.net_gain, energy_kwh * price - (best.washes_per_year - logged) * cost)
    if not situation.symptoms.dirt and gain <= MIN_GAIN_OF_COST * cost:
        return
    days = sorted(_next(situation.as_of, int(day)) for day in best.wash_days)
    if best.washes_per_year < 1:
        when = f"every {1 / best.washes_per_year:.0f} years"
    elif len(days) <= MAX_DATES_NAMED:
        when = "each year, about " + ", ".join(f"{day.day} {day:%B}" for day in days)
    else:
        when = f"every {best.interval_days:.0f} days while it is dry, {len(days)} times a year"
    now_pct = soiling["current_loss_pct"] or 0.0
    reason = (
        f"Wash the modules {when}. Dirt costs {soiling['soiling_loss_pct']:.1f} % on average and "
        f"{now_pct:.1f} % on {soiling['as_of']}; this wins back {energy_kwh:,.0f} kWh a year for "
        f"{situation.money(best.washes_per_year * cost)} of washing."
    )
    due = min(days[0], situation.as_of + SOON) if _paying_month_kwh(situation, soiling) else days[0]
    yield Action("clean", reason, due, None, energy_kwh, max(gain, 0.0))


def _paying_month_kwh(situation: Situation, soiling: Row) -> float | None:
    """What today's dirt costs in a month, where that alone pays for washing it off at once."""
    price, cost = situation.plant.price_per_kwh, situation.plant.cleaning_cost
    month_kwh = (situation.energy_of(soiling["current_loss_pct"]) or 0.0) / 12
    return month_kwh if price and cost is not None and month_kwh * price > cost else None


def _washes_per_year(situation: Situation) -> float:
    events, daily = situation.tables["events"], situation.tables["performance_daily"]
    washes = ((events["kind"] == "cleaning") & events["ticketed"]).sum()
    return float(washes) * YEAR_DAYS / max(daily.height, YEAR_DAYS)


def _next(after: date, day_of_year: int) -> date:
    days = (date(after.year + years, 1, 1) + timedelta(day_of_year) for years in (0, 1))
    return min(day for day in days if day > after)


def reliability_actions(situation: Situation) -> Iterator[Action]:
    components = situation.tables["reliability_components"]
    for row in components.filter("excess_failures").iter_rows(named=True):
        name = row["component"].replace("_", " ")
        record = (
            f"The log has {counted(row['failures'], f'{name} failure')} where "
            f"{row['expected_failures']:.2g} were predicted."
        )
        if days := row["check_every_days"]:
            reason = f"Check each {name} every {days} days. {record}"
            yield Action("inspect", reason, situation.as_of + timedelta(days), row["component"])
        if spares := row["spares_next_year"]:
            reason = f"Hold {counted(spares, 'spare')} ({name}) for the coming year. {record}"
            yield Action("stock_spares", reason, situation.as_of + ROUTINE, row["component"])
