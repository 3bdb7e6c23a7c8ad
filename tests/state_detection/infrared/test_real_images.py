import csv

import numpy as np
import pytest

from pv_pipeline.acquisition.files import list_files
from pv_pipeline.plant import Plant
from pv_pipeline.settings import InfraredSettings, Settings
from pv_pipeline.state_detection.infrared.classifier import WEIGHTS, classify
from pv_pipeline.state_detection.infrared.image import analyse_image
from pv_pipeline.state_detection.infrared.inspection import analyse_inspections
from pv_pipeline.state_detection.infrared.reading import read_thermogram
from tests.state_detection.infrared.scenes import flagged, modules_at
from training.infrared_crops import read_splits

SETTINGS = InfraredSettings()


def rows_of(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def test_temperatures_match_another_decoder(real_data):
    for row in rows_of(real_data / "ir-frames" / "temperatures.csv"):
        celsius = read_thermogram(real_data / "ir-frames" / row.pop("file"), SETTINGS).values
        expected = [float(value) for value in row.values()]
        assert np.percentile(celsius, [0, 50, 100]) == pytest.approx(expected, abs=0.1)


def test_labelled_frames(real_data):
    for label in rows_of(real_data / "ir-frames" / "labels.csv"):
        result = analyse_image(real_data / "ir-frames" / label["file"], SETTINGS)
        there = modules_at(result, int(label["x_px"]), int(label["y_px"]))
        assert there, label
        assert any(row in flagged(result) for row in there) != ("glint" in label["what"]), label
        if count := label["whole_modules_about"]:
            assert len(result.modules) == pytest.approx(int(count), rel=0.15), label
        # The second module of the close-up has a warm cell too, which is not labelled.
        assert len(flagged(result)) - 1 <= max(0.05 * len(result.modules), 1), label


def test_frames_without_modules_yield_none(real_data):
    paths = list_files(real_data / "ir-frames" / "no-modules")
    assert [len(analyse_image(path, SETTINGS).modules) for path in paths] == [0] * 4


def test_high_and_oblique_frames_are_unusable(real_data):
    for name, cause in (("high-altitude", "too coarse"), ("oblique", "too oblique")):
        image = analyse_image(list_files(real_data / "ir-frames" / name)[0], SETTINGS).image
        assert (image["status"], image["reason"][: len(cause)]) == ("unusable", cause)


def test_the_patchwork_in_four_frames_is_one_finding(real_data, tmp_path):
    files = []
    for number in range(397, 401):
        files.append(tmp_path / "2020-08-24" / f"DJI_{number}_T.JPG")
        files[-1].parent.mkdir(exist_ok=True)
        files[-1].write_bytes((real_data / "ir-frames/xt2-flight" / files[-1].name).read_bytes())
    tables, _ = analyse_inspections(
        tmp_path, files, Plant("a"), Settings(), cache=tmp_path / "c", output=tmp_path / "o"
    )
    assert tables["ir_findings"].select("sightings", "defect_class").rows() == [(4, "cell_multi")]


def test_the_shipped_weights_know_held_out_crops(real_data):
    splits = read_splits(real_data / "ir-modules")
    trained_on = {grey.tobytes() for grey in splits["train"].grey}
    grey, labels = splits["test"].grey[::4], splits["test"].labels[::4]
    assert not any(crop.tobytes() in trained_on for crop in grey)
    assert np.mean(classify(grey).argmax(axis=1) == labels) > 0.8
    assert WEIGHTS.stat().st_size < 5_000_000
