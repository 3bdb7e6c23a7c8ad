"""Values held against their stated unit, the plant's rating and the sun."""

from collections.abc import Sequence

import numpy as np

from pv_pipeline.acquisition.reading.sheet import DoubtError
from pv_pipeline.acquisition.reading.spellings import DAY_S
from pv_pipeline.acquisition.reading.words import quoted
from pv_pipeline.acquisition.signals.loading import Findings
from pv_pipeline.acquisition.signals.meaning import Rank
from pv_pipeline.acquisition.signals.measures import AC, DC, MEASURES, in_other_units
from pv_pipeline.acquisition.signals.options import PEAK, Option
from pv_pipeline.acquisition.signals.runs import Run
from pv_pipeline.acquisition.tracks import Track, is_measured, quantile
from pv_pipeline.errors import InputError
from pv_pipeline.plant import Plant
from pv_pipeline.telemetry import QualityCount

# Peaks as shares of the rating. Beyond the outer two, a unit a thousand times off explains it.
_FAR_ABOVE, _ABOVE, _BELOW, _FAR_BELOW = 20.0, 1.5, 0.02, 0.0016
_LARGEST_PLANT_KW = 3e6
_LARGEST_INVERTER_KW = 50e3
_BRIGHTEST_W_M2 = 20_000
_DIMMEST_W_M2 = 2.5
_KELVIN_FROM_C = 150
_FAHRENHEIT_FROM_C = {"module_temp_c": 100, "ambient_temp_c": 62}
_COLDEST_C = -70
# In powers of ten: from 250 to 4,000 times.
_NEAR_THOUSAND = 0.6
_NIGHT_SHARE = 0.1
_SHAPE_DAYS = 60


def compare_files(files: Sequence[Run], plant: Plant, findings: Findings) -> None:
    """Files with the same headers, some of them a thousand times the others."""
    layouts: dict[tuple[str, ...], list[Run]] = {}
    for file in files:
        layouts.setdefault((*file.selection.names, str(file.step_s)), []).append(file)
    for alike in (alike for alike in layouts.values() if len(alike) > 1):
        candidate = next((c for c in alike[0].selection.candidates if c.signal == AC), None)
        if candidate is None or candidate.base == "ac_counter":
            continue
        column = candidate.columns[0]
        owners = [file for file in alike if column.position in file.values]
        peaks = np.array([np.fmax.reduce(file.values[column.position]) for file in owners])
        order = [at for at in np.argsort(peaks) if peaks[at] > 0]
        leaps = np.flatnonzero(np.abs(np.diff(np.log10(peaks[order])) - 3) < _NEAR_THOUSAND)
        if not len(leaps):
            continue
        low, high = order[leaps[-1]], order[leaps[-1] + 1]
        said = (
            f"{owners[high].name}: {quoted(column.name)} is about a thousand times what it is in "
            f"{owners[low].name}. If the unit differs, say so in one of the two headers."
        )
        rating, measure = (
            plant.dc_kw or plant.ac_kw,
            MEASURES.get(f"{candidate.base}_{column.unit}"),
        )
        if (
            rating
            and measure
            and not measure.is_amount
            and peaks[high] * measure.scale > _FAR_ABOVE * rating
        ):
            raise InputError(said)
        # It may as well be a dead or snowed-in plant's standby reading.
        odd = min(leaps[-1] + 1, len(order) - leaps[-1] - 1)
        findings.counts.append(QualityCount("contradicts_unit", AC, len(order), int(odd), 0.0))
        findings.notes.append(said)


def follows_sun(track: Track) -> bool | None:
    """Whether some hours of the day are always near nothing. None if the rows cannot tell."""
    rows = track[: int(np.searchsorted(track.start, track.start[0] + _SHAPE_DAYS * DAY_S))].measured
    rows = rows[rows.length <= 3 * 3600]
    if len(rows) < 24 or np.ptp(rows.start) < 0.9 * DAY_S:
        return None
    hours = rows.start % DAY_S // 3600
    counts = np.bincount(hours, minlength=24)
    means = np.bincount(hours, np.abs(rows.value), 24) / np.maximum(counts, 1)
    if not means.any():
        return None
    return bool(np.count_nonzero(means < _NIGHT_SHARE * means.max()) >= 3)


def check(option: Option, file: str, plant: Plant, findings: Findings) -> None:
    """Stops where another unit would explain the values, and reports lesser contradictions."""
    longest = max(option.tracks.values(), key=len)
    if option.measure.signal in (AC, DC):
        _turn_upright(option, longest)
        _check_night(option, file, longest)
        _check_rating(option, file, plant, longest, findings)
    elif option.measure.base in ("poa", "ghi"):
        _check_irradiance(option, file, longest)
    elif option.measure.signal in _FAHRENHEIT_FROM_C:
        _check_temperature(option, file, longest, findings)


