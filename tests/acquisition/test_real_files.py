"""Real portals' exports and real tickets."""

import shutil

import polars as pl
import pytest

from pv_pipeline.acquisition.combine import combine
from pv_pipeline.acquisition.files import list_files
from pv_pipeline.acquisition.fleet_toml import read_settings
from pv_pipeline.acquisition.plants import read_plants
from pv_pipeline.acquisition.records import read_tickets
from pv_pipeline.acquisition.sources import read_sources
from pv_pipeline.errors import InputError
from pv_pipeline.settings import Settings
from tests.acquisition.exports import read, remedies


def test_each_export_gives_its_known_energy_and_span(real_data):
    fleet = real_data / "export-fleet"
    expected = {row[0]: row[1:3] for row in pl.read_csv(fleet / "expected.csv").rows()}
    settings = read_settings(fleet)
    for plant in read_plants(fleet):
        files = list_files(fleet / "telemetry" / plant.plant_id)
        channels, _ = combine(read_sources(fleet, files, plant, settings))
        power = pl.concat(c.frame for c in channels if c.signal == "ac_power_kw")
        days = power["timestamp"].dt.convert_time_zone(plant.zone).dt.date()
        energy_kwh, span_days = expected.pop(plant.plant_id)
        found_kwh = (power["value"].clip(0) * power["interval_s"]).sum() / 3600
        assert found_kwh == pytest.approx(energy_kwh, rel=1e-3), plant.plant_id
        assert abs((days.max() - days.min()).days + 1 - span_days) <= 1, plant.plant_id
    assert not expected


def test_a_units_row_that_says_kw_over_watts_is_caught(real_data, tmp_path):
    content = (real_data / "other-exports/alsoenergy_5min.csv").read_bytes()
    with pytest.raises(InputError, match="more than any plant") as error:
        read(tmp_path, content, 'date_order = "mdy"')
    found = read(tmp_path, {}, remedies(error.value)[0])
    rows = content.decode("latin-1").splitlines()[4:]
    watts = sum(float(cell or 0) for row in rows for cell in row.split(",")[-8:])
    assert found.kwh() == pytest.approx(watts / 12 / 1000)


def test_a_wide_export_gives_dc_power_by_tracker(real_data, tmp_path):
    shutil.copytree(
        real_data / "other-exports",
        tmp_path / "telemetry/roof",
        ignore=shutil.ignore_patterns("also*", "4_*"),
        copy_function=shutil.copyfile,
    )
    found = read(tmp_path, {})
    assert len(found.channels) == 64
    assert found.frame("dc_power_kw", "TR 1.1")["value"][143] == 7.595


def test_real_tickets_load_through_a_mapping(real_data):
    settings = Settings(columns={"maintenance": {"plant_id": "randid"}})
    file = real_data / "maintenance/example_om_survival_analysis_data.csv"
    tickets = read_tickets(real_data, file, {}, settings)
    assert (tickets["start"].count(), tickets["plant_id"].n_unique()) == (51_933, 876)
    assert (tickets["component"] == "inverter").sum() == 17_166
