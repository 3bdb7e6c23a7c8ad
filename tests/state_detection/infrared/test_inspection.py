import json
from datetime import UTC, date, datetime, timedelta

import polars as pl
import pytest
from PIL import Image

from pv_pipeline.acquisition.files import list_files
from pv_pipeline.plant import Plant
from pv_pipeline.settings import InfraredSettings, Settings
from pv_pipeline.simulation.thermal import DEFECTS, Defect, module_position, write_flight
from pv_pipeline.state_detection.infrared.inspection import analyse_inspections
from pv_pipeline.state_detection.infrared.sunlight import Sunlight
from pv_pipeline.state_detection.infrared.tables import TABLES

SITE = {"latitude": -33.5, "longitude": -70.5}
FIRST, SECOND, ELSEWHERE = date(2023, 1, 10), date(2024, 1, 10), date(2025, 1, 10)
DEFAULTS = Settings()


def analyse(root, settings=DEFAULTS, **options):
    plant = Plant("a", timezone="America/Santiago")
    files = list_files(root / "images")
    folders = {"cache": root / "cache", "output": root / "output"}
    return analyse_inspections(root / "images", files, plant, settings, **folders, **options)


def sunshine(levels):
    """An hour from local noon, which is 15:00 UTC, on each day."""
    rows = [
        (datetime(day.year, day.month, day.day, 15, tzinfo=UTC) + timedelta(minutes=minute), level)
        for day, level in levels.items()
        for minute in range(0, 60, 15)
    ]
    return pl.DataFrame(rows, ["timestamp", "irradiance_wm2"], orient="row")


@pytest.fixture(scope="module")
def flown(tmp_path_factory):
    root = tmp_path_factory.mktemp("flown")
    later = [DEFECTS[0], Defect(1, 13, "cell", 42), Defect(2, 5, "diode_multi", 4)]
    flights = {
        FIRST: SITE,
        SECOND: {**SITE, "defects": later, "frames": 2, "seed": 1},
        ELSEWHERE: {**SITE, "latitude": -33.501, "defects": [], "frames": 1},
    }
    for day, options in flights.items():
        noon = datetime(day.year, day.month, day.day, 12, 20)
        write_flight(root / "images" / str(day), taken=noon, **options)
    return root, *analyse(
        root, irradiance=sunshine({FIRST: 800.0, SECOND: 800.0, ELSEWHERE: 450.0})
    )


def finding_at(tables, day, row, column):
    latitude, longitude = module_position(row, column, **SITE)
    # About a metre.
    near = pl.all_horizontal(
        (pl.col("latitude") - latitude).abs() < 1e-5, (pl.col("longitude") - longitude).abs() < 1e-5
    )
    return tables["ir_findings"].row(
        by_predicate=near & (pl.col("inspection_date") == day), named=True
    )


def test_each_planted_defect_is_one_finding_in_its_place(flown):
    _, tables, _ = flown
    assert tables["ir_findings"].filter(inspection_date=FIRST).height == len(DEFECTS)
    for defect in DEFECTS:
        found = finding_at(tables, FIRST, defect.row, defect.column)
        views = tables["ir_modules"].filter(finding_id=found["finding_id"], inspection_date=FIRST)
        assert found["sightings"] == views["file"].n_unique() > 1
        assert found["delta_t_k"] == pytest.approx(defect.rise_k, rel=0.12)
        assert found["delta_t_1000_k"] == pytest.approx(found["delta_t_k"] / 0.8)
        assert (found["verdict"], found["severity"], found["history"]) == (
            "faulty",
            "repair",
            "new",
        )


def test_history_follows_each_defect(flown):
    _, tables, _ = flown
    for at, history in {(0, 7): "confirmed", (1, 13): "worse", (2, 10): "gone"}.items():
        found = finding_at(tables, SECOND, *at)
        assert found["history"] == history
        assert found["finding_id"] == finding_at(tables, FIRST, *at)["finding_id"]
    assert finding_at(tables, SECOND, 2, 5)["history"] == "new"
    assert finding_at(tables, SECOND, 1, 13)["severity"] == "safety"


def test_a_place_not_flown_again_is_not_gone(flown):
    _, tables, _ = flown
    assert tables["ir_findings"].filter(history="gone").height == 1
    assert tables["ir_findings"].filter(inspection_date=ELSEWHERE).is_empty()


def test_weak_light_is_noted(flown):
    _, tables, notes = flown
    assert tables["ir_inspections"]["low_irradiance"].to_list() == [False, False, True]
    (note,) = notes
    assert "2025-01-10" in note and "600 W/m²" in note


def test_tables_keep_their_grain_and_the_crew_gets_pictures_and_a_map(flown):
    root, tables, _ = flown
    for table in TABLES:
        assert tables[table.name].schema == table.schema
        assert not tables[table.name].select(table.key).is_duplicated().any()
    found = finding_at(tables, FIRST, 0, 7)
    with Image.open(root / "output" / found["annotated_image"]) as picture:
        assert picture.size == (960, 768)
    layer = json.loads((root / "output" / tables["ir_inspections"]["geojson"][0]).read_text())
    points = [feature["geometry"]["coordinates"] for feature in layer["features"]]
    assert [found["longitude"], found["latitude"]] in points


def test_only_new_or_changed_images_are_analysed_and_old_output_goes(tmp_path):
    folder = tmp_path / "images" / "2024-05-01"
    folder.mkdir(parents=True)
    analysed = []

    def run(settings=DEFAULTS):
        def counting(function, tasks):
            analysed.extend(task.source.name for task in tasks)
            return map(function, tasks)

        analysed.clear()
        return analyse(tmp_path, settings, map_tasks=counting)[0]

    crop = Image.linear_gradient("L").resize((24, 40))
    crop.save(folder / "a.png")
    first = run()
    assert run()["ir_modules"].equals(first["ir_modules"]) and analysed == []
    crop.save(folder / "b.png")
    run()
    assert analysed == ["b.png"]
    (folder / "b.png").unlink()
    run(Settings(infrared=InfraredSettings(filter="ideal")))
    assert analysed == ["a.png"]
    assert len(list(tmp_path.glob("output/*/*.jpg"))) == len(list(tmp_path.glob("cache/*"))) == 1


def test_broken_and_stray_files_are_named_and_skipped(tmp_path):
    for name in ("2024-05-01/card/broken.jpg", "2024-05-01/log.txt", "may/a.jpg", "b.jpg"):
        (tmp_path / "images" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "images" / name).write_text("not a picture")
    tables, notes = analyse(tmp_path)
    assert tables["ir_images"].select("file", "status").rows() == [("card/broken.jpg", "failed")]
    assert tables["ir_inspections"]["affected_pct"].to_list() == [None]
    assert [note.split("such as ")[1] for note in notes] == [
        "b.jpg.",
        "2024-05-01/log.txt.",
        "card/broken.jpg.",
    ]
    assert analyse(tmp_path / "nothing") == ({}, [])


@pytest.mark.parametrize(
    ("stamp", "expected"),
    [
        ("2023-01-10T12:20:00", 800.0),
        ("2023-01-10T15:20:00+00:00", 800.0),
        ("2023-01-10T15:20:00", None),
        ("2024-01-10T12:20:00", None),
        (None, None),
    ],
)
def test_irradiance_needs_a_believable_clock_and_a_reading_near_it(stamp, expected):
    light = Sunlight(sunshine({FIRST: 800.0, SECOND: 900.0}), FIRST, "America/Santiago")
    assert light.at(stamp) == expected
