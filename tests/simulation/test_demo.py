import polars as pl
import pytest

from pv_pipeline.acquisition.combine import combine
from pv_pipeline.acquisition.files import list_files
from pv_pipeline.acquisition.fleet_toml import read_settings
from pv_pipeline.acquisition.plants import read_plants
from pv_pipeline.acquisition.records import read_components, read_module_tests, read_tickets
from pv_pipeline.acquisition.sources import read_sources
from pv_pipeline.simulation.demo import STORIES, write_demo
from pv_pipeline.simulation.simulate import simulate


@pytest.fixture(scope="module")
def fleet(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    write_demo(folder)
    return folder


@pytest.mark.parametrize("plant_id", ["healthy", "fast-ageing", "dead-inverter"])
def test_parquet_mapped_and_long_files_read_back_as_they_were_simulated(fleet, plant_id):
    seed, story = next(pair for pair in enumerate(STORIES) if pair[1].plant_id == plant_id)
    simulated = simulate(story, seed)
    assert simulated.plant in read_plants(fleet)
    files = list_files(fleet / "telemetry" / plant_id)
    channels, _ = combine(read_sources(fleet, files, simulated.plant, read_settings(fleet)))
    assert {channel.signal for channel in channels} == {"ac_power_kw", *story.signals}
    power = pl.concat(channel.frame for channel in channels if channel.signal == "ac_power_kw")
    logged_kwh = simulated.truth.daily.filter(logged=1)["delivered_kwh"].sum()
    read_kwh = (power["value"] * power["interval_s"]).sum() / 3600
    assert read_kwh == pytest.approx(logged_kwh, rel=1e-4)


def test_it_has_every_other_kind_of_input(fleet):
    context = {plant.plant_id: plant for plant in read_plants(fleet)}, read_settings(fleet)
    tickets = pl.concat(read_tickets(fleet, f, *context) for f in list_files(fleet / "maintenance"))
    assert set(tickets["type"]) == {"corrective", "preventive", "cleaning"}
    assert read_components(fleet, fleet / "components.csv", *context)["component"].n_unique() == 9
    (flash_tests,) = list_files(fleet / "module_tests")
    assert read_module_tests(fleet, flash_tests, *context)["module_id"].n_unique() == 3
    assert len({image.parent for image in list_files(fleet / "images")}) == 2
