import json
import sys

import dagster as dg
import pytest
from pv_pipeline.assets import alerting, sensors
from pv_pipeline.assets.definitions import defs

from pv_pipeline.simulation.export import write_tickets
from pv_pipeline.simulation.scenario import Step
from tests import fleets
from tests.fleets import launched, query


@pytest.fixture
def tick(fleet, monkeypatch):
    """Evaluates a sensor as the daemon does."""
    monkeypatch.setenv("PV_FLEET", str(fleet))
    with fleets.instance(fleet) as instance:
        yield lambda sensor: sensor.evaluate_tick(
            dg.build_sensor_context(instance, definitions=defs, sensor_name=sensor.name)
        )


def test_every_rd_launches_prognosis_and_a_high_one_diagnosis(published_fleet):
    assert launched(published_fleet, "prognosis") == {"steady": 1, "ageing": 1}
    assert launched(published_fleet, "diagnosis") == {"ageing": 1}
    with fleets.instance(published_fleet) as history:
        runs = {run.job_name: run for run in history.get_runs()}
        for job in ("diagnosis", "prognosis"):
            assert runs[job].tags["dagster/sensor_name"] == f"{job}_sensor"
            assert runs[job].tags["dagster/run_key"]
        assert history.get_materialized_partitions(dg.AssetKey("rul")) == {"steady", "ageing"}
    causes = query(published_fleet, "select plant_id, cause from diagnoses")
    assert causes == [("ageing", "accelerated_ageing")]


def test_the_same_result_never_launches_twice_but_one_that_returns_does(run, fleet):
    assert run(fleet, full=True) == 0
    assert launched(fleet, "prognosis") == {"steady": 1, "ageing": 1}
    for times, rd in ((2, 0.7), (3, fleets.PLANTED_RD["steady"])):
        fleets.rewrite(fleet, "steady", rd_pct_per_year=rd)
        assert run(fleet) == 0
        assert launched(fleet, "prognosis") == {"steady": times, "ageing": 1}
    assert launched(fleet, "diagnosis") == {"ageing": 1}


def test_the_daemon_finds_nothing_to_launch_until_a_file_arrives(fleet, tick):
    for sensor in (sensors.new_files_sensor, *sensors.FOLLOWING_SURVEILLANCE):
        assert tick(sensor).skip_message == "Nothing is new."
    fleets.rewrite(fleet, "young", years=0.1)
    [request] = tick(sensors.new_files_sensor).run_requests
    assert request.job_name == "surveillance"


def test_a_new_instance_learns_the_plants_without_a_run(fleet, monkeypatch):
    monkeypatch.setenv("PV_FLEET", str(fleet))
    instance = dg.DagsterInstance.ephemeral()
    tick = sensors.new_files_sensor.evaluate_tick(dg.build_sensor_context(instance))
    assert not tick.run_requests
    assert instance.get_dynamic_partitions("plants") == ["steady", "ageing", "young"]


def test_an_unusable_fleet_is_the_sensors_reason_to_skip(fleet, tick):
    (fleet / "fleet.toml").write_text("curency = 'EUR'\n")
    assert "currency" in tick(sensors.new_files_sensor).skip_message


def test_a_fault_is_diagnosed_repaired_and_cleared(run, fleet):
    fleets.rewrite(fleet, "steady", rd_pct_per_year=0.4, steps=(Step(950, size_pct=9),))
    assert run(fleet) == 0
    health = "select top_cause, next_action from fleet_health where plant_id = 'steady'"
    [(cause, action)] = query(fleet, health)
    assert cause == "capacity_loss"
    assert action in ("repair", "inspect")

    repaired = {"years": 3.6, "rd_pct_per_year": 0.4, "steps": (Step(950, 170, size_pct=9),)}
    fleets.rewrite(fleet, "steady", **repaired)
    write_tickets(fleet, "steady", fleets.plant("steady", **repaired).tickets)
    assert run(fleet) == 0
    assert query(fleet, health) == [(None, None)]
    [(cause, first_seen, cleared_on)] = query(
        fleet,
        "select cause, first_seen, cleared_on from diagnoses_history where plant_id = 'steady'",
    )
    assert cause == "capacity_loss"
    assert first_seen < cleared_on


def test_a_failed_run_reaches_the_alert_command(tmp_path, monkeypatch):
    monkeypatch.setenv("PV_FLEET", str(tmp_path / "nowhere"))
    received = tmp_path / "alert.json"
    save = "import sys; open(sys.argv[1], 'w').write(sys.stdin.read())"
    monkeypatch.setenv("PV_ALERT_COMMAND", f'{sys.executable} -c "{save}" {received}')
    instance = dg.DagsterInstance.ephemeral()
    job = defs.resolve_job_def("publication")
    result = job.execute_in_process(instance=instance, raise_on_error=False)
    context = dg.build_run_status_sensor_context(
        "run_failure_alert", result.get_run_failure_event(), instance, result.dagster_run
    )
    alerting.run_failure_alert(context.for_run_failure())
    alert = json.loads(received.read_text())
    assert (alert["job"], alert["run_id"]) == ("publication", result.run_id)
    assert "nowhere is not a folder" in " ".join(alert["errors"])
