"""What the sensors watch."""

from pv_pipeline.schema import Table, day, text

ALERT_KINDS = (
    "degradation",
    "soiling",
    "step_loss",
    "outage",
    "weak_inverter",
    "sensor",
    "voc_alarm",
    "faulty_module",
    "ageing_trend",
    "module_tests",
)

ALERTS = Table(
    "alerts",
    "What calls for diagnosis or prognosis as of the plant's latest data. One row an alert.",
    (
        text("job", "The job that it launches.", ("diagnosis", "prognosis")),
        text("kind", "What was seen.", ALERT_KINDS),
        text("location", "The inverter, sensor or module; NULL for the whole plant."),
        day("since", "The day on which it began, where that is known."),
        text("detail", "What was seen, with its figures."),
    ),
)

TABLES = (ALERTS,)
