"""The tables that belong to no single analysis."""

from dataclasses import replace

from pv_pipeline.decision_support.tables import PLANT_ACTIONS
from pv_pipeline.diagnosis.tables import CAUSES
from pv_pipeline.schema import Table, boolean, day, instant, integer, number, text

STATUSES = ("ok", "failed", "no_data")
LOSS_CAUSES = ("temperature", "ageing", "soiling", "clipping", "outage", "fault", "other")

PLANTS = Table(
    "plants",
    "plants.csv as it was understood. One row a plant; NULL is a blank cell.",
    (
        text("name", "What people call the plant."),
        number("dc_kw", "The modules' rating."),
        number("ac_kw", "The inverters' rating."),
        text("timezone", "The zone of the plant's dates, and of stamps that have no offset."),
        number("latitude", "Degrees north."),
        number("longitude", "Degrees east."),
        number("tilt_deg", "The modules' angle from the horizontal."),
        number("azimuth_deg", "Where the modules face; 180 is south."),
        text("tracking", "The mounting.", ("fixed", "single_axis")),
        number("gamma_pct_per_c", "Change of power with module temperature."),
        text("technology", "The cells.", ("poly-si", "mono-si", "thin-film")),
        day("commissioned", "The first day of operation."),
        number("tariff_per_kwh", "What a kilowatt-hour sells for."),
        number("incentive_per_kwh", "What a kilowatt-hour earns besides."),
        number("cleaning_cost", "What one cleaning of the plant costs."),
        number("availability_guarantee_pct", "The availability that the contractor guarantees."),
        number("warranty_years", "The length of the modules' performance warranty."),
        number("warranty_end_pct", "The share of initial power warranted at its end."),
        number("beta_voc_pct_per_c", "Change of open-circuit voltage with module temperature."),
        text("soiling_reference", "The monitored panel whose soiling stands for this plant's."),
        day("observed_from", "The first day that the tickets cover."),
        day("observed_to", "The last day that the tickets cover."),
    ),
    key=(),
)

PLANT_STATUS = Table(
    "plant_status",
    "Whether each plant's inputs went through. One row a plant.",
    (
        text("status", "no_data means no input of any kind.", STATUSES),
        text("message", "Why it failed, or which of its files were skipped."),
        instant("computed_at", "When the results shown were computed, in UTC."),
    ),
    key=(),
)

# The topic of the notes that a run's summary prints.
UNUSED_INPUT = "unused_input"

NOTES = Table(
    "notes",
    "What was estimated, defaulted or left aside. One row a note; plant_id is NULL for the fleet.",
    (text("topic", f"The step that made the note, or {UNUSED_INPUT}."), text("note", "The note.")),
)

FAILED_FILES = Table(
    "failed_files",
    "Files that could not be read and failed no plant. One row a file; plant_id is NULL for a"
    " file of the whole fleet, whose last readable rows stay in use.",
    (text("file", "Its path in the fleet folder."), text("message", "The place and the cause.")),
)

LOSSES = Table(
    "losses",
    "The way from the energy that the sunlight allowed to the energy delivered. One row a year and"
    " cause.",
    (
        integer("year", "The calendar year, as far as the telemetry covers it."),
        text("cause", "other is the remainder.", LOSS_CAUSES),
        number("energy_kwh", "Energy lost; negative is a gain, NULL a loss that cannot be told."),
        number("money", "That energy at the plant's tariff and incentive."),
    ),
    key=("year", "cause"),
)

ENERGY_YEARLY = Table(
    "energy_yearly",
    "The two ends of the loss waterfall, over the days that have both. One row a year.",
    (
        integer("year", "The calendar year."),
        integer("days", "Days counted."),
        number("sunlit_kwh", "What the plant, new, clean and at 25 °C, would have made."),
        number("delivered_kwh", "What it made."),
    ),
    key=("year",),
)

RECOMMENDATIONS = replace(
    PLANT_ACTIONS,
    name="recommendations",
    description="What to do first: safety, then money a year, then energy. One row an action.",
    columns=(integer("priority", "The rank in the whole fleet; 1 first."), *PLANT_ACTIONS.columns),
    key=("priority",),
)

FLEET_HEALTH = Table(
    "fleet_health",
    "The fleet at a glance. One row a plant.",
    (
        text("name", "What people call the plant."),
        number("dc_kw", "The modules' rating, from plants.csv or else estimated."),
        text("status", "As in plant_status.", STATUSES),
        number("rd_pct_per_year", "The degradation rate; a loss is positive."),
        number("rd_low_pct_per_year", "The lower end of its 95 % interval."),
        number("rd_high_pct_per_year", "The upper end of its 95 % interval."),
        boolean("above_threshold", "Whether the watched rate exceeds the threshold."),
        number("soiling_loss_pct", "Energy lost to dirt, weighted by insolation."),
        number("energy_availability_pct", "Produced over produced plus lost."),
        number("rul_years", "Years to the plant's end of life, by the selected model."),
        number("rul_low_years", "The early end of its 95 % interval."),
        number("rul_high_years", "The late end; NULL beyond the forecast's horizon."),
        integer("faulty_modules", "Faulty infrared findings still open; NULL if none was judged."),
        text("top_cause", "The first-ranked diagnosis.", CAUSES),
        text("next_action", "The plant's first recommendation."),
    ),
    key=(),
)
