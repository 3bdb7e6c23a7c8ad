"""The tables of availability, daily energy accounts and inverters."""

from pv_pipeline.schema import Table, boolean, day, integer, number, text

_FIGURES = (
    number(
        "time_availability_pct",
        "Share of the known daylight time in which the plant was up, weighted by capacity.",
    ),
    number("energy_availability_pct", "Energy produced over produced plus lost, in known time."),
    number("lost_kwh", "Energy lost to whole and partial outages."),
    number("unknown_time_pct", "Share of daylight time, weighted by capacity, with no reading."),
    boolean(
        "meets_guarantee",
        "Whether time- and energy-based availability both reach availability_guarantee_pct.",
    ),
    number("produced_kwh", "Energy produced in the known time."),
)

AVAILABILITY = Table(
    "availability",
    "One row per plant with telemetry: availability over its whole record.",
    (
        *_FIGURES,
        integer("outages", "Whole and partial outages found."),
        integer("outages_without_ticket", "Those that match no ticket."),
        text(
            "lost_energy_source",
            "What most of the output was held against.",
            ("siblings", "model", "typical_days"),
        ),
        integer("interval_s", "The usual length of a row of power; 86400 for daily totals."),
        text("reason", "Why figures are NULL, or what they cannot show."),
    ),
    key=(),
)

AVAILABILITY_MONTHLY = Table(
    "availability_monthly",
    "One row per plant and month of its record.",
    (day("month", "First day of the month."), *_FIGURES),
    key=("month",),
)

ENERGY_DAILY = Table(
    "energy_daily",
    "One row per plant and day: from the energy that the light allowed to the energy delivered. "
    "Where the light was not measured, it is worked back from the output.",
    (
        day("date", "The plant's own date."),
        number("sunlit_kwh", "What the plant would make new, clean, at 25 °C and unclipped."),
        number("temperature_kwh", "Lost to modules above 25 °C; negative when they are colder."),
        number("ageing_kwh", "Lost to ageing."),
        number("soiling_kwh", "Lost to dirt."),
        number("clipping_kwh", "Lost at the AC limit."),
        number("outage_kwh", "Lost to whole and partial outages."),
        number("fault_kwh", "Lost to lasting steps down."),
        number("delivered_kwh", "Produced."),
    ),
    key=("date",),
)

INVERTERS = Table(
    "inverters",
    "One row per inverter, held against its siblings.",
    (
        text("inverter_id", "The inverter, as named in the telemetry."),
        text(
            "status",
            "Its state at the end of the record.",
            ("ok", "underperforming", "down", "silent", "replaced", "no_output"),
        ),
        number("share_pct", "Its share of the plant, learned from its output."),
        number("energy_kwh", "Energy that it reported."),
        number(
            "relative_yield_pct",
            "Its output while running, against the median sibling's: size and health together.",
        ),
        number(
            "recent_loss_pct",
            "Loss against its siblings in the last 30 days, compared with the start of its record.",
        ),
        number("time_availability_pct", "Share of its known daylight time in which it was up."),
        number("unknown_time_pct", "Share of daylight time in which it gave no reading."),
        number("lost_kwh", "Energy lost while it was down."),
        day("last_output", "The last day on which it produced."),
    ),
    key=("inverter_id",),
)

TABLES = (AVAILABILITY, AVAILABILITY_MONTHLY, ENERGY_DAILY, INVERTERS)