def _turn_upright(option: Option, longest: Track) -> None:
    """Meters often count what leaves the site as negative."""
    lowest = quantile(longest.value, 1 - PEAK)
    if not (lowest < 0 and -lowest > 20 * max(quantile(longest.value, PEAK), 0)):
        return
    if follows_sun(longest) and np.mean(longest.value < 0.2 * lowest) < 0.6:
        for device, track in option.tracks.items():
            value = np.where(is_measured(track.value), 0.0 - track.value, track.value)
            option.tracks[device] = Track(track.start, track.length, value)
        option.notes.append(f"{option.candidate.shown} is negative by day. Its sign was turned.")


def _check_night(option: Option, file: str, longest: Track) -> None:
    candidate = option.candidate
    unsure = candidate.rank <= Rank.PLAIN or (candidate.strange and not candidate.is_declared)
    if unsure and follows_sun(longest) is False:
        raise DoubtError(
            f"{file}: {candidate.shown} does not fall to nothing at night, so it looks like "
            "consumption rather than production.",
            [option.line, candidate.line("ignore")],
        )


def _in_unit(option: Option, factor: float) -> list[str]:
    """The mapping line that would multiply the values by this factor, if there is such a unit."""
    base = option.key.rsplit("_", 1)[0]
    return [
        option.candidate.line(measure.key)
        for measure in in_other_units(base, option.measure.is_amount)
        if np.isclose(measure.scale / option.measure.scale, factor)
    ]


def _check_rating(
    option: Option, file: str, plant: Plant, longest: Track, findings: Findings
) -> None:
    peak, rating = option.peak, plant.dc_kw or plant.ac_kw
    said = f"{file}: read as {option.key}, {option.candidate.shown} peaks at {peak:,.4g} kW"
    if not rating:
        per_device = peak / len(option.tracks) if None not in option.tracks else 0
        if peak > _LARGEST_PLANT_KW or per_device > _LARGEST_INVERTER_KW:
            lines = _in_unit(option, 1e-3) + _in_unit(option, 1e-6)
            raise DoubtError(f"{said}, more than any plant or inverter makes.", lines)
        return
    share = peak / rating
    said += f", but the plant is rated {rating:,.6g} kW."
    # One named inverter may be a small part of the plant, and a plant may be down most of the time.
    is_whole = None in option.tracks or len(option.tracks) > 1
    highest = option.at_quantile(PEAK) / rating if is_whole else np.nan
    if share > _FAR_ABOVE or (0 < share <= highest < _FAR_BELOW and _is_daylit(longest)):
        factor = 1000.0 ** np.floor(np.log(_ABOVE * 1.1 / share) / np.log(1000))
        # A rating is typed by hand and a header by a logger, so the rating is the likelier slip.
        advice = (
            f" If the column's unit is right, correct {'dc_kw' if plant.dc_kw else 'ac_kw'} in "
            f"plants.csv, which is in kW: {rating / factor:.12g} would fit. Only if the rating is "
            "right is the unit wrong."
        )
        raise DoubtError(said + advice, _in_unit(option, factor))
    if share > _ABOVE or (0 < highest < _BELOW and np.ptp(longest.start) > 180 * DAY_S):
        note = f"{said} Check the column's unit and the rating."
        findings.count(
            "contradicts_rating", option.measure.signal, len(longest), len(longest), note
        )


def _is_daylit(track: Track) -> bool:
    """A dead plant's standby readings are tiny too, but do not have the sun's shape."""
    if np.median(track.length[:1000]) > 3 * 3600:
        return len(track) >= 60
    return bool(follows_sun(track) and np.ptp(track.start) > 2 * DAY_S)


def _check_irradiance(option: Option, file: str, longest: Track) -> None:
    peak = option.peak
    if peak > _BRIGHTEST_W_M2:
        lines = _in_unit(option, 1e-3)
    elif 0.1 < option.at_quantile(PEAK) < _DIMMEST_W_M2 and _is_daylit(longest):
        lines = _in_unit(option, 1e3)
    else:
        return
    raise DoubtError(
        f"{file}: read as {option.key}, {option.candidate.shown} peaks at {peak:,.4g} W/m², but "
        "full sun is about 1,000.",
        [*lines, option.candidate.line("ignore")],
    )


def _check_temperature(option: Option, file: str, longest: Track, findings: Findings) -> None:
    signal, base = option.measure.signal, option.measure.base
    typical, warm = quantile(longest.value, 0.5), quantile(longest.value, 0.9)
    said = f"{file}: read as {option.key}, {option.candidate.shown} is typically {typical:,.0f} °C"
    varies = warm > typical
    if varies and _KELVIN_FROM_C < typical < 350 and option.measure.unit == "c":
        raise DoubtError(f"{said}, which looks like kelvin.", [option.candidate.line(f"{base}_k")])
    if varies and typical < _COLDEST_C and option.measure.unit == "k":
        raise DoubtError(f"{said}, so it is not kelvin.", [option.candidate.line(f"{base}_c")])
    if option.measure.unit == "c" and warm > _FAHRENHEIT_FROM_C[signal]:
        note = (
            f"{said} and often over {warm:,.0f} °C. If it is in Fahrenheit, map it: "
            f"{option.candidate.line(f'{base}_f')}"
        )
        findings.count("contradicts_unit", signal, len(longest), len(longest), note)
