import subprocess
import sys
from datetime import date, timedelta, timezone

import polars as pl
import pytest

import pv_pipeline
from pv_pipeline.errors import InputError
from pv_pipeline.simulation.export import write_telemetry
from pv_pipeline.simulation.scenario import Scenario
from pv_pipeline.simulation.simulate import simulate

SITE = {"dc_kw": 100, "timezone": "Etc/GMT+5", "latitude": 36.1, "longitude": -79.95}


@pytest.fixture(scope="module")
def frame(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fleet")
    write_telemetry(folder, simulate(Scenario(years=3, step_minutes=60), 0), "parquet")
    return pl.read_parquet(next(folder.rglob("*.parquet")))


def test_polars_and_pandas_frames_give_the_planted_rate(frame):
    found = pv_pipeline.estimate_degradation(frame, **SITE)
    assert found.rd_low_pct_per_year < 0.6 < found.rd_high_pct_per_year < 1.0
    assert (found.status, found.soiling_loss_pct, found.daily.height) == ("ok", 0, 1096)
    assert found.events.is_empty()
    assert any("gamma" in note for note in found.notes)

    indexed = frame.to_pandas().set_index("timestamp").rename_axis(None)
    for zone in (timezone(timedelta(hours=-5)), "Etc/GMT+5"):
        renamed = indexed.tz_localize(zone).rename(columns={"poa_wm2": "Sensor 7"})
        other = pv_pipeline.estimate_degradation(renamed, columns={"poa_wm2": "Sensor 7"}, **SITE)
        assert other.rd_pct_per_year == pytest.approx(found.rd_pct_per_year)


def test_too_little_data_is_a_result(frame):
    found = pv_pipeline.estimate_degradation(frame, repowerings=[date(2020, 1, 1)], **SITE)
    assert (found.status, found.rd_pct_per_year) == ("insufficient_data", None)
    assert "since the repowering on 2020-01-01" in found.reason
    assert pv_pipeline.estimate_degradation(frame.clear()).daily.is_empty()


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ({"latitude": 120}, "latitude"),
        ({"timezone": "Europe/Berln"}, "Europe/Berln"),
        ({"cleanings": ["soon"]}, "soon"),
    ],
)
def test_unusable_arguments_are_named(frame, arguments, named):
    with pytest.raises(InputError, match=named):
        pv_pipeline.estimate_degradation(frame, **arguments)


def test_only_frames_are_taken():
    with pytest.raises(InputError, match="not list"):
        pv_pipeline.estimate_degradation([1, 2])


def test_importing_the_package_loads_no_library():
    code = "import sys, pv_pipeline; sys.exit('polars' in sys.modules or 'numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
