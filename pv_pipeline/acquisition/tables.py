"""The users' records as they were read: tickets, components and module tests."""

from pv_pipeline.schema import Table, day, instant, integer, number, text

TICKET_TYPES = ("corrective", "preventive", "monitoring", "cleaning", "repowering", "other")

_ORIGIN = (
    text("file", "The file that the row came from, relative to the fleet folder."),
    integer("line", "Its line in that file, or its row in the sheet."),
)

TICKETS = Table(
    "tickets",
    "Maintenance tickets as they were read, repeats included. One row per row of a file.",
    (
        instant("start", "When it began, on the plant's wall clock. NULL where unreadable."),
        instant(
            "end",
            "When it ended, on the plant's wall clock; a date alone ends at the next midnight.",
        ),
        text(
            "type",
            "The kind of work. A blank is corrective; a word that is not understood is other.",
            TICKET_TYPES,
        ),
        text("component", "A built-in component's name, or else the ticket's own word."),
        text("inverter_id", "The inverter concerned."),
        text("description", "The ticket's text."),
        text("type_as_written", "The ticket's own word for its type."),
        *_ORIGIN,
    ),
)

COMPONENTS = Table(
    "components",
    "The bill of components as it was read. One row per row of components.csv.",
    (
        text("component", "A built-in component's name, or else the file's own word."),
        text("variant", "A module's technology, or an inverter's kind."),
        integer("count", "How many the plant has."),
        number("failure_rate_per_h", "Failures of one unit per operating hour, where given."),
        text("unreadable_rate", "The rate as written, where it is not a number per hour."),
        *_ORIGIN,
    ),
)

MODULE_TESTS = Table(
    "module_tests",
    "I-V and flash measurements as they were read. One row per row of a file.",
    (
        text("module_id", "The module measured."),
        day("date", "The day of the measurement."),
        number("pmax_w", "Maximum power."),
        number("voc_v", "Open-circuit voltage."),
        number("isc_a", "Short-circuit current."),
        number("irradiance_wm2", "Irradiance during the measurement."),
        number("module_temp_c", "Module temperature during the measurement."),
        number("warning_w", "This module's own warning threshold."),
        number("end_of_life_w", "This module's own end-of-life threshold."),
        *_ORIGIN,
    ),
)

TABLES = (TICKETS, COMPONENTS, MODULE_TESTS)
