"""plants.csv, fleet.toml and the templates."""

import re
import unicodedata
from dataclasses import fields

import pytest

from pv_pipeline.acquisition import plants
from pv_pipeline.acquisition.fleet_toml import read_settings
from pv_pipeline.acquisition.plants import read_plants
from pv_pipeline.acquisition.template import settings_template, write_templates
from pv_pipeline.errors import FleetError, InputError
from pv_pipeline.plant import Plant
from pv_pipeline.settings import Settings
from tests.acquisition.exports import as_text, as_xlsx, put


def plants_of(fleet, content):
    put(fleet / "plants.csv", content)
    return read_plants(fleet)


def settings_of(fleet, text):
    put(fleet / "fleet.toml", text)
    return read_settings(fleet)


def test_every_field_of_a_plant_is_a_column():
    assert list(plants.FORM.synonyms) == [field.name for field in fields(Plant)]


def test_ids_stay_as_they_are_written(tmp_path):
    ids = [
        "A",
        "007",
        "7",
        "1.10",
        "roof a",
        "Süd",
        'O\'Neil "2"',
        "a,b",
        "屋根",
        "NA",
        "#1",
        "1e5",
    ]
    assert [p.plant_id for p in plants_of(tmp_path, as_text([["plant_id"], *zip(ids)]))] == ids
    decomposed = unicodedata.normalize("NFD", "plant_id\nSüd\n")
    assert plants_of(tmp_path, decomposed)[0].plant_id == "Süd"


def test_everyday_words_and_units(tmp_path):
    text = (
        "Plant ID,DC kW (MW),ac_kw,Time zone,Tracking,Technology,Warranty end pct,Owner\n"
        "a,1.5,900 kW,europe/berlin,Single-axis,CdTe,80%,Ann\n"
        "b,0.002,2000 W,UTC+8,None,Monocrystalline,,\n"
    )
    assert plants_of(tmp_path, text) == [
        Plant("a", dc_kw=1500, ac_kw=900, timezone="Europe/Berlin", tracking="single_axis",
              technology="thin-film", warranty_end_pct=80),
        Plant("b", dc_kw=2, ac_kw=2, timezone="Etc/GMT-8", tracking="fixed", technology="mono-si"),
    ]  # fmt: skip


def test_a_workbook_may_stand_in_for_plants_csv(tmp_path):
    put(tmp_path / "Plants.xlsx", as_xlsx(List=[["plant_id", "dc_kw"], [12, 1.153]]))
    assert read_plants(tmp_path) == [Plant("12", dc_kw=1.153)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "line 1: the file is empty"),
        ("name,dc_kw\nBarn,3", "line 1: no column is plant_id"),
        ("plant_id,dc_kw\na,3\n,4", "line 3: plant_id is blank"),
        ("plant_id\na\n\nb\na", 'line 5: plant_id "a" is also on line 2'),
        *(
            (f"plant_id\n{name}", "line 2: .* folder")
            for name in ("..", "../x", "/etc", "a\\b", "C:x")
        ),
        ('plant_id,name,dc_kw\na,"two\nlines",3\nb,,big', 'line 4: dc_kw is "big"'),
        ("plant_id,dc_kw\na,-3", "line 2: dc_kw .* above 0"),
        ("plant_id,dc_kw\na,3,5", "line 2: 3 cells"),
        ("plant_id,name\na,Barn,east", "line 2: 3 cells"),
        ("plant_id,latitude\na,120", "line 2: latitude"),
        ("plant_id,lattitude\na,12", "Did you mean latitude"),
        ("plant_id,dc_kw,dc_kw\na,1,2", "are each dc_kw"),
        ("plant_id,gamma_pct_per_c\na,-0.004", "line 2: .* per cent"),
        ("plant_id,availability_guarantee_pct\na,0.98", "line 2: .* per cent"),
        ("plant_id,timezone\na,Europe/Berln", "line 2: .* Did you mean Europe/Berlin"),
        ("plant_id,tracking\na,dual axis tracker", "line 2: tracking"),
        ("plant_id,commissioned\na,spring", "line 2: commissioned"),
        ("plant_id,commissioned\na,01/02/2020", "line 2: the date may be 2020-02-01"),
        ("plant_id,observed_from,observed_to\na,2020-02-02,2020-01-01", "line 2: observed_to"),
        ("plant_id,soiling_reference\na,panl\npanel,", "line 2: .* Did you mean panel"),
        ("plant_id,soiling_reference\na,a", "line 2: .* itself"),
        ("plant_id,soiling_reference\na,b\nb,c\nc,", "line 2: .* of its own"),
    ],
)
def test_an_unusable_plants_csv_gives_the_line_and_the_cause(tmp_path, text, message):
    with pytest.raises(FleetError, match=rf"^plants\.csv.*{message}"):
        plants_of(tmp_path, text)


