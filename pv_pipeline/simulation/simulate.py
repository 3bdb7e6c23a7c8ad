"""A scenario and a seed give a plant, its telemetry, its tickets and the truth behind them."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from pv_pipeline.plant import Plant
from pv_pipeline.simulation import logger, physics, wear
from pv_pipeline.simulation.scenario import Scenario
from pv_pipeline.simulation.truth import Truth, inverter_id, logged_tickets, planted_events
from pv_pipeline.simulation.weather import SITES, make_weather

INVERTER_MISMATCH_SD = 0.005


@dataclass(frozen=True)
class SimulatedPlant:
    """`files` holds telemetry by file stem, with the contract's column names and UTC stamps.

    There is one, `telemetry`, unless several inverters or a clock fault of the power alone call
    for two: `power` (with `inverter_id` where there are several) and `weather`.
    """

    scenario: Scenario
    plant: Plant
    files: dict[str, pl.DataFrame]
    tickets: pl.DataFrame
    truth: Truth


@dataclass(frozen=True)
class _Output:
    """AC power in kW, by inverter and interval."""

    expected: np.ndarray
    available: np.ndarray
    running: np.ndarray

    @property
    def delivered(self) -> np.ndarray:
        return self.available * self.running


def simulate(scenario: Scenario, seed: int = 0) -> SimulatedPlant:
    """Each part has its own random stream: adding a fault changes neither weather nor noise."""
    sky, build, dust, sensors, log = np.random.default_rng(seed).spawn(5)
    weather = make_weather(scenario, sky)
    array = physics.expose(scenario, weather, build)
    dirt = wear.gather_dirt(scenario.soiling, weather.daily_rain_mm, dust)
    output = _generate(scenario, array, dirt, build)

    readings = logger.read_sensors(scenario, weather, array, sensors)
    powers = [logger.read_meter(scenario, ac_kw, sensors) for ac_kw in output.delivered]
    rows = logger.logged_rows(scenario, log)
    if scenario.bad_values:
        powers = [logger.spoil(scenario, power, log) for power in powers]
        readings |= {
            signal: logger.spoil(scenario, values, log)
            for signal, values in readings.items()
            if signal != "rain_mm"
        }
    return SimulatedPlant(
        scenario=scenario,
        plant=_declare(scenario),
        files=_files(scenario, powers, readings, rows),
        tickets=logged_tickets(scenario, dirt),
        truth=_truth(scenario, array, dirt, output, rows),
    )


def _generate(
    scenario: Scenario, array: physics.Array, dirt: wear.Dirt, rng: np.random.Generator
) -> _Output:
    each_kw = scenario.dc_kw / scenario.inverters
    limit_kw = each_kw / scenario.dc_ac_ratio
    aged = each_kw * array.dc_per_kw * wear.ageing(scenario)
    let_through = np.repeat(dirt.daily_ratio, scenario.steps_per_day) * wear.uncovered(scenario)
    expected, available, running = [], [], []
    for index in range(scenario.inverters):
        dc_kw = aged * (1 + INVERTER_MISMATCH_SD * rng.standard_normal())
        expected.append(physics.invert(dc_kw, limit_kw))
        left = let_through * wear.connected(scenario, index)
        available.append(physics.invert(dc_kw * left, limit_kw))
        running.append(wear.running(scenario, index))
    return _Output(np.array(expected), np.array(available), np.array(running))


def _declare(scenario: Scenario) -> Plant:
    site = SITES[scenario.site]
    fixed = scenario.tracking == "fixed"
    plant = Plant(
        plant_id=scenario.plant_id,
        dc_kw=scenario.dc_kw,
        ac_kw=round(scenario.dc_kw / scenario.dc_ac_ratio, 3),
        timezone=site.timezone,
        latitude=site.latitude,
        longitude=site.longitude,
        tilt_deg=scenario.tilt_deg if fixed else None,
        azimuth_deg=scenario.azimuth_deg if fixed else None,
        tracking=scenario.tracking,
        gamma_pct_per_c=physics.NAMEPLATE_GAMMA_PCT_PER_C,
        technology="mono-si",
        commissioned=scenario.start,
    )
    return replace(plant, **scenario.declared)


def _files(
    scenario: Scenario, powers: list[np.ndarray], readings: dict[str, np.ndarray], rows: np.ndarray
) -> dict[str, pl.DataFrame]:
    right = logger.true_stamps(scenario)
    written = logger.clock_stamps(scenario, right)

    def logged(stamps: pl.Series, columns: dict[str, np.ndarray]) -> pl.DataFrame:
        return pl.DataFrame({"timestamp": stamps, **columns}, nan_to_null=True)[rows]

    two_clocks = scenario.clock is not None and scenario.clock.power_only
    if len(powers) == 1 and not two_clocks:
        return {"telemetry": logged(written, {"ac_power_kw": powers[0], **readings})}
    frames = [logged(written, {"ac_power_kw": power}) for power in powers]
    if len(frames) > 1:
        frames = [
            frame.insert_column(1, pl.lit(inverter_id(index)).alias("inverter_id"))
            for index, frame in enumerate(frames)
        ]
    files = {"power": pl.concat(frames)}
    if readings:
        files["weather"] = logged(right if two_clocks else written, readings)
    return files


def _truth(
    scenario: Scenario, array: physics.Array, dirt: wear.Dirt, output: _Output, rows: np.ndarray
) -> Truth:
    def daily_sum(kw: np.ndarray) -> np.ndarray:
        by_day = kw.reshape(-1, scenario.days, scenario.steps_per_day)
        return by_day.sum(axis=(0, 2)) * scenario.step_minutes / 60

    written = np.bincount(rows, minlength=array.poa_wm2.size) > 0
    insolation = daily_sum(array.poa_wm2) / 1000
    daily = pl.DataFrame(
        {
            "date": np.datetime64(scenario.start) + np.arange(scenario.days),
            "insolation_kwh_m2": insolation,
            "soiling_ratio": dirt.daily_ratio,
            "expected_kwh": daily_sum(output.expected),
            "lost_kwh": daily_sum(output.available - output.delivered),
            "delivered_kwh": daily_sum(output.delivered),
            "logged": daily_sum(written) / 24,
        }
    )
    return Truth(
        rd_pct_per_year=scenario.rd_pct_per_year,
        soiling_loss_pct=100 * float(np.average(1 - dirt.daily_ratio, weights=insolation)),
        time_availability_pct=100 * float(output.running[output.expected > 0].mean()),
        daily=daily,
        events=planted_events(scenario, dirt),
    )
