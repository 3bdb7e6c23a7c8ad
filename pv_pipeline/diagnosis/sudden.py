"""Causes that take part of a plant away at once: an inverter, or strings."""

from collections.abc import Iterator
from datetime import date, timedelta

import polars as pl

from pv_pipeline.diagnosis.finding import Finding
from pv_pipeline.state_detection.logbook import about, repairs_since
from pv_pipeline.state_detection.symptoms import Row, Symptoms
from pv_pipeline.state_detection.wording import sentences

# An inverter that reads zero beside working siblings; one that reads nothing may be its logger.
DEAD_CONFIDENCE = {"down": 0.97, "silent": 0.7, "no_output": 0.5}
WEAK_CONFIDENCE, WEAK_AND_STEP_CONFIDENCE = 0.8, 0.95
STEP_CONFIDENCE = 0.85
# A small or young step may yet turn out to be weather or dirt.
SURE_STEP_PCT, SURE_STEP_DAYS, MIN_STEP_SURENESS = 4.0, 30, 0.6
# With no light measured, a dull year or new shade is a step too. Daily totals hide clear hours.
POWER_ALONE_DISCOUNT, DAILY_POWER_ALONE_DISCOUNT = 0.55, 0.35
# Strings fail on one inverter at a time, so a loss that all share points elsewhere too.
SHARED_STEP_DISCOUNT, SHARED_STEP_SENSOR_CONFIDENCE = 0.85, 0.25
# Weak inverters explain a step when their loss is this share of it.
EXPLAINED_SHARE = 0.5
# The first cause of a loss that could be either, and the other.
LIKELY, POSSIBLE = 0.7, 0.3
WHOLE_PLANT_CONFIDENCE = 0.85
TICKET_BONUS = 0.1
DC_COMPONENTS = ("module", "connector", "fuse", "diode", "dc_breaker")


def sudden_losses(
    symptoms: Symptoms, inverters: pl.DataFrame, tickets: pl.DataFrame
) -> Iterator[Finding]:
    outages = symptoms.lasting("outage", "partial_outage")
    dead = {inverter["inverter_id"]: inverter for inverter in symptoms.dead_inverters}
    for inverter in dead.values():
        yield _dead_inverter(inverter, symptoms, tickets)
    weak = symptoms.weak_inverters
    weak_pct = sum(_plant_loss_pct(inverter) for inverter in weak)
    dead_pct = sum(inverter["share_pct"] or 0 for inverter in dead.values())
    explained = []
    for event in outages + symptoms.lasting("step_loss"):
        name, size_pct = event["inverter_id"], event["size_pct"] or 0
        if name in dead or (name is None and dead and _is_about(dead_pct, size_pct)):
            continue
        if weak and (name in {i["inverter_id"] for i in weak} or _is_about(weak_pct, size_pct)):
            explained.append(event)
        elif event["kind"] == "step_loss":
            yield from _step(event, symptoms, inverters.height > 1, tickets)
        else:
            yield from _outage(event, inverters.height > 1, tickets)
    for inverter in weak:
        own = [e for e in explained if e["inverter_id"] in (None, inverter["inverter_id"])]
        yield _weak_inverter(inverter, own, tickets)


def _is_about(inverters_pct: float, event_pct: float) -> bool:
    return EXPLAINED_SHARE * event_pct <= inverters_pct <= event_pct / EXPLAINED_SHARE


def _plant_loss_pct(inverter: Row) -> float:
    return (inverter["share_pct"] or 0) * (inverter["recent_loss_pct"] or 0) / 100


def _ticket(tickets: pl.DataFrame, since: date | None, inverter_id: str | None) -> Row | None:
    """The latest repair since the symptom began that could concern it."""
    for ticket in repairs_since(tickets, since):
        if ticket["inverter_id"] and inverter_id:
            if ticket["inverter_id"].casefold() == inverter_id.casefold():
                return ticket
        elif ticket["component"] in (*DC_COMPONENTS, "inverter") or ticket["inverter_id"]:
            return ticket
    return None


def _lost(event: Row | None) -> str | None:
    return f"{event['lost_kwh']:,.0f} kWh lost so far." if event and event["lost_kwh"] else None


