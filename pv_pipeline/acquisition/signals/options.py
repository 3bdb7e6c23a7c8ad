"""A candidate made into tracks: its unit and its kind settled by its values, or asked for."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from pv_pipeline.acquisition.reading.sheet import DoubtError
from pv_pipeline.acquisition.reading.spellings import DAY_S
from pv_pipeline.acquisition.signals import counters
from pv_pipeline.acquisition.signals.conversion import DeviceRows, convert, mean_of
from pv_pipeline.acquisition.signals.measures import AC, DC, MEASURES, Measure, in_other_units
from pv_pipeline.acquisition.signals.selection import Candidate
from pv_pipeline.acquisition.tracks import Floats, Track, is_measured, joined, quantile

PEAK = 0.99
# A tenth of all rows are in good light. A peak so many times theirs is made of errors.
_BRIGHT, _WILD_RATIO = 0.9, 10
# A plant's peak as a share of its rating. Units are a thousand apart, so one at most fits.
_FITTING_PEAKS = (0.01, 1.6)
_MOST_KW_M2 = 2.5
_LEAST_W_M2 = 20
_LEAST_KELVIN = 150
_HOTTEST_C = {"module_temp": 95, "ambient_temp": 58}
_LEAST_DAYS_TO_OVERRULE = 2


@dataclass
class Option:
    """One way to read a signal from a run."""

    candidate: Candidate
    measure: Measure
    is_counter: bool
    tracks: dict[str | None, Track]
    refused_rises: int = 0
    notes: list[str] = field(default_factory=list)

    @property
    def key(self) -> str:
        counted = self.is_counter and self.measure.signal == AC
        return f"ac_counter_{self.measure.unit}" if counted else self.measure.key

    @property
    def line(self) -> str:
        return self.candidate.line(self.key)

    @property
    def peak(self) -> float:
        """The usual peak, even where some per cent of the rows are wild."""
        high, bright = self.at_quantile(PEAK), self.at_quantile(_BRIGHT)
        return bright if 0 < _WILD_RATIO * bright < high else high

    def at_quantile(self, share: float) -> float:
        """Of the plant: its own figure's, or else the sum of its devices'."""
        tracks = [self.tracks[None]] if None in self.tracks else self.tracks.values()
        own = [quantile(track.value, share) for track in tracks]
        return float(np.nansum(own) if self.measure.signal in (AC, DC) else np.nanmax([0, *own]))


def has_values(candidate: Candidate, groups: Sequence[DeviceRows]) -> bool:
    values = groups[0].run.values
    return any(not np.isnan(values[column.position]).all() for column in candidate.columns)


def has_unit(candidate: Candidate) -> bool:
    return all(column.unit for column in candidate.columns)


def make_option(
    candidate: Candidate, groups: Sequence[DeviceRows], reference_kw: float | None
) -> Option:
    """`reference_kw` is the plant's rating, or the peak of a column that states its unit."""
    is_counter = _is_counter(candidate, groups)
    if has_unit(candidate):
        return _converted(candidate, groups, None, is_counter)
    if candidate.signal in (AC, DC):
        option = _by_rating(candidate, groups, is_counter, reference_kw)
    else:
        option = _converted(candidate, groups, _weather_unit(candidate, groups), is_counter)
    option.notes.append(f"{candidate.shown} states no unit. Its values fit {option.key}.")
    return option


def _converted(
    candidate: Candidate, groups: Sequence[DeviceRows], unit: str | None, is_counter: bool
) -> Option:
    measures = [MEASURES[f"{candidate.base}_{c.unit or unit}"] for c in candidate.columns]
    tracks: dict[str | None, list[Track]] = {}
    refused = 0
    is_production = candidate.signal in (AC, DC)
    has_production = any(c.signal in (AC, DC) for c in groups[0].run.selection.candidates)
    for column, measure in zip(candidate.columns, measures, strict=True):
        for rows in groups:
            if np.isnan(rows.values(column.position)).all():
                continue
            track, own_refused = convert(rows, column.position, measure, is_counter)
            refused += own_refused
            names = [rows.run.label if is_production and len(groups) == 1 else None]
            names += [rows.device if is_production or not has_production else None]
            names += [column.device if len(measures) > 1 or not any(names) else None]
            if len(track):
                tracks.setdefault(_device(names, candidate), []).append(track)
    merge = _sum_of if "phase" in candidate.concepts else joined if is_production else mean_of
    merged = {name: own[0] if len(own) == 1 else merge(own) for name, own in tracks.items()}
    return Option(candidate, measures[0], is_counter, merged, refused)


def _device(names: list[str | None], candidate: Candidate) -> str | None:
    label, row, column = names
    if "phase" in candidate.concepts and "inverter" not in candidate.concepts:
        column = None
    return " ".join(filter(None, (row or label, column))) or None


def _sum_of(tracks: list[Track]) -> Track:
    """The phases of one device."""
    mean = mean_of(tracks)
    value = np.where(is_measured(mean.value), mean.value * len(tracks), mean.value)
    return Track(mean.start, mean.length, value)


