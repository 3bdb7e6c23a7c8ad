import numpy as np
import pytest

from pv_pipeline.state_detection.infrared.modules import find_modules
from tests.state_detection.infrared.scenes import Scene

SCENES = {
    "upright": lambda: Scene(),
    "turned": lambda: Scene().turn(33),
    "in perspective": lambda: Scene().turn(-8, tilt=0.35),
    "lying": lambda: Scene(5, 5, size=(80, 48)),
    "colder than the ground": lambda: Scene(ground=55).turn(5),
    "apart, on warmer ground": lambda: Scene(gap=14, ground=55),
    "apart, on colder ground": lambda: Scene(gap=14),
    "cells showing": lambda: Scene(2, 5, size=(90, 150), cell_lines=1.0),
    "hundreds": lambda: Scene(13, 26, size=(19, 32), gap=2),
    "two, close up": lambda: Scene(1, 2, size=(180, 300), gap=8, cell_lines=0.7).turn(10),
}


@pytest.mark.parametrize("name", SCENES)
def test_every_module_is_found_once_and_in_its_place(name):
    scene = SCENES[name]()
    found = find_modules(scene.view()).mean(axis=1)
    planted = np.array([scene.centre(*at) for at in np.ndindex(scene.rows, scene.columns)])
    assert len(found) == len(planted)
    misses = np.linalg.norm(planted[:, None] - found, axis=2).min(axis=1)
    assert misses.max() < 0.15 * min(scene.size)


@pytest.mark.parametrize("visible", [0.5, 0.9])
def test_modules_cut_off_by_the_border_are_left_out(visible):
    scene = Scene()
    left = scene.corner(0, 0)[0] + round((1 - visible) * scene.size[0])
    assert len(find_modules(scene.view()[:, left:])) == 3 * 7


def test_bare_ground_and_a_lone_shed_yield_none():
    scene = Scene(0, 0)
    scene.celsius[200:280, 300:350] = 45
    assert len(find_modules(scene.view())) == 0
    assert len(find_modules(np.zeros((512, 640), np.float32))) == 0
