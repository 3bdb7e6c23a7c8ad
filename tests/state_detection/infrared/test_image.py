import cv2
import numpy as np
import pytest
from PIL import Image

from pv_pipeline.settings import InfraredSettings
from pv_pipeline.state_detection.infrared.image import analyse_image
from pv_pipeline.state_detection.infrared.masks import smooth
from pv_pipeline.state_detection.infrared.verdicts import severity
from tests.state_detection.infrared.scenes import Scene, flagged


@pytest.mark.parametrize("kind", ["gaussian", "average", "ideal"])
def test_hot_area_and_rise_are_recovered_and_set_the_verdict(tmp_path, kind):
    scene = Scene()
    scene.module(0, 1)[30:42, 10:22] += 5
    scene.module(1, 4)[30:50, 20:36] += 5
    result = scene.analyse(tmp_path, filter=kind)
    small, large = scene.row_of(result, 0, 1), scene.row_of(result, 1, 4)
    assert flagged(result) == [small, large]
    assert (small["verdict"], large["verdict"]) == ("watch", "faulty")
    assert small["hot_area_pct"] == pytest.approx(100 * 144 / 3840, abs=0.7)
    assert large["hot_area_pct"] == pytest.approx(100 * 320 / 3840, abs=1.0)
    assert large["delta_t_k"] == pytest.approx(5, abs=0.4)


def test_the_area_limits_are_settings(tmp_path):
    scene = Scene()
    scene.module(1, 4)[30:50, 20:36] += 5
    (module,) = flagged(scene.analyse(tmp_path, faulty_area_pct=12.0))
    assert module["verdict"] == "watch"


def test_filters_remove_noise_and_keep_the_level():
    noise = np.random.default_rng(0).normal(7, 1, (4, 40, 24))
    smoothed = [smooth(noise, kind) for kind in ("gaussian", "average", "ideal")]
    assert [crops.mean() for crops in smoothed] == pytest.approx([noise.mean()] * 3, abs=0.01)
    # White noise keeps the root mean square of each filter's response.
    assert [crops.std() for crops in smoothed] == pytest.approx([0.45, 0.46, 0.5], abs=0.04)


@pytest.mark.parametrize("at", [np.s_[40:48, 16:24], np.s_[1:9, 1:9], np.s_[2:10, 20:28]])
def test_a_single_very_hot_cell_is_faulty_wherever_it_is(tmp_path, at):
    scene = Scene()
    scene.module(1, 2)[at] += 30
    (module,) = flagged(scene.analyse(tmp_path))
    assert module["verdict"] == "faulty"
    assert module["defect_class"] != "soiling"
    assert module["hot_area_pct"] < 3
    assert module["delta_t_k"] == pytest.approx(30, rel=0.1)


def test_substrings_modules_and_strings_are_told_apart(tmp_path):
    scene = Scene(4, 10)
    scene.module(0, 1)[:, :16] += 4
    scene.module(0, 5)[:, :32] += 4
    scene.module(1, 8)[:] += 4
    for column in range(10):
        scene.module(3, column)[:] += 3
    found = flagged(scene.analyse(tmp_path))
    assert [row["defect_class"] for row in found] == ["diode", "diode_multi"] + [
        "offline_module"
    ] * 11
    assert [row["delta_t_k"] for row in found] == pytest.approx([4] * 3 + [3] * 10, abs=0.5)


def test_junction_boxes_glint_and_a_gradient_are_no_defects(tmp_path):
    scene = Scene()
    for row, column in [(0, 0), (2, 6)]:
        scene.module(row, column)[3:13, 18:31] += 4
    y, x = np.mgrid[:512, :640]
    glint_x, glint_y = np.add(scene.corner(1, 3), (8, 20))
    scene.celsius += 9 * np.exp(-((x - glint_x) ** 2 + (y - glint_y) ** 2) / 900) + x / 100
    result = scene.analyse(tmp_path)
    assert len(result.modules) == 24
    assert flagged(result) == []
    assert scene.row_of(result, 0, 0)["reason"] == "junction box"
    assert scene.row_of(result, 1, 3)["reason"] == "sun glint"


def test_a_coarse_frame_says_so_and_judges_nothing(tmp_path):
    result = Scene(6, 12, size=(11, 20), gap=1).analyse(tmp_path)
    assert result.image["status"] == "unusable"
    assert result.image["reason"].startswith("too coarse")
    assert {row.get("verdict") for row in result.modules} == {None}


@pytest.mark.parametrize("lying", [False, True])
def test_a_small_image_is_one_module(tmp_path, lying):
    grey = np.random.default_rng(1).normal(150, 1, (40, 24))
    grey[22:26, 8:12] += 90
    grey = cv2.GaussianBlur(grey, (0, 0), 0.8).astype(np.uint8)
    Image.fromarray(grey.T if lying else grey).save(tmp_path / "crop.png")
    (module,) = analyse_image(tmp_path / "crop.png", InfraredSettings()).modules
    assert (module["width_px"], module["height_px"]) == ((40, 24) if lying else (24, 40))
    assert module["verdict"] != "healthy"
    assert module["delta_t_k"] is None


@pytest.mark.parametrize("shape", [(1, 1), (8, 8), (9, 900), (33, 2000), (70, 70)])
def test_noise_of_any_shape_is_not_a_frame_of_modules(tmp_path, shape):
    noise = np.random.default_rng(2).integers(0, 255, shape, np.uint8)
    Image.fromarray(noise).save(tmp_path / "noise.png")
    assert len(analyse_image(tmp_path / "noise.png", InfraredSettings()).modules) == (
        shape == (8, 8)
    )


@pytest.mark.parametrize(
    ("rise_k", "area_pct", "expected"),
    [
        (5, 2, "monitor"),
        (12, 2, "repair"),
        (41, 2, "safety"),
        (3, 33, "repair"),
        (1.6, 33, "monitor"),
    ],
)
def test_severity_depends_on_what_is_warm(rise_k, area_pct, expected):
    assert severity(rise_k, area_pct) == expected


@pytest.mark.parametrize("rise_k", [4, 25])
@pytest.mark.parametrize("third", [0, 1])
@pytest.mark.parametrize("column", [0, 4])
def test_a_hot_substring_does_not_hide_its_module(tmp_path, rise_k, third, column):
    scene = Scene(1, 9, gap=1)
    scene.module(0, column)[1:-1, 1 + 15 * third : 17 + 15 * third] += rise_k
    result = scene.analyse(tmp_path)
    assert len(result.modules) == 9
    assert flagged(result) == [scene.row_of(result, 0, column)]
    assert flagged(result)[0]["defect_class"] == "diode"


def test_a_patchwork_at_the_end_of_a_row_is_found(tmp_path):
    scene = Scene(1, 9, gap=1)
    cells = np.random.default_rng(3).choice([0, 0, 8, 15], (10, 6))
    scene.module(0, 8)[1:-1, 1:-1] += np.kron(cells, np.ones((8, 8)))[1:-1, 1:-1]
    (module,) = flagged(scene.analyse(tmp_path))
    assert (module["verdict"], module["defect_class"]) == ("faulty", "cell_multi")
