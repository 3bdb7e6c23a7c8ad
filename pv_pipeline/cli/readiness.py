"""Which analyses a plant's inputs allow, and what the others lack."""

from dataclasses import dataclass

from pv_pipeline.manipulation.conditions import TWO_YEARS_DAYS
from pv_pipeline.manipulation.soiling import MIN_DAYS as SOILING_DAYS
from pv_pipeline.plant import Plant
from pv_pipeline.prognosis.module_life import MIN_SPAN_YEARS
from pv_pipeline.prognosis.outlook import MIN_POINTS
from pv_pipeline.telemetry import POWER_SIGNALS


@dataclass(frozen=True)
class Holdings:
    """What was found for one plant."""

    signals: frozenset[str] = frozenset()
    power_days: int = 0  # from the first day with power to the last
    inverters: int = 0
    tickets: int = 0
    components: int = 0
    module_tests: int = 0
    # Modules with tests enough, over a span long enough, for a forecast.
    forecastable_modules: int = 0
    dated_images: int = 0

    @property
    def has_power(self) -> bool:
        return not self.signals.isdisjoint(POWER_SIGNALS)

    @property
    def has_irradiance(self) -> bool:
        return not self.signals.isdisjoint(("poa_wm2", "ghi_wm2"))


@dataclass(frozen=True)
class Verdict:
    """`needs` stand in the way; `helps` would make the result better."""

    analysis: str
    needs: tuple[str, ...]
    helps: tuple[str, ...]


def _wanting(*conditions: tuple[object, str]) -> tuple[str, ...]:
    return tuple(what for present, what in conditions if not present)


def verdicts(plant: Plant, held: Holdings) -> list[Verdict]:
    """From what is there. Data that proves too noisy or too patchy shows only in a run."""
    power = (held.has_power, "power or energy")
    light = (held.has_irradiance, "irradiance")
    warmth = (held.signals & {"module_temp_c", "ambient_temp_c"}, "a temperature")
    place = (None not in (plant.latitude, plant.longitude), "latitude and longitude")
    price = (plant.price_per_kwh is not None, "tariff_per_kwh")
    cost = (plant.cleaning_cost is not None, "cleaning_cost")

    def lasting(days: int, words: str) -> tuple[bool, str]:
        if not held.has_power:
            return power
        return held.power_days >= days, f"{words} of data (it has {held.power_days:,} days)"

    two_years = lasting(TWO_YEARS_DAYS, "two years")
    soiled = (
        (True, "") if plant.soiling_reference else lasting(SOILING_DAYS, f"{SOILING_DAYS} days")
    )
    tests = f"{MIN_POINTS} tests of a module over {MIN_SPAN_YEARS * 12:.0f} months in module_tests/"
    table = {
        "performance ratio": ((power, light), ((plant.dc_kw, "dc_kw"), warmth)),
        "degradation rate": ((two_years,), (light, warmth, place)),
        "remaining life of the plant": ((two_years,), ((plant.commissioned, "commissioned"),)),
        "soiling": ((soiled,), (light, ("rain_mm" in held.signals, "rain"))),
        "cleaning plan": ((soiled, price, cost), ()),
        "availability": (
            (power,),
            (
                light,
                (held.inverters > 1, "power by inverter"),
                (plant.availability_guarantee_pct, "availability_guarantee_pct"),
            ),
        ),
        "losses": ((power,), (light, warmth, price)),
        "predicted reliability": (((held.components, "rows in components.csv"),), ()),
        "observed reliability": (
            ((held.tickets or plant.observed_from, "tickets in maintenance/"),),
            ((plant.observed_from and plant.observed_to, "observed_from and observed_to"),),
        ),
        "remaining life of modules": (((held.forecastable_modules, tests),), ()),
        "infrared inspection": (((held.dated_images, "images in a folder named YYYY-MM-DD"),), ()),
    }
    return [
        Verdict(name, _wanting(*needs), _wanting(*helps)) for name, (needs, helps) in table.items()
    ]
