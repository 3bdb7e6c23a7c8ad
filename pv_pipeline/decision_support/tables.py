"""What to do about one plant. SQL ranks the fleet's actions into `recommendations`."""

from pv_pipeline.schema import Table, boolean, day, integer, number, text

ACTIONS = (
    "clean",
    "repair",
    "check_sensor",
    "inspect",
    "replace_modules",
    "add_modules",
    "stock_spares",
    "review_warranty",
)

CLEANING_PLAN = Table(
    "cleaning_plan",
    "When cleaning pays. One row a month in which the plant starts out clean.",
    (
        integer("start_month", "The month, 1 to 12, on whose first day the plant is clean."),
        number(
            "break_even_months",
            "Months until the mean soiling loss, held constant, has cost one cleaning.",
        ),
        number("best_interval_days", "Days between cleanings that earn most; NULL for never."),
        number("net_gain_per_year", "What that interval earns over never cleaning, after costs."),
        number("recovered_kwh_per_year", "Energy that the interval wins back."),
        number(
            "washes_per_year",
            "Washes made at that interval; those that rain makes pointless are not.",
        ),
        text("reason", "Why a figure is NULL."),
    ),
    key=("start_month",),
)

PLANT_ACTIONS = Table(
    "plant_actions",
    "What should be done at each plant, before the fleet-wide ranking. One row an action.",
    (
        text("action", "What to do.", ACTIONS),
        text("location", "The inverter, sensor, modules or component; NULL for the whole plant."),
        text("reason", "Why, with figures."),
        day("due", "When, counted from the plant's latest data."),
        number("value_per_year", "Money a year at stake; NULL without a tariff or an energy."),
        number("energy_kwh_per_year", "Energy a year at stake; NULL where it is not known."),
        boolean("safety", "Whether people or property are at risk."),
    ),
)

TABLES = (CLEANING_PLAN, PLANT_ACTIONS)
