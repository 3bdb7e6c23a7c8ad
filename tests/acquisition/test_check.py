import pytest

from pv_pipeline.acquisition.template import write_templates
from pv_pipeline.cli.check import check
from pv_pipeline.errors import FleetError
from tests.acquisition.exports import clean_csv, kwh, lines, put, sunny


@pytest.fixture
def fleet(tmp_path):
    put(tmp_path / "plants.csv", "plant_id,timezone,owner\n[b]roof,Europe/Berlin,Ann\nbare,,\n")
    export = lines("Date/Time;PV (W);Load (W)", sunny(), lambda r: f"{r.time};{r.kw * 1e3:.0f};400")
    put(tmp_path / "telemetry/[b]roof/may.csv", export.encode("utf-16"))
    put(tmp_path / "maintenance/log.csv", "site,start,type\nbare,2024-01-02,Repair\nmill,soon,\n")
    return tmp_path


def test_it_says_how_each_file_is_read_and_writes_nothing(fleet, capsys):
    before = sorted(fleet.rglob("*"))
    assert check(fleet) == 0
    said = capsys.readouterr().out
    for fact in (
        "telemetry/[b]roof/may.csv",
        "UTF-16, semicolons",
        '"PV (W)" as ac_power_w',
        '"Load (W)": not production or weather',
        "30 min",
        "Europe/Berlin",
        f"2024-05-11 to 2024-05-14; {kwh(sunny()):.1f} kWh",
        "needs two years of data (it has 4 days)",
        "performance ratio: needs irradiance",
        '1 rows name no listed plant: "mill"',
        "no usable start: line 3",
        '"Repair" as corrective',
    ):
        assert fact in said
    assert "yes      observed reliability" in said.partition("Plant bare")[2]
    assert sorted(fleet.rglob("*")) == before


def test_two_years_are_enough_for_a_rate(fleet, capsys):
    put(fleet / "telemetry/bare/a.csv", clean_csv(sunny(days=730, minutes=180)))
    check(fleet)
    assert "yes      degradation rate" in capsys.readouterr().out.partition("Plant bare")[2]


def test_a_doubt_fails_its_plant_with_lines_to_copy_and_the_rest_is_still_shown(fleet, capsys):
    put(fleet / "telemetry/bare/a.csv", clean_csv(sunny()).replace("ac_power_kw", "Power"))
    put(fleet / "telemetry/bear/a.csv", "")
    assert check(fleet) == 1
    said = capsys.readouterr().out
    assert '\n[columns.bare]\nac_power_w = "Power"' in said
    assert "Cannot be read: bare." in said and "30 min" in said
    assert "telemetry/bear is not read" in said


def test_an_unusable_list_of_plants_stops_it(fleet):
    put(fleet / "plants.csv", "plant_id\n../x\n")
    with pytest.raises(FleetError):
        check(fleet)


def test_a_new_folder_checks_cleanly(tmp_path, capsys):
    write_templates(tmp_path)
    assert check(tmp_path) == 0
    assert "lists no plants yet" in capsys.readouterr().out