def _is_counter(candidate: Candidate, groups: Sequence[DeviceRows]) -> bool:
    column = candidate.columns[0]
    is_amount = candidate.base in ("ac_energy", "ac_counter", "rain") or (
        column.unit is not None and MEASURES[f"{candidate.base}_{column.unit}"].is_amount
    )
    if not is_amount and candidate.base != "ac_power":
        return False
    rows = max(groups, key=lambda rows: np.count_nonzero(rows.values(column.position) > 0))
    seen = counters.behaviour(rows.times, rows.values(column.position), rows.step_s)
    if candidate.signal == AC and (candidate.is_declared or not is_amount):
        _refuse_other_kind(candidate, rows, seen)
        return candidate.base == "ac_counter"
    if rows.step_s >= DAY_S and "period" in candidate.concepts:
        return False
    if seen or candidate.signal != AC:
        return seen == "counter" and not (candidate.base == "rain" and candidate.is_declared)
    return _is_counter_by_header(candidate, rows)


def _is_counter_by_header(candidate: Candidate, rows: DeviceRows) -> bool:
    """For a few rows that could be either."""
    values = rows.values(candidate.columns[0].position)
    values = values[is_measured(values)]
    if "running" in candidate.concepts:
        return True
    if (np.diff(values) < 0).any() or not values.any():
        return False
    if not candidate.concepts & {"total", "period"}:
        return False
    if len(values) > 1 and values[0] > 30 * np.ptp(values) / len(values):
        return True
    unit = candidate.columns[0].unit or "kwh"
    raise DoubtError(
        f"{rows.run.name}: {candidate.shown} may be a running total or the energy of each "
        "interval; there are too few rows to tell.",
        [candidate.line(f"ac_counter_{unit}"), candidate.line(f"ac_energy_{unit}")],
    )


def _refuse_other_kind(candidate: Candidate, rows: DeviceRows, seen: str | None) -> None:
    """Over days of rows no output only ever rises, and no total falls every afternoon."""
    if np.ptp(rows.times) < _LEAST_DAYS_TO_OVERRULE * DAY_S:
        return
    unit = (candidate.columns[0].unit or "kw").removesuffix("h") + "h"
    values = rows.values(candidate.columns[0].position)
    # Days can grow steadily for a season, but not twentyfold.
    grows = rows.step_s < DAY_S or quantile(values, 1) > 20 * np.nanmax(np.diff(values), initial=0)
    if seen == "counter" and candidate.base != "ac_counter" and grows and len(values) >= 48:
        if not _holds_its_level(values):
            return
        raise DoubtError(
            f"{rows.run.name}: {candidate.shown} only ever rises, like a running total, and "
            "cannot be power or the energy of each interval.",
            [candidate.line(f"ac_counter_{unit}")],
        )
    if seen == "amount" and candidate.base == "ac_counter":
        raise DoubtError(
            f"{rows.run.name}: {candidate.shown} falls as often as it rises, and cannot be a "
            "running total.",
            [candidate.line(f"ac_energy_{unit}")],
        )


def _holds_its_level(values: Floats) -> bool:
    """A total stands still after dark at what it has reached, or lies far above its rises."""
    values = values[is_measured(values)]
    rises = np.diff(values)
    standing = np.mean((rises == 0) & (values[1:] > 0.02 * values.max()))
    return bool(standing > 0.1 or np.median(values) > 200 * np.abs(rises).mean())


def _by_rating(
    candidate: Candidate, groups: Sequence[DeviceRows], is_counter: bool, reference_kw: float | None
) -> Option:
    options = [
        _converted(candidate, groups, m.unit, is_counter) for m in in_other_units(candidate.base)
    ]
    low, high = _FITTING_PEAKS
    for option in options if reference_kw else ():
        if reference_kw and low <= option.peak / reference_kw <= high:
            return option
    why = (
        "no unit fits the plant's rating"
        if reference_kw
        else "plants.csv has no dc_kw to tell it by"
    )
    raise DoubtError(
        f"{groups[0].run.name}: {candidate.shown} states no unit, and {why}.",
        [f"{option.line}  # a peak of {option.peak:,.4g} kW" for option in options],
    )


def _weather_unit(candidate: Candidate, groups: Sequence[DeviceRows]) -> str:
    values = groups[0].run.values[candidate.columns[0].position]
    peak = quantile(values, PEAK)
    if candidate.base in _HOTTEST_C:
        if quantile(values, 0.5) > _LEAST_KELVIN:
            return "k"
        return "f" if peak > _HOTTEST_C[candidate.base] else "c"
    if groups[0].step_s < DAY_S and not _MOST_KW_M2 < peak < _LEAST_W_M2:
        return "kwm2" if peak <= _MOST_KW_M2 else "wm2"
    raise DoubtError(
        f"{groups[0].run.name}: {candidate.shown} states no unit, and its values do not show it.",
        [candidate.line(measure.key) for measure in in_other_units(candidate.base)],
    )