def _dead_inverter(inverter: Row, symptoms: Symptoms, tickets: pl.DataFrame) -> Finding:
    name, status, share = inverter["inverter_id"], inverter["status"], inverter["share_pct"]
    events = symptoms.lasting("outage", "partial_outage", "data_gap")
    event = next((event for event in events if event["inverter_id"] == name), None)
    since = inverter["last_output"] and inverter["last_output"] + timedelta(1)
    since = event["start_date"] if event else since
    state = {
        "down": f"has made nothing since {since}.",
        "silent": f"has sent no readings since {since} while its siblings have; either it or its "
        "link to the logger is down.",
        "no_output": "has never shown any output; it is dead, or not in service.",
    }[status]
    ticket = _ticket(tickets, since, name)
    evidence = sentences(
        f"Inverter {name} {state}",
        share and f"It is {share:.0f} % of the plant.",
        _lost(event),
        about(ticket),
    )
    confidence = DEAD_CONFIDENCE[status] + TICKET_BONUS * bool(ticket and ticket["inverter_id"])
    return Finding("inverter_fault", confidence, evidence, name, since, share or None)


def _weak_inverter(inverter: Row, events: list[Row], tickets: pl.DataFrame) -> Finding:
    name, loss_pct = inverter["inverter_id"], _plant_loss_pct(inverter)
    since = events[0]["start_date"] if events else None
    ticket = _ticket(tickets, since, name)
    evidence = sentences(
        f"Inverter {name} has lost {inverter['recent_loss_pct'] or 0:.1f} % against its siblings "
        f"while still running, which is {loss_pct:.1f} % of the plant.",
        *(f"The plant's output fell {e['size_pct']:.1f} % on {e['start_date']}." for e in events),
        about(ticket),
    )
    confidence = WEAK_AND_STEP_CONFIDENCE if events else WEAK_CONFIDENCE
    return Finding("capacity_loss", confidence, evidence, name, since, loss_pct)


def _step(
    event: Row, symptoms: Symptoms, has_siblings: bool, tickets: pl.DataFrame
) -> Iterator[Finding]:
    since, size_pct, name = event["start_date"], event["size_pct"] or 0, event["inverter_id"]
    days = (symptoms.as_of - since).days + 1
    shared = has_siblings and name is None and not symptoms.weak_inverters
    ticket = _ticket(tickets, since, name)
    sureness = min(size_pct / SURE_STEP_PCT, days / SURE_STEP_DAYS, 1)
    confidence = STEP_CONFIDENCE * (MIN_STEP_SURENESS + (1 - MIN_STEP_SURENESS) * sureness)
    confidence *= SHARED_STEP_DISCOUNT if shared else 1
    doubt = None
    if symptoms.power_alone and name is None:
        confidence *= DAILY_POWER_ALONE_DISCOUNT if symptoms.daily_totals else POWER_ALONE_DISCOUNT
        basis = "daily totals" if symptoms.daily_totals else "power"
        doubt = f"That is from {basis} alone: with no irradiance, weather or shade looks the same."
    confidence += TICKET_BONUS * bool(ticket and ticket["component"] in DC_COMPONENTS)
    fall = f"Output fell {size_pct:.1f} % at once on {since} and has stayed down for {days} days."
    evidence = sentences(
        fall, _lost(event), doubt, "No one inverter accounts for it." * shared, about(ticket)
    )
    yield Finding("capacity_loss", confidence, evidence, name, since, size_pct)
    if shared and not symptoms.power_alone:
        evidence = f"{fall} All inverters fell alike, as they seem to when a sensor reads high."
        yield Finding("sensor_fault", SHARED_STEP_SENSOR_CONFIDENCE, evidence, since=since)


def _outage(event: Row, has_siblings: bool, tickets: pl.DataFrame) -> Iterator[Finding]:
    """An outage that no dead inverter accounts for."""
    since, size_pct, name = event["start_date"], event["size_pct"], event["inverter_id"]
    ticket = _ticket(tickets, since, name)
    whole = event["kind"] == "outage"
    what = "The whole plant" if whole else f"{size_pct or 0:.0f} % of the plant"
    evidence = sentences(f"{what} has been down since {since}.", _lost(event), about(ticket))
    name = name or (ticket["inverter_id"] if ticket else None)
    if whole:
        evidence += " The inverter has stopped, or its breaker or the grid connection is open."
        yield Finding("inverter_fault", WHOLE_PLANT_CONFIDENCE, evidence, name, since, size_pct)
    elif has_siblings:
        evidence += " No inverter has stopped, so strings are out or output is being curtailed."
        yield Finding("capacity_loss", STEP_CONFIDENCE, evidence, name, since, size_pct)
    else:
        causes = ["inverter_fault", "capacity_loss"]
        if ticket and ticket["component"] in DC_COMPONENTS:
            causes.reverse()
        evidence += " The telemetry does not tell an inverter from a group of strings."
        yield Finding(
            causes[0], LIKELY + TICKET_BONUS * bool(ticket), evidence, name, since, size_pct
        )
        yield Finding(causes[1], POSSIBLE, evidence, name, since, size_pct)
