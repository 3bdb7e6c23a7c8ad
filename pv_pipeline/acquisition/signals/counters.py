"""Running totals: telling one from energy per interval, and turning its readings into rises."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray

from pv_pipeline.acquisition.reading.spellings import DAY_S
from pv_pipeline.acquisition.tracks import Floats, Track, is_measured
from pv_pipeline.acquisition.zones import Seconds

# A fall to under this share of the reading before is a reset; a lesser one is not.
_RESET_SHARE = 0.5
# Energy per interval falls in half its changes; a counter only when it is reset or misread.
_MOST_FALLS_OF_A_COUNTER = 0.05
_LEAST_FALLS_OF_AN_AMOUNT = 0.15
# A rise this many times faster than nearly all others is not production.
_IMPOSSIBLE_RATE = 6
_REGISTERS = (2.0**16, 2.0**31, 2.0**32)
_LONG_SILENCE_S = 4 * 3600


def behaviour(times: Seconds, values: Floats, step: int) -> Literal["counter", "amount"] | None:
    """How the readings behave; None where they are too few to tell."""
    measured = is_measured(values)
    times, values = times[measured], values[measured]
    before, after = values[:-1], values[1:]
    gains = (after - before)[after > before]
    # A meter takes a little back at night.
    falls = before - after > (0.1 * np.median(gains) if len(gains) else 0)
    changes = len(gains) + np.count_nonzero(falls)
    resets = np.count_nonzero(falls & (after < _RESET_SHARE * before))
    if changes < 4:
        return None
    declines = (np.count_nonzero(falls) - resets) / changes
    days = np.ptp(times) / DAY_S
    most_resets = 0.1 * changes if step >= DAY_S else 1.2 * (days + 1)
    if declines >= _LEAST_FALLS_OF_AN_AMOUNT:
        return "amount"
    if declines > _MOST_FALLS_OF_A_COUNTER or resets > max(most_resets, 0.02 * changes):
        return "amount" if falls.sum() > 2 * _LEAST_FALLS_OF_AN_AMOUNT * changes else None
    # Output that is either on or off rises and drops to nothing too, but does not build up.
    if np.count_nonzero((after > before) & (before > 0)) < 2 * resets:
        return None
    # A morning, or a few spring days, rise steadily too.
    far_from_zero = values.min() > 30 * np.ptp(values) / changes
    long_enough = changes >= 10 if step >= DAY_S else days >= 0.9
    return "counter" if long_enough or (far_from_zero and step < DAY_S) else None


def rises(times: Seconds, readings: Floats, midnights: Seconds, step: int) -> tuple[Track, int]:
    """The amount between readings, and how many rises cannot be believed and are left blank.

    `times` are distinct and sorted; `midnights` is the start of each one's local day.
    """
    kept = is_measured(readings) & (readings >= 0)
    times, readings, midnights = times[kept], readings[kept], midnights[kept]
    is_daily = step < DAY_S and _restarts_daily(readings, midnights)
    kept = ~_false_zeros(readings, midnights, is_daily)
    kept[kept] = ~_lone_errors(readings[kept], midnights[kept], is_daily)
    times, readings, midnights = times[kept], readings[kept], midnights[kept]
    if len(times) < 2:
        return Track(times[:0], times[:0], readings[:0]), 0
    start, length, rise = times[:-1].copy(), np.diff(times), np.diff(readings)
    fastest = _fastest_rate(rise, length)
    restarted = readings[1:] < _RESET_SHARE * readings[:-1]
    if is_daily:
        silent = (length > max(_LONG_SILENCE_S, step)) & (rise != 0)
        restarted |= (midnights[1:] != midnights[:-1]) & (silent | (rise < 0))
        # What the days in between made went with their resets.
        missed = restarted & (length > DAY_S)
        start[missed] = np.minimum(midnights[1:], times[1:] - 1)[missed]
        length = times[1:] - start
    rise[restarted] = readings[1:][restarted]
    if not is_daily:
        rise[restarted] += _left_in_register(readings[:-1][restarted], fastest * length[restarted])
    _settle_small_falls(rise, fastest * step / _IMPOSSIBLE_RATE)
    return _without_leaps(Track(start, length, rise), fastest, restarted)


def _restarts_daily(readings: Floats, midnights: Seconds) -> bool:
    """Whether most days begin far below where the one before ended."""
    positive = readings > 0
    values, days = readings[positive], midnights[positive]
    firsts = np.flatnonzero(np.diff(days, prepend=days[:1] - 1))
    if len(firsts) < 2:
        return False
    lowest = np.minimum.reduceat(values, firsts)
    return bool(np.mean(lowest[1:] < _RESET_SHARE * values[firsts[1:] - 1]) >= 0.5)


def _false_zeros(readings: Floats, midnights: Seconds, is_daily: bool) -> NDArray[np.bool_]:
    """Zeros after which the total carries on where it was: a sleeping or unreachable inverter."""
    positive = np.flatnonzero(readings > 0)
    zeros = np.flatnonzero(readings == 0)
    false = np.zeros(len(readings), bool)
    if not len(positive) or not len(zeros):
        return false
    following = np.searchsorted(positive, zeros)
    before = positive[np.maximum(following - 1, 0)]
    after = positive[np.minimum(following, len(positive) - 1)]
    between = (before < zeros) & (zeros < after) & (readings[after] >= readings[before])
    if is_daily:
        # A total held through midnight is reset at dawn, so the day's output must have begun.
        began = readings[before] != readings[np.searchsorted(midnights, midnights[before])]
        false[zeros] = between & began & (midnights[before] == midnights[after])
    else:
        # Before the first reading a zero is true only if the total starts from near it.
        steps = np.diff(readings[positive])
        starts_high = readings[positive[0]] > _IMPOSSIBLE_RATE * steps.max(initial=0) > 0
        false[zeros] = between | (zeros > positive[-1]) | ((zeros < positive[0]) & starts_high)
    return false


def _lone_errors(readings: Floats, midnights: Seconds, is_daily: bool) -> NDArray[np.bool_]:
    """Single readings outside their two neighbours, where those are in order."""
    before, own, after = readings[:-2], readings[1:-1], readings[2:]
    errors = np.zeros(len(readings), bool)
    # A meter that takes a little back at night turns at dawn and at dusk.
    slack = 0.05 * (after - before)
    errors[1:-1] = (before <= after) & ((own < before - slack) | (own > after + slack))
    if is_daily:
        errors[1:-1] &= (midnights[:-2] == midnights[2:]) & (before > 0) & (own > 0)
    return errors


def _fastest_rate(rise: Floats, length: Seconds) -> float:
    rates = (rise / length)[rise > 0]
    if len(rates) < 8:
        return np.inf
    return _IMPOSSIBLE_RATE * float(np.quantile(rates, 0.95, method="lower"))


def _left_in_register(last: Floats, most: Floats) -> Floats:
    """What a register counted before it rolled over, where it was about to; 0 after a reset."""
    decimal = 10 ** np.ceil(np.log10(last))
    sizes = [size * scale for size in _REGISTERS for scale in (1, 0.1, 0.01, 1e-3)]
    left = np.stack([decimal, *(np.full(len(last), size) for size in sizes)]) - last
    nearest = np.where(left >= 0, left, np.inf).min(axis=0)
    return np.where((nearest <= most / 3) & (nearest < 0.1 * last), nearest, 0.0)


def _settle_small_falls(rise: Floats, usual: float) -> None:
    """Rounding and night-time draw take a little back, which stands; a larger fall is unknown."""
    rise[rise < -0.05 * usual] = np.nan


def _without_leaps(track: Track, fastest: float, restarted: NDArray[np.bool_]) -> tuple[Track, int]:
    """A leap after a standstill is a frozen reading catching up; any other is a new meter."""
    leaps = np.flatnonzero(track.value > fastest * track.length)
    moving = np.flatnonzero(track.value != 0)
    kept = np.ones(len(track), bool)
    for row in leaps:
        earlier = np.searchsorted(moving, row)
        since = moving[earlier - 1] + 1 if earlier else 0
        length = track.start[row] + track.length[row] - track.start[since]
        if not restarted[row] and track.value[row] <= fastest / _IMPOSSIBLE_RATE * length:
            track.start[row], track.length[row] = track.start[since], length
            kept[since:row] = False
        else:
            track.value[row] = np.nan
    return track[kept], int(np.count_nonzero(np.isnan(track.value)))
