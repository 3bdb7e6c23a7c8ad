from datetime import date, timedelta

import polars as pl
import pytest

from pv_pipeline.simulation.scenario import POWER_ONLY, SensorFault
from tests.manipulation.plants import analyse

START = date(2018, 1, 1)


@pytest.mark.parametrize("drift", [1.5, -1.5])
def test_a_drifting_sensor_is_flagged_and_corrected_for(drift):
    found = analyse(years=5.0, drift_pct_per_year=drift)
    [event] = found.events("sensor_drift")
    assert (event["signal"], event["end_date"]) == ("poa_wm2", None)
    assert event["size_pct"] == pytest.approx(drift, abs=0.4)
    assert found.rd == pytest.approx(0.6, abs=0.4)
    assert found.holds(0.6)
    assert found.row("degradation")["rd_yoy_pct_per_year"] == pytest.approx(0.6 - drift, abs=0.3)
    last_year = found.daily.tail(365).drop_nulls("expected_kwh")
    assert last_year["expected_kwh"].sum() == pytest.approx(last_year["energy_kwh"].sum(), rel=0.01)


@pytest.mark.parametrize(
    ("fault", "signals"),
    [
        (SensorFault(600, 150, "poa_wm2", "dead", 0.0), None),
        (SensorFault(600, None, "poa_wm2", "offset", 40.0), None),
        (SensorFault(600, None, "poa_wm2", "scale", 0.9), None),
        (SensorFault(730, None, "poa_wm2", "scale", 1.05), None),
        (SensorFault(600, None, "module_temp_c", "dead", 25.0), None),
        # The faulty part is the longer one, and must still be the one that is reported.
        (SensorFault(400, None, "module_temp_c", "offset", 8.0), None),
        (SensorFault(800, None, "ambient_temp_c", "offset", 7.0), None),
        (SensorFault(800, None, "ambient_temp_c", "offset", 9.0), ("poa_wm2", "ambient_temp_c")),
    ],
    ids=str,
)
def test_a_faulty_sensor_is_named_and_leaves_rd_alone(fault, signals):
    found = analyse(sensor_faults=(fault,), **({"signals": signals} if signals else {}))
    [event] = found.events("sensor_fault")
    assert event["signal"] == fault.signal
    assert abs(event["start_date"] - (START + timedelta(fault.start_day))) <= timedelta(7)
    assert (event["end_date"] is None) == (fault.days is None)
    assert found.rd == pytest.approx(0.6, abs=0.25)
    assert not found.events("step_loss") + found.events("sensor_drift")


def test_days_with_a_dead_sensor_have_energy_but_no_ratios():
    found = analyse(years=1.0, sensor_faults=(SensorFault(100, 30, "poa_wm2"),))
    dead = found.daily.slice(101, 28)
    assert dead["energy_kwh"].min() > 0
    assert dead.select("pr", "cpr", "expected_kwh", "insolation_kwh_m2").count().row(0) == (0,) * 4
    rows = pl.concat([found.telemetry.frame, found.performance.intervals], how="horizontal")
    guessed = rows.filter(pl.col("date").is_in(dead["date"].implode()), pl.col("ac_power_kw") > 10)
    assert not guessed["weather_measured"].any()
    assert 1 < guessed["expected_kw"].sum() / guessed["ac_power_kw"].sum() < 1.6


def test_a_sensor_that_died_early_does_not_cost_the_rate():
    found = analyse(years=5.0, sensor_faults=(SensorFault(300, None, "poa_wm2"),))
    assert found.row("degradation")["irradiance_source"] == "none"
    assert found.holds(0.6)
    assert [event["signal"] for event in found.events("sensor_fault")] == ["poa_wm2"]


def test_a_blank_site_is_read_from_the_output():
    blank = dict.fromkeys(("latitude", "longitude", "tilt_deg", "azimuth_deg"))
    found = analyse(years=2.0, signals=POWER_ONLY, tilt_deg=30, azimuth_deg=220, declared=blank)
    location, orientation = (
        [float(word.strip("°,")) for word in note.split() if "°" in word]
        for note in found.performance.notes[:2]
    )
    assert location == pytest.approx([36, -80], abs=5)
    assert orientation == pytest.approx([30, 220], abs=12)
