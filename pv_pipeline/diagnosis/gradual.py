"""Causes that act slowly: ageing, dirt, and a sensor that misleads."""

from collections.abc import Iterator

import numpy as np

from pv_pipeline.diagnosis.finding import MIN_CONFIDENCE, Finding, chance_above
from pv_pipeline.manipulation.arrays import DAYS_PER_YEAR, Z_95
from pv_pipeline.settings import Settings
from pv_pipeline.state_detection.symptoms import DIRTY_NOW_THRESHOLDS, Symptoms
from pv_pipeline.state_detection.wording import interval, sentences

# Ageing is what is left when the rest is taken out, so any named cause is better evidence.
AGEING_CEILING = 0.9
# Rates in the field are about log-normal: a median of 0.6 %/yr, and a quarter of them over 1.
USUAL_RD, USUAL_RD_LOG_SD = 0.6, 0.75
RATES = np.geomspace(0.01, 100, 2000)
# Each correction that Rd rests on is one more way for it to be wrong.
CORRECTED_DISCOUNT = 0.8
SOILING_CEILING = 0.92
DIRTY_NOW_CONFIDENCE = 0.7
DRIFT_CONFIDENCE = 0.88
SENSOR_FAULT_CONFIDENCE = 0.8
CORRECTIONS = {
    "sensor_drift": "a drifting sensor",
    "sensor_fault": "a faulty sensor",
    "step_loss": "a lasting step",
    "partial_outage": "a partial outage",
}


def ageing(symptoms: Symptoms, settings: Settings) -> Iterator[Finding]:
    fit = symptoms.fast_ageing
    if fit is None or (rd := fit["rd_pct_per_year"]) is None:
        return
    limit, watch = settings.degradation.threshold_pct_per_year, settings.degradation.watch
    low, high = fit["rd_low_pct_per_year"], fit["rd_high_pct_per_year"]
    corrected = [words for kind, words in CORRECTIONS.items() if symptoms.lasting(kind)]
    corrected += ["soiling"] * (symptoms.dirt is not None)
    evidence = sentences(
        f"Output fell {rd:.2f} %/yr{interval(low, high, 2)} from {fit['period_start']} to "
        f"{fit['period_end']}, against a threshold of {limit:g}.",
        f"The watched {watch} rate is {fit['rd_watched_pct_per_year']:.2f}." * (watch != "joint"),
        f"That is after allowing for {' and '.join(corrected)}." * bool(corrected),
        "The interval does not rule out normal ageing." * (low is not None and low <= limit),
    )
    confidence = AGEING_CEILING * _chance_of_fast_ageing(limit, rd, low, high)
    confidence *= CORRECTED_DISCOUNT ** len(corrected)
    if rd > limit:
        confidence = max(confidence, MIN_CONFIDENCE)
    excess_pct = max(rd - limit, 0) * (fit["period_end"] - fit["period_start"]).days / DAYS_PER_YEAR
    yield Finding("accelerated_ageing", confidence, evidence, loss_pct=excess_pct)


def _chance_of_fast_ageing(limit: float, rd: float, low: float | None, high: float | None) -> float:
    """A vague estimate says little more than what is usual, however high it happens to be."""
    if low is None or high is None:
        return float(rd > limit)
    error = np.maximum(np.where(rd > RATES, rd - low, high - rd) / Z_95, 0.01)
    misfit = ((RATES - rd) / error) ** 2 + (np.log(RATES / USUAL_RD) / USUAL_RD_LOG_SD) ** 2
    weights = np.exp((misfit.min() - misfit) / 2)
    return float(weights[limit < RATES].sum() / weights.sum())


def soiling(symptoms: Symptoms, settings: Settings) -> Iterator[Finding]:
    if (dirt := symptoms.dirt) is None:
        return
    row, limit = dirt.soiling, settings.soiling.threshold_pct
    mean, low, high = (row[f"soiling_{name}_pct"] for name in ("loss", "low", "high"))
    now, rate = row["current_loss_pct"], row["rate_pct_per_day"]
    # The last year's loss is known about as well as the mean.
    confidence = SOILING_CEILING * chance_above(limit - (dirt.loss_pct - mean), mean, low, high)
    if (now or 0) > DIRTY_NOW_THRESHOLDS * limit:
        confidence = max(confidence, DIRTY_NOW_CONFIDENCE)
    evidence = sentences(
        f"Dirt cost {mean:.1f} %{interval(low, high, 1)} over the record and "
        f"{dirt.last_year_pct:.1f} % in the last year, against a threshold of {limit:g} %.",
        rate and f"It builds up by {rate:.2f} % a day.",
        now and f"The loss stood at {now:.1f} % on {row['as_of']}.",
        row["last_cleaned"] and f"Rain or a wash last cleaned it on {row['last_cleaned']}.",
        row["reference_plant_id"] and f"Measured on the panel {row['reference_plant_id']}.",
    )
    yield Finding("soiling", confidence, evidence, loss_pct=dirt.last_year_pct)


def sensors(symptoms: Symptoms) -> Iterator[Finding]:
    for event in symptoms.lasting("sensor_drift", "sensor_fault"):
        confidence = (
            DRIFT_CONFIDENCE if event["kind"] == "sensor_drift" else SENSOR_FAULT_CONFIDENCE
        )
        evidence = sentences(event["detail"], f"It dates from {event['start_date']}.")
        yield Finding("sensor_fault", confidence, evidence, event["signal"], event["start_date"])
