"""Probable causes, current and past."""

from pv_pipeline.schema import Table, day, integer, number, text

CAUSES = (
    "accelerated_ageing",
    "soiling",
    "inverter_fault",
    "capacity_loss",
    "module_defect",
    "sensor_fault",
)

_FINDING = (
    text("cause", "The probable cause; capacity_loss is strings or modules out.", CAUSES),
    number("confidence", "Weight of the evidence for this cause, 0 to 1. Causes may coexist."),
    text("location", "The inverter, sensor or modules; NULL where the data do not tell."),
    text("evidence", "What points to it, with figures."),
    day("since", "The day on which the symptom began, where that is known."),
    number("loss_pct", "Share of the plant's output that it costs while it lasts."),
)

DIAGNOSES = Table(
    "diagnoses",
    "What is probably wrong as of the plant's latest data. One row a cause and location.",
    (*_FINDING, integer("rank", "1 for the plant's most probable cause.")),
    key=("cause", "location"),
)

DIAGNOSES_HISTORY = Table(
    "diagnoses_history",
    "Every cause ever found, as it was last seen. A cause that comes back is a new row.",
    (
        *_FINDING,
        day("first_seen", "The last day of the data in which it was first diagnosed."),
        day("cleared_on", "The last day of the data in which it was first gone; NULL while open."),
    ),
)

TABLES = (DIAGNOSES, DIAGNOSES_HISTORY)
