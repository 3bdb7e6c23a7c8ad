"""What a simulated plant is and what happens to it. Days count from the record's first, 0."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any, Literal

DAYS_PER_YEAR = 365.25

FULL_STATION = ("poa_wm2", "module_temp_c", "ambient_temp_c", "wind_ms", "rain_mm")
NO_RAIN_GAUGE = FULL_STATION[:-1]
GHI_STATION = ("ghi_wm2", "ambient_temp_c")
POWER_ONLY: tuple[str, ...] = ()


@dataclass(frozen=True)
class Span:
    """A stretch of days, which may be fractional. With no length it lasts to the end."""

    start_day: float
    days: float | None = None


@dataclass(frozen=True)
class Outage(Span):
    """`share` of the plant is down, or of one inverter where it is given (0 is the first)."""

    share: float = 1.0
    inverter: int | None = None
    ticketed: bool = False


@dataclass(frozen=True)
class Step(Span):
    """A lasting loss of DC power, of the plant or of one inverter. Its end is a logged repair."""

    size_pct: float = 6.0
    inverter: int | None = None


@dataclass(frozen=True)
class SensorFault(Span):
    """A dead sensor reads `size` whatever happens; an offset adds it; a scale multiplies by it."""

    signal: str = "module_temp_c"
    kind: Literal["dead", "offset", "scale"] = "dead"
    size: float = 0.0


@dataclass(frozen=True)
class ClockFault(Span):
    """Stamps run `hours` ahead, and one more in a US summer with `daylight_saving`.

    With `power_only` the weather comes in a file of its own, whose clock is right.
    """

    hours: float = 0.0
    daylight_saving: bool = False
    power_only: bool = False


@dataclass(frozen=True)
class Soiling:
    """Dirt builds up at an uneven rate; rain and washes take most of it off."""

    rate_pct_per_day: float = 0.1
    climate: Literal["dry_season", "arid", "wet"] = "dry_season"
    wash_every_days: float | None = None
    washes_logged: bool = False


@dataclass(frozen=True)
class Scenario:
    """One plant's life. `declared` overrides cells of its plants.csv row; None blanks one."""

    plant_id: str = "simulated"
    site: Literal["greensboro", "miami", "sand_point"] = "greensboro"
    start: date = date(2018, 1, 1)
    years: float = 5.0
    step_minutes: int = 15  # a divisor of 60
    dc_kw: float = 100.0
    dc_ac_ratio: float = 1.0
    tilt_deg: float = 25.0
    azimuth_deg: float = 180.0
    tracking: Literal["fixed", "single_axis"] = "fixed"
    inverters: int = 1
    signals: tuple[str, ...] = FULL_STATION
    rd_pct_per_year: float = 0.6
    repowering_day: int | None = None  # new modules: ageing restarts, with 5 % more power
    soiling: Soiling | None = None
    outages: tuple[Outage, ...] = ()
    steps: tuple[Step, ...] = ()
    snow: tuple[Span, ...] = ()
    logger_gaps: tuple[Span, ...] = ()
    bad_values: bool = False  # stuck runs, missing codes, blanks, spikes, short gaps, repeats
    drift_pct_per_year: float = 0.0  # positive: the irradiance sensor reads ever lower
    sensor_faults: tuple[SensorFault, ...] = ()
    clock: ClockFault | None = None
    noise: float = 1.0  # scales every error of measurement
    declared: Mapping[str, Any] = field(default_factory=dict)

    @property
    def days(self) -> int:
        return round(self.years * DAYS_PER_YEAR)

    @property
    def steps_per_day(self) -> int:
        return 24 * 60 // self.step_minutes

    def rows(self, span: Span) -> slice:
        """The rows of the complete record that a span covers."""
        first = round(span.start_day * self.steps_per_day)
        if span.days is None:
            return slice(first, None)
        return slice(first, round((span.start_day + span.days) * self.steps_per_day))
