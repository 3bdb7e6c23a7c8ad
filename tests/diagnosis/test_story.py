"""From simulated telemetry through the real analyses to advice."""

from datetime import timedelta

import pytest

from benchmarks.diagnosis import advised, surveyed, trial
from pv_pipeline.settings import Settings
from pv_pipeline.simulation.scenario import Outage, Scenario
from pv_pipeline.simulation.simulate import simulate

HOURLY = {"step_minutes": 60, "years": 4}


@pytest.mark.parametrize(
    ("kind", "cause"),
    [
        ("healthy", None),
        ("fast_ageing", "accelerated_ageing"),
        ("soiling_rain", "soiling"),
        ("lost_string", "capacity_loss"),
        ("drift", "sensor_fault"),
    ],
)
def test_the_planted_cause_ranks_first(kind, cause):
    result = trial(kind, HOURLY, cause, seed=3)
    assert result["right"]
    assert result["named"] is not False


def test_fault_diagnosis_logged_repair_and_all_clear():
    def run(days, outage, history):
        scenario = Scenario(
            years=days / 365.25,
            step_minutes=60,
            inverters=4,
            rd_pct_per_year=0.4,
            outages=(outage,),
            declared={"tariff_per_kwh": 0.1},
        )
        simulated = simulate(scenario, 5)
        tables = surveyed(simulated, Settings()) | history
        return advised(simulated.plant, Settings(), tables)[0], simulated.truth

    broken, truth = run(1120, Outage(1100, inverter=2), {})
    assert broken["diagnoses"].select("cause", "location").rows() == [("inverter_fault", "INV-3")]
    (action,) = broken["plant_actions"].to_dicts()
    assert (action["action"], action["location"]) == ("repair", "INV-3")
    year_kwh = truth.daily["expected_kwh"].mean() * 365
    assert action["value_per_year"] == pytest.approx(0.1 * year_kwh / 4, rel=0.05)

    history = {"diagnoses_history": broken["diagnoses_history"]}
    mended, _ = run(1160, Outage(1100, days=25, inverter=2, ticketed=True), history)
    assert mended["tickets"].height == 1
    assert mended["alerts"].filter(job="diagnosis").is_empty()
    assert mended["diagnoses"].is_empty()
    assert mended["plant_actions"].is_empty()
    (past,) = mended["diagnoses_history"].to_dicts()
    assert past["cleared_on"] - past["first_seen"] == timedelta(40)
