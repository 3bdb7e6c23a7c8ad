"""Where several columns could be one signal: which to take, by their headers and their values."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from pv_pipeline.acquisition.mapping import mapping_line
from pv_pipeline.acquisition.reading.sheet import DoubtError
from pv_pipeline.acquisition.reading.spellings import DAY_S
from pv_pipeline.acquisition.reading.words import listed, quoted
from pv_pipeline.acquisition.signals.conversion import DeviceRows
from pv_pipeline.acquisition.signals.meaning import Rank
from pv_pipeline.acquisition.signals.measures import AC, DC
from pv_pipeline.acquisition.signals.options import Option, has_unit, has_values, make_option
from pv_pipeline.acquisition.signals.selection import Candidate
from pv_pipeline.acquisition.tracks import Floats, overlay, without_repeats

# A meter and its inverters differ by the losses between them; sampled power and energy by chance.
_AGREEMENT = 0.06
_SUM_AGREEMENT = 0.01


@dataclass
class Choice:
    """The options taken from a run, and why the other candidates were not."""

    taken: list[Option] = field(default_factory=list)
    ignored: dict[str, str] = field(default_factory=dict)

    def ignore(self, candidate: Candidate, reason: str) -> None:
        self.ignored.update(dict.fromkeys(candidate.names, reason))


def choose(groups: Sequence[DeviceRows], rating_kw: float | None) -> Choice:
    choice = Choice()
    signals: dict[str, list[Candidate]] = {}
    for candidate in groups[0].run.selection.candidates:
        if has_values(candidate, groups):
            signals.setdefault(candidate.signal, []).append(candidate)
        else:
            choice.ignore(candidate, "empty")
    for signal, candidates in signals.items():
        # Only the plant's production is worth stopping for.
        needed = signal == AC or (signal == DC and AC not in signals)
        try:
            options = _options(candidates, groups, rating_kw, choice)
            if signal in (AC, DC):
                choice.taken += _production(options, groups[0], choice)
            else:
                choice.taken.append(_weather(options, groups[0]))
        except DoubtError as doubt:
            if needed or any(candidate.is_declared for candidate in candidates):
                raise
            cause = str(doubt).removeprefix(f"{groups[0].run.name}: ")
            for candidate in candidates:
                choice.ignore(candidate, f"in doubt: {cause} Map it to use it.")
    return choice


def _options(
    candidates: list[Candidate], groups: Sequence[DeviceRows], rating: float | None, choice: Choice
) -> list[Option]:
    """Those that state a unit first, since they can lend it to the others."""
    options: list[Option] = []
    doubts: list[tuple[Candidate, DoubtError]] = []
    for candidate in sorted(candidates, key=lambda c: (not has_unit(c), -c.rank)):
        reference = rating or (options[0].peak if options and not has_unit(candidate) else None)
        try:
            option = make_option(candidate, groups, reference)
        except DoubtError as doubt:
            doubts.append((candidate, doubt))
            choice.ignore(candidate, "its unit or kind is in doubt, and another column serves")
            continue
        if option.tracks:
            options.append(option)
    for candidate, refusal in sorted(doubts, key=lambda doubt: -doubt[0].rank):
        if not options or candidate.is_declared:
            raise refusal
    return options


def _weather(options: list[Option], rows: DeviceRows) -> Option:
    """Sensors that name the same thing plainly are all used."""
    if not options:
        raise DoubtError(f"{rows.run.name}: a running total needs two readings.")
    first = options[0]
    if first.candidate.rank == Rank.VAGUE:
        if len(options) > 1:
            raise DoubtError(
                f"{rows.run.name}: several columns are irradiance, in no stated plane."
            )
        other = first.key.replace(first.measure.base, "ghi" if "poa" in first.key else "poa")
        first.notes.append(
            f"{first.candidate.shown} names no plane and is taken as {first.key}. "
            f"If that is wrong, map it: {first.candidate.line(other)}"
        )
    if len(options) == 1:
        return first
    tracks = {
        device or option.candidate.names[0]: track
        for option in options
        for device, track in option.tracks.items()
    }
    columns = tuple(column for option in options for column in option.candidate.columns)
    notes = [note for option in options for note in option.notes]
    candidate = replace(first.candidate, columns=columns)
    return replace(first, candidate=candidate, tracks=dict(tracks.items()), notes=notes)


def _kind(option: Option, is_daily: bool) -> int:
    """Power keeps the shape of a day; over whole days energy is what is meant. Totals come last."""
    return 2 if option.is_counter else int(option.measure.is_amount != is_daily)


def _production(options: list[Option], rows: DeviceRows, choice: Choice) -> list[Option]:
    for option in options:
        _refuse_sum_among_parts(option, rows.run.name)
    if len(options) <= 1:
        return options
    is_daily = rows.step_s >= DAY_S
    producing = [option for option in options if option.peak > 0] or options
    best = _best_named(producing, rows, is_daily)
    agreeing = [o for o in producing if o is best or abs(_ratio(o, best) - 1) <= _AGREEMENT]
    main = min(agreeing, key=lambda o: (_kind(o, is_daily), len(o.tracks) == 1, o is not best))
    taken = [main]
    # The inverters tell where a loss lies, and the plant's own figure what was delivered.
    if (
        len(main.tracks) > 1
        and len(best.tracks) == 1
        and None in best.tracks
        and not best.is_counter
    ):
        taken.append(best)
    for option in options:
        if any(option is own for own in taken):
            continue
        if any(option is own for own in agreeing) and _fills_gaps(main, option, is_daily):
            choice.ignore(option.candidate, f"only fills gaps in {main.candidate.shown}")
        else:
            choice.ignore(option.candidate, f"{main.candidate.shown} is taken instead")
        _refuse_other_unit(option, best, rows.run.name)
    return taken


def _refuse_sum_among_parts(option: Option, file: str) -> None:
    """A column that is named like the inverters, but without a number, and equals all the rest."""
    columns = option.candidate.columns
    if option.candidate.is_declared or not 3 <= len(columns) == len(option.tracks):
        return
    energies = [np.nansum(track.measured.value) for track in option.tracks.values()]
    largest = columns[int(np.argmax(energies))]
    if any(map(str.isdigit, largest.device or "")):
        return
    if abs(sum(energies) - 2 * max(energies)) < _SUM_AGREEMENT * max(energies):
        parts = [column.name for column in columns if column is not largest]
        raise DoubtError(
            f"{file}: {quoted(largest.name)} equals the other inverters together, and may be "
            "their sum.",
            [mapping_line(option.key, parts), option.line],
        )


def _best_named(options: list[Option], rows: DeviceRows, is_daily: bool) -> Option:
    def merit(option: Option) -> tuple[int, bool, bool, int]:
        own = option.candidate
        return own.rank, not own.strange, "phase" not in own.concepts, -_kind(option, is_daily)

    top = max(map(merit, options))
    tied = [option for option in options if merit(option) == top]
    if len(tied) == 1:
        return tied[0]
    wholes = [option for option in tied if len(option.tracks) == 1]
    if len(wholes) == 1 and len(tied) == 2 and _ratio(tied[0], tied[1]) > 0:
        parts = next(option for option in tied if option is not wholes[0])
        if _ratio(parts, wholes[0]) <= 1 + _AGREEMENT:
            return wholes[0]
    if all(_says_the_same(tied[0], other) for other in tied[1:]):
        return tied[0]
    for option in tied if len(tied) > 2 else ():
        others = sum(_ratio(other, option) for other in tied if other is not option)
        if abs(others - 1) <= _SUM_AGREEMENT and option.candidate.concepts & {"total", "whole"}:
            return option
    choices = [option.line for option in tied[:6]]
    if len({option.key for option in tied}) == 1:
        names = [name for option in tied for name in option.candidate.names]
        choices.append(f"{mapping_line(tied[0].key, names)}  # parts of the plant, added up")
    shown = listed(option.candidate.shown for option in tied)
    raise DoubtError(f"{rows.run.name}: each of {shown} could be the plant's output.", choices)


def _says_the_same(one: Option, other: Option) -> bool:
    """Two arrays of one size agree too, so the headers must not read like the names of two."""
    first, second = one.candidate, other.candidate
    if first.strange or second.strange:
        return False
    renamed = first.concepts != second.concepts or one.key != other.key or "meter" in first.concepts
    return abs(_ratio(other, one) - 1) <= (_AGREEMENT if renamed else 1e-9)


def _daily_energy(option: Option) -> tuple[int, Floats]:
    """From its first day on."""
    tracks = [option.tracks[None]] if None in option.tracks else option.tracks.values()
    measured = [without_repeats(track)[0].measured for track in tracks]
    days = np.concatenate([(track.start + track.length // 2) // DAY_S for track in measured])
    energy = np.concatenate([np.maximum(track.value, 0) * track.length for track in measured])
    first = int(days.min()) if len(days) else 0
    return first, np.bincount(days - first, energy).astype(float)


def _ratio(one: Option, other: Option) -> float:
    """Of their energies on a typical day that both have, so that a gap in one does not count."""
    (first, ones), (other_first, others) = _daily_energy(one), _daily_energy(other)
    start = max(first, other_first)
    ones, others = ones[start - first :], others[start - other_first :]
    ones, others = ones[: len(others)], others[: len(ones)]
    both = (ones > 0) & (others > 0)
    return float(np.median(ones[both] / others[both])) if both.any() else float("nan")


def _fills_gaps(main: Option, other: Option, is_daily: bool) -> bool:
    """A counter that kept rising while the power was not logged proves that the plant ran."""
    if is_daily or not other.is_counter or other.tracks.keys() != main.tracks.keys():
        return False
    for device, track in main.tracks.items():
        single = without_repeats(track)[0]
        rises = other.tracks[device]
        filled, _ = overlay(single, rises[rises.value > 0])
        if len(filled.measured) > len(single.measured):
            main.tracks[device] = filled
    return True


def _refuse_other_unit(option: Option, best: Option, file: str) -> None:
    ratio = _ratio(option, best)
    if any(0.8 < ratio / factor < 1.25 for factor in (1e-3, 1e3)):
        raise DoubtError(
            f"{file}: {option.candidate.shown} and {best.candidate.shown} are a thousand "
            "times apart, so one of them is not in the unit that it states.",
            [option.line, best.line],
        )
