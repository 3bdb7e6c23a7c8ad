"""The words that the report uses for the values in the tables."""

WORDS = {
    "action": {
        "clean": "Clean the modules",
        "repair": "Repair",
        "check_sensor": "Check the sensor",
        "stock_spares": "Stock spare parts",
        "review_warranty": "Review the warranty",
    },
    "cause": {
        "accelerated_ageing": "Fast ageing",
        "soiling": "Dirt on the modules",
        "capacity_loss": "Strings or modules out",
        "module_defect": "Defective modules",
    },
    "event": {
        "step_loss": "Lasting drop",
        "data_gap": "No data",
        "voc_alarm": "Voltage alarm",
    },
    "loss": {
        "temperature": "Heat",
        "soiling": "Dirt",
        "clipping": "Inverter limit",
        "outage": "Outages",
        "fault": "Lasting faults",
        "other": "Unexplained",
    },
    "inverter": {"ok": "Running", "underperforming": "Weak", "silent": "Not reporting"},
    "model": {
        "rvm": "Relevance vector machine",
        "gpr": "Gaussian process",
        "arima": "ARIMA",
        "blend": "Blend of ageing shapes",
        "trend": "Ageing rate carried forward",
    },
    "light": {
        "poa": "the light measured in the plane of the modules",
        "ghi": "the light measured on the horizontal",
        "none": "an estimate of the light, as none was measured",
    },
    "defect": {
        "no_anomaly": "Unclassified",
        "cell": "Hot cell",
        "cell_multi": "Several hot cells",
        "diode": "Bypass diode",
        "diode_multi": "Several bypass diodes",
        "hot_spot_multi": "Several hot spots",
        "offline_module": "Disconnected module",
        "shadowing": "Shade",
        "soiling": "Dirt",
    },
    "image": {"not_thermal": "Not a thermal image", "failed": "Unreadable"},
    "component": {
        "dc_breaker": "DC breaker",
        "ac_breaker": "AC breaker",
        "main_ac_breaker": "Main AC breaker",
        "unspecified": "Not specified",
    },
    "signal": {
        "ac_power_kw": "AC power",
        "dc_power_kw": "DC power",
        "poa_wm2": "Irradiance on the modules",
        "ghi_wm2": "Horizontal irradiance",
        "module_temp_c": "Module temperature",
        "ambient_temp_c": "Air temperature",
        "wind_ms": "Wind",
        "rain_mm": "Rain",
    },
    "check": {
        "missing_code": "Logger's code for no value",
        "out_of_range": "Impossible value",
        "stuck": "Stuck value",
        "interpolated": "Filled in by a straight line",
        "clipped": "At the inverter's limit",
        "gap": "Missing in daylight",
    },
}


def word(value: str | None, kind: str = "") -> str:
    """A value with no entry reads well as it is, or is the user's own."""
    if value is None:
        return ""
    plain = value.replace("_", " ")
    return WORDS.get(kind, {}).get(value) or plain[:1].upper() + plain[1:]


def place(location: str) -> str:
    """A sensor by what it measures; anything else exactly as the user named it."""
    return WORDS["signal"].get(location, location)
