"""The tables of performance, degradation, soiling and events."""

from pv_pipeline.schema import Table, boolean, day, integer, number, text

STATUSES = ("ok", "insufficient_data")
EVENT_KINDS = (
    "outage",
    "partial_outage",
    "step_loss",
    "data_gap",
    "cleaning",
    "sensor_drift",
    "sensor_fault",
    "clock_shift",
    "voc_alarm",
)

PERFORMANCE_DAILY = Table(
    "performance_daily",
    "A plant's output and performance ratios, for each day with data.",
    (
        day("date", "The plant's own day."),
        number("energy_kwh", "All that was produced, filtered or not."),
        number("insolation_kwh_m2", "Light on the plane of the array. NULL with no sensor."),
        number(
            "expected_kwh",
            "What the plant would have made in that weather at its age, clean and with nothing "
            "down. NULL where the weather was not measured.",
        ),
        number("pr", "Performance ratio of all valid daylight, clipping and outages included."),
        number("cpr", "Temperature-corrected performance ratio, without clipping and outages."),
        number("cpr_loess", "Loess trend of cpr, after the season is taken out."),
        number("soiling_ratio", "Output over that of the same plant when clean; 1 is clean."),
        number(
            "cpr_ageing",
            "Output with season, soiling, steps and sensor drift taken out, over the clean output "
            "at degradation.period_start. NULL before that day and on days that the fit left out.",
        ),
        number("rain_mm", "Rain, where there is a gauge."),
    ),
    key=("date",),
)

_RD = (
    number("rd_pct_per_year", "Linear loss a year, as a share of clean output at period_start."),
    number("rd_low_pct_per_year", "Lower end of Rd's 95 % interval."),
    number("rd_high_pct_per_year", "Upper end of Rd's 95 % interval."),
)

DEGRADATION = Table(
    "degradation",
    "How fast each plant with telemetry is ageing.",
    (
        text("status", "Whether there is a rate.", STATUSES),
        text("reason", "Why there is no rate, or what limits the one given."),
        day("period_start", "First day of the analysis: of the data, or after a repowering."),
        day("period_end", "Last day of the analysis."),
        *_RD,
        number("rd_loess_pct_per_year", "Drop of the Loess trend from first to last day, a year."),
        number("rd_yoy_pct_per_year", "Median loss between days one year apart."),
        number("rd_yoy_low_pct_per_year", "Lower end of the year-on-year rate's 95 % interval."),
        number("rd_yoy_high_pct_per_year", "Upper end of the year-on-year rate's 95 % interval."),
        number("rd_watched_pct_per_year", "The rate that the setting degradation.watch chooses."),
        text("irradiance_source", "The light that output is held against.", ("poa", "ghi", "none")),
        boolean("above_threshold", "Whether the watched rate's estimate exceeds the threshold."),
        number("dc_kw", "The rated power behind pr and cpr."),
        boolean("dc_kw_estimated", "Whether dc_kw was estimated from the output."),
        integer("days_used", "Days that entered the fit."),
    ),
    key=(),
)

DEGRADATION_HISTORY = Table(
    "degradation_history",
    "Rd as it stood at the end of each year with two years of data behind it, and on the last day.",
    (day("as_of", "The last day of data that this estimate saw."), *_RD),
    key=("as_of",),
)

SOILING = Table(
    "soiling",
    "What dirt costs each plant with telemetry.",
    (
        text("status", "Whether there is an estimate.", STATUSES),
        text("reason", "Why there is no estimate, or what limits the one given."),
        number("soiling_loss_pct", "Mean loss to dirt, weighted by insolation."),
        number("soiling_low_pct", "Lower end of the loss's 95 % interval."),
        number("soiling_high_pct", "Upper end of the loss's 95 % interval."),
        number("rate_pct_per_day", "How fast the loss grows between cleanings."),
        text("state", "The cluster that the last days fall in.", ("clean", "dirty")),
        number("current_loss_pct", "The loss on the last day."),
        day("as_of", "The last day."),
        day("last_cleaned", "The last cleaning found, by rain or by hand."),
        number("natural_cleanings_per_year", "Cleanings a year that no ticket accounts for."),
        number(
            "signature_error_pct",
            "Root mean square error of the clean signature's daily energy, on clean days that it "
            "was not trained on.",
        ),
        text("reference_plant_id", "The panel whose soiling stands for this plant's, if any."),
    ),
    key=(),
)

SOILING_MONTHLY = Table(
    "soiling_monthly",
    "What dirt cost in each month.",
    (
        day("month", "The month's first day."),
        number("soiling_loss_pct", "Mean loss to dirt, weighted by insolation."),
        number("lost_kwh", "Energy lost to dirt."),
        number("money", "That energy at the plant's tariff and incentive."),
    ),
    key=("month",),
)

EVENTS = Table(
    "events",
    "What happened to a plant, its sensors and its logger.",
    (
        text("kind", "What happened.", EVENT_KINDS),
        day("start_date", "Its first day."),
        day("end_date", "Its last day; NULL while it lasts."),
        text("inverter_id", "The inverter, where only one is concerned."),
        number(
            "size_pct",
            "Share of output lost; for a cleaning, regained. For sensor_drift, the change of the "
            "reading a year, positive when the sensor reads ever lower.",
        ),
        number("lost_kwh", "Energy lost."),
        text("signal", "The sensor's signal, for a sensor or clock event."),
        text("module_id", "The module, for a voc_alarm."),
        text("detail", "The finding in a sentence, with its figures."),
        boolean("ticketed", "Whether the maintenance log accounts for it."),
    ),
)

TABLES = (PERFORMANCE_DAILY, DEGRADATION, DEGRADATION_HISTORY, SOILING, SOILING_MONTHLY, EVENTS)
