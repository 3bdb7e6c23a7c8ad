"""A tested module's remaining life, from its Pmax at standard conditions."""

from datetime import date, timedelta

import numpy as np

from pv_pipeline.manipulation.arrays import DAYS_PER_YEAR
from pv_pipeline.plant import Plant
from pv_pipeline.prognosis.band import Band
from pv_pipeline.prognosis.blend import fit_blend
from pv_pipeline.prognosis.outlook import MIN_POINTS, MODELS, Outlook, life_years
from pv_pipeline.prognosis.selection import hold_out, select
from pv_pipeline.prognosis.series import MISTYPED_RATIO, Series, ageing_series
from pv_pipeline.settings import PrognosisSettings
from pv_pipeline.state_detection.module_tests import ModuleRecord
from pv_pipeline.state_detection.wording import counted

# Any less, and the tests show how the module settles in rather than how it ages.
MIN_SPAN_YEARS = 0.5
DEFAULT_MODEL = "blend"
# No one keeps a module until it is down to this share: such a threshold is a percentage, or in kW.
LOWEST_THRESHOLD_SHARE = 0.5


def module_outlook(
    plant: Plant, record: ModuleRecord, settings: PrognosisSettings, ahead: np.ndarray
) -> Outlook:
    known = np.isfinite(record.pmax_w)
    dates, power_w = record.dates[known], record.pmax_w[known]
    notes = _record_notes(plant, record, dates)
    if not power_w.any():
        thresholds = _thresholds_pct(record, settings, np.nan)
        no_fit = "No test has a date and a power that can be used."
        return Outlook(
            record.module_id, None, thresholds, DEFAULT_MODEL, no_fit=no_fit, notes=notes
        )
    as_of: date = dates[-1].item()
    years = (dates - dates[-1]).astype(float) / DAYS_PER_YEAR
    working_w = power_w[power_w > 0]
    # Near enough the initial power for the models' priors, and safe from a wild first test.
    scale_w = float(np.median(working_w[:3]))
    notes += _threshold_notes(record, scale_w)
    series = ageing_series(years, 100 * power_w / scale_w) if len(years) >= MIN_POINTS else None
    if series is None or len(series.years) < MIN_POINTS or np.ptp(series.years) < MIN_SPAN_YEARS:
        tests = counted(len(years) - (series.wild_count if series else 0), "usable test")
        days = (as_of - dates[0].item()).days
        span = f" over {counted(days, 'day')}" if days else ""
        no_fit = (
            f"Too few points: {tests}{span}, where a forecast needs {MIN_POINTS} over half a year."
        )
        first_w = working_w[0] if working_w[0] < MISTYPED_RATIO * scale_w else scale_w
        thresholds = _thresholds_pct(record, settings, first_w)
        measured = 100 * power_w / first_w
        return Outlook(
            record.module_id, as_of, thresholds, DEFAULT_MODEL, years, measured,
            no_fit=no_fit, notes=notes,
        )  # fmt: skip

    blend = fit_blend(series.years, series.power)
    initial = float(blend.initial.mean()) - sum(size for _, size in series.jumps)
    initial_w = scale_w * initial / 100
    blended = blend.band(ahead, relative=record.end_of_life_w is None and not series.jumps)
    # One model's band leaves out the doubt about the shape, which the blend's holds.
    bands = {
        name: model(series.years, series.power, ahead).spanning(blended)
        for name, model in MODELS.items()
        if name != DEFAULT_MODEL
    } | {DEFAULT_MODEL: blended}
    bands = {name: _scaled(band, 100 / initial) for name, band in bands.items()}
    scores = {name: hold_out(model, series.years, series.power) for name, model in MODELS.items()}
    thresholds = _thresholds_pct(record, settings, initial_w)
    lives = {n: life_years(ahead, b.centre, thresholds["end_of_life"]) for n, b in bands.items()}
    earliest = life_years(ahead, bands[DEFAULT_MODEL].low, thresholds["end_of_life"])
    earlier = {name for name, life in lives.items() if earliest <= life < lives[DEFAULT_MODEL]}
    selected = select(DEFAULT_MODEL, scores, earlier)
    return Outlook(
        record.module_id, as_of, thresholds, selected, years, 100 * power_w / initial_w,
        bands, scores, notes=notes + _series_notes(series, as_of, initial),
    )  # fmt: skip


def _scaled(band: Band, factor: float) -> Band:
    return Band(band.centre * factor, band.low * factor, band.high * factor)


def _thresholds_pct(
    record: ModuleRecord, settings: PrognosisSettings, initial_w: float
) -> dict[str, float]:
    """The module's own thresholds where it has them. The warning never follows the end."""
    warning, end = settings.warning_pct, settings.end_of_life_pct
    if record.end_of_life_w is not None:
        end = 100 * record.end_of_life_w / initial_w
    if record.warning_w is not None:
        warning = 100 * record.warning_w / initial_w
    elif record.end_of_life_w is not None:
        warning = max(warning, end)
    return {"warning": float(warning), "end_of_life": float(end)}


def _threshold_notes(record: ModuleRecord, first_w: float) -> tuple[str, ...]:
    warning_w, end_w = record.warning_w, record.end_of_life_w
    notes = [
        f"Check {name}, which is in watts: it is {own_w:g}, and the first tests {first_w:.4g}."
        for name, own_w in (("warning_w", warning_w), ("end_of_life_w", end_w))
        if own_w is not None and not LOWEST_THRESHOLD_SHARE * first_w <= own_w <= first_w
    ]
    if warning_w and end_w and warning_w < end_w:
        notes.append("warning_w is under end_of_life_w: the two may be swapped.")
    if record.has_unusable_threshold:
        notes.append("A threshold of zero or less is ignored.")
    return tuple(notes)


def _record_notes(plant: Plant, record: ModuleRecord, dates: np.ndarray) -> tuple[str, ...]:
    notes = []
    if record.tests_left_out:
        notes.append(
            f"Tests left out for lack of a date, a power or usable conditions: "
            f"{record.tests_left_out}."
        )
    if len(dates) and plant.commissioned and record.end_of_life_w is None:
        untested_years = (dates[0].item() - plant.commissioned).days / DAYS_PER_YEAR
        if untested_years > 1:
            notes.append(
                f"Initial power is that at the first test, {untested_years:.1f} years after "
                "commissioning; give end_of_life_w to count from the module's rating."
            )
    return tuple(notes)


def _series_notes(series: Series, as_of: date, initial: float) -> tuple[str, ...]:
    notes = [f"Tests left out as wild: {series.wild_count}."] if series.wild_count else []
    for year, size in series.jumps:
        day = as_of + timedelta(round(year * DAYS_PER_YEAR))
        note = f"Power {'rose' if size > 0 else 'fell'} {abs(100 * size / initial):.1f} % at once"
        notes.append(f"{note} by {day}" + (", on one test: repeat it." if year == 0 else "."))
    return tuple(notes)
