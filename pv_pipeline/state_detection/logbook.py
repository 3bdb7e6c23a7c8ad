"""What the maintenance log says about a symptom."""

from datetime import date, timedelta

import polars as pl

from pv_pipeline.state_detection.symptoms import Row

# A ticket may be opened by an alarm a little before the loss is plain in the data.
LEAD = timedelta(3)


def repairs_since(tickets: pl.DataFrame, day: date | None) -> list[Row]:
    """Corrective tickets opened from shortly before the day on, latest first."""
    if day is None or tickets.is_empty():
        return []
    chosen = tickets.filter(pl.col("type") == "corrective", pl.col("start").dt.date() >= day - LEAD)
    return chosen.sort("start", descending=True, maintain_order=True).to_dicts()


def module_work_after(tickets: pl.DataFrame, day: date) -> date | None:
    """The last repair of modules logged after the day, which a new inspection has to confirm."""
    days = (
        ticket["start"].date()
        for ticket in repairs_since(tickets, day)
        if ticket["component"] in ("module", "diode")
    )
    return max((worked for worked in days if worked > day), default=None)


def about(ticket: Row | None) -> str | None:
    if ticket is None:
        return None
    subject = ticket["inverter_id"] and f"inverter {ticket['inverter_id']}"
    subject = subject or (ticket["component"] or "").replace("_", " ")
    opened = f"A ticket of {ticket['start'].date()}" + (f" ({subject})" if subject else "")
    return f"{opened} has not cured it." if ticket["end"] else f"{opened} has no end yet."