def test_a_missing_plants_csv_points_to_init(tmp_path):
    with pytest.raises(FleetError, match="pv-pipeline init"):
        read_plants(tmp_path)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("currency = EUR", "line 1: Invalid value"),
        (
            "\n[degradation]\nthreshold_pct_per_yr = 2",
            "line 3: .* Did you mean threshold_pct_per_year",
        ),
        ("[degredation]", "line 1: .* Did you mean degradation"),
        ('[soiling]\ncurrency = "EUR"', "line 2: .* above the first section"),
        ("warning_pct = 90", r"line 1: .* under \[prognosis\]"),
        ('[soiling]\nthreshold_pct = "2"', "line 2: soiling.threshold_pct is '2'"),
        ("[soiling]\nthreshold_pct = -1", "line 2: .* greater than or equal to 0"),
        ("[prognosis]\nwarning_pct = 70", "line 1: .* below end_of_life_pct"),
        ('[columns]\nac_power_w = "P"', "line 2: .* section"),
        ('[columns."a.b"]\n\nac_powr_w = "P"', "line 3: .* Did you mean ac_power_w"),
        ("[columns.a]\nac_power_w = 3", "line 2: .* text"),
        ('[columns.a]\nstamp = "middle"', 'line 2: stamp must be "start" or "end"'),
        ('[columns.a]\ntimezone = "Mars"', "line 2: .* not a time zone"),
        ('[columns.a]\nencoding = "zip"', "line 2: .* not an encoding"),
        ('[columns.maintenance]\nac_power_w = "P"', "line 2: ac_power_w is not a key"),
        ('[columns.maintenance]\ntypes = { x = "urgent" }', "line 2: .* not one of corrective"),
    ],
)
def test_an_unusable_fleet_toml_gives_the_line_and_the_cause(tmp_path, text, message):
    with pytest.raises(FleetError, match=rf"^fleet\.toml, {message}"):
        settings_of(tmp_path, text)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_fleet_toml_as_windows_saves_it(tmp_path, encoding):
    text = "currency\xa0= “€”\r\n[soiling]\r\nthreshold_pct = 3\r\n"
    settings = settings_of(tmp_path, text.encode(encoding))
    assert (settings.currency, settings.soiling.threshold_pct) == ("€", 3)


def test_the_template_without_its_comment_marks_gives_the_defaults(tmp_path):
    text = re.sub(r"(?m)^# (?=\[|\w+ = )", "", settings_template())
    settings = settings_of(tmp_path, text)
    assert settings.columns.keys() == {"roof-a", "maintenance"}
    assert settings.model_copy(update={"columns": {}}) == Settings()
    assert "threshold_pct_per_year = 1.0" in text


def test_templates_can_be_added_to_and_never_replace_a_file(tmp_path):
    put(tmp_path / "fleet.toml", "currency = 'kr'")
    written = write_templates(tmp_path)
    assert tmp_path / "fleet.toml" not in written and read_plants(tmp_path) == []
    with (tmp_path / "plants.csv").open("a") as file:
        file.write("roof,Barn,12.5\n")
    assert write_templates(tmp_path) == []
    assert read_plants(tmp_path) == [Plant("roof", "Barn", 12.5)]
    assert read_settings(tmp_path).currency == "kr"


@pytest.mark.parametrize(
    "wrong",
    [{"latitude": 120}, {"gamma_pct_per_c": -0.004}, {"timezone": "Mars"}, {"tracking": "yes"}],
)
def test_a_plant_made_in_code_is_held_to_the_same_rules(wrong):
    plants.check_plant(Plant("a", dc_kw=3, timezone="UTC", tracking="single_axis"))
    with pytest.raises(InputError, match=next(iter(wrong))):
        plants.check_plant(Plant("a", **wrong))
