from dataclasses import replace
from datetime import timedelta

import numpy as np
import polars as pl
import pytest

from pv_pipeline.plant import Plant
from pv_pipeline.settings import PrognosisSettings, Settings
from pv_pipeline.simulation.modules import SimulatedModule, simulate_module_tests
from pv_pipeline.state_detection.module_tests import module_records
from pv_pipeline.state_detection.voc import voc_alarms
from tests.state_detection.findings import START, flash_tests, tables_of, ticket

PLANT = Plant("p")


def alarms(voc_v, settings=None):
    tests = flash_tests(np.full(len(voc_v), 100.0), voc_v=np.array(voc_v, dtype=float))
    return voc_alarms(PLANT, settings or Settings(), tables_of(module_tests=tests)).to_dicts()


def test_power_and_voltage_are_corrected_with_the_plants_coefficients():
    tests = flash_tests([72.0], voc_v=18.8, irradiance_wm2=800.0, module_temp_c=45.0)
    plant = Plant("p", gamma_pct_per_c=-0.5, beta_voc_pct_per_c=-0.25)
    (record,) = module_records(plant, tables_of(module_tests=tests))
    assert record.pmax_w[0] == pytest.approx(100.0)
    assert record.voc_v[0] == pytest.approx(20.0, abs=0.02)


def test_repeats_merge_and_unusable_tests_are_counted():
    tests = flash_tests([100.0, 99.0, -9999.0, 5.0], irradiance_wm2=[None, 1000.0, 1000.0, 50.0])
    (record,) = module_records(PLANT, tables_of(module_tests=pl.concat([tests, tests[:2]])[::-1]))
    np.testing.assert_array_equal(record.pmax_w, [100, 99, np.nan, np.nan])
    assert record.tests_left_out == 2


def test_repowering_restarts_only_the_modules_that_it_replaced():
    tests = pl.concat(
        [
            flash_tests([90.0, 89, 88, 100, 99], module_id="replaced"),
            flash_tests([90.0, 89, 88, 87, 86], module_id="kept"),
            flash_tests([90.0, 89, 88], module_id="removed"),
        ]
    )
    tables = tables_of(module_tests=tests, tickets=[ticket(START + timedelta(120), "repowering")])
    counts = {record.module_id: len(record.dates) for record in module_records(PLANT, tables)}
    assert counts == {"kept": 5, "replaced": 2}


def test_the_alarm_starts_when_the_rms_drift_reaches_the_threshold():
    # The RMS of 0, 0.1, ... 0.1 k first reaches 1 at k = 18.
    (alarm,) = alarms(22.84 - 0.1 * np.arange(25))
    assert alarm["start_date"] == START + timedelta(50 * 18)
    assert (alarm["end_date"], alarm["module_id"]) == (None, "M1")
    assert alarm["size_pct"] == pytest.approx(100 * 2.4 / 22.84)
    lenient = Settings(prognosis=PrognosisSettings(voc_alarm_v=2.0))
    assert alarms(22.84 - 0.1 * np.arange(25), lenient) == []


def test_a_shorted_diode_alarms_at_once_and_its_repair_ends_the_alarm():
    (alarm,) = alarms([22.8] * 80 + [15.2])
    assert alarm["start_date"] == START + timedelta(50 * 80)
    (alarm,) = alarms([22.8] * 5 + [15.2] * 3 + [22.7] * 2)
    assert alarm["end_date"] == START + timedelta(50 * 7)


@pytest.mark.parametrize("place", [0, 3, 7])
def test_a_mistyped_voltage_is_no_alarm(place):
    voc_v = [22.8] * 8
    voc_v[place] = 228.0
    assert alarms(voc_v) == []


def test_a_hot_day_is_no_alarm_but_ageing_out_of_doors_is():
    sound = SimulatedModule(voc_loss_share=0)
    for module, expected in ((sound, 0), (replace(sound, voc_loss_share=0.7), 1)):
        tests = simulate_module_tests(module, start=START, years=10, seed=1, outdoors=True)
        assert voc_alarms(PLANT, Settings(), tables_of(module_tests=tests)).height == expected
