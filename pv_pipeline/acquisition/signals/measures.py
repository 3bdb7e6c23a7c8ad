"""What a telemetry column can hold, the units that it can be in, and their conversion."""

from dataclasses import dataclass

AC = "ac_power_kw"
DC = "dc_power_kw"


@dataclass(frozen=True)
class Measure:
    """`value * scale + shift` is in the signal's unit; for an amount, that unit times an hour."""

    base: str
    unit: str
    signal: str
    scale: float = 1.0
    shift: float = 0.0
    is_amount: bool = False

    @property
    def key(self) -> str:
        """The column's name in the contract, and its key in a mapping."""
        return f"{self.base}_{self.unit}"


_POWER = {"w": 1e-3, "kw": 1.0, "mw": 1e3}
_ENERGY = {"wh": 1e-3, "kwh": 1.0, "mwh": 1e3}
_IRRADIANCE = {"wm2": 1.0, "kwm2": 1e3}
_INSOLATION = {"whm2": 1.0, "kwhm2": 1e3, "mjm2": 1e6 / 3600}
_TEMPERATURE = {"c": (1.0, 0.0), "f": (5 / 9, -32 * 5 / 9), "k": (1.0, -273.15)}
_WIND = {"ms": 1.0, "kmh": 1 / 3.6, "mph": 0.44704}
_RAIN = {"mm": 1.0, "in": 25.4}


def _measures(base: str, signal: str, scales: dict[str, float], amount: bool) -> list[Measure]:
    return [Measure(base, unit, signal, scale, 0.0, amount) for unit, scale in scales.items()]


_ALL = [
    *_measures("ac_power", AC, _POWER, False),
    *_measures("dc_power", DC, _POWER, False),
    *_measures("ac_energy", AC, _ENERGY, True),
    *_measures("ac_counter", AC, _ENERGY, True),
    *_measures("poa", "poa_wm2", _IRRADIANCE, False),
    *_measures("poa", "poa_wm2", _INSOLATION, True),
    *_measures("ghi", "ghi_wm2", _IRRADIANCE, False),
    *_measures("ghi", "ghi_wm2", _INSOLATION, True),
    *(
        Measure(base, unit, f"{base}_c", *conversion)
        for base in ("module_temp", "ambient_temp")
        for unit, conversion in _TEMPERATURE.items()
    ),
    *_measures("wind", "wind_ms", _WIND, False),
    *_measures("rain", "rain_mm", _RAIN, False),
]
MEASURES = {measure.key: measure for measure in _ALL}
SIGNAL_OF = {measure.base: measure.signal for measure in _ALL}


def in_other_units(base: str, is_amount: bool | None = None) -> list[Measure]:
    """Every unit of one quantity, smallest first. Irradiance may be a rate or an amount."""
    return [m for m in _ALL if m.base == base and is_amount in (None, m.is_amount)]
