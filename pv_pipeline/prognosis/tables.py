"""Remaining life, and the curves behind it."""

from pv_pipeline.schema import Table, boolean, day, number, text

_MODULE = text("module_id", "The tested module; NULL for the plant as a whole.")
_MODEL = text("model", "The forecasting model.", ("rvm", "gpr", "arima", "blend", "trend"))

RUL = Table(
    "rul",
    "Remaining useful life. One row a subject (the plant or a module), threshold and model.",
    (
        _MODULE,
        text("threshold", "The level that is reached.", ("warning", "end_of_life")),
        _MODEL,
        boolean("selected", "Whether this is the model to go by."),
        day("as_of", "The last measurement, from which the years are counted."),
        number("rul_years", "Years to the threshold; 0 when past it, NULL with a reason."),
        number("rul_low_years", "Early end of the 95 % interval."),
        number("rul_high_years", "Late end of the 95 % interval; NULL beyond the horizon."),
        number("mase", "Mean absolute scaled error on the held-out last quarter of the record."),
        text("reason", "Why a figure is NULL or 0, and what was assumed."),
        number("threshold_pct", "The threshold as a share of initial power."),
        number("health_pct", "Power on `as_of` as a share of initial power, by this model."),
    ),
    key=("module_id", "threshold", "model"),
)

RUL_FORECAST = Table(
    "rul_forecast",
    "The selected model's curve. One row a subject and date, measured or forecast.",
    (
        _MODULE,
        day("date", "The day measured or forecast."),
        _MODEL,
        number("measured_pct", "Power as a share of initial power; NULL in the future."),
        number("forecast_pct", "The forecast, from the last measurement on; NULL before it."),
        number("low_pct", "Lower edge of the 95 % band."),
        number("high_pct", "Upper edge of the 95 % band."),
        number("warning_pct", "The subject's warning threshold."),
        number("end_of_life_pct", "The subject's end-of-life threshold."),
    ),
    key=("module_id", "date"),
)

TABLES = (RUL, RUL_FORECAST)
