"""Plain drawn scenes, which share no code with the simulated flight."""

import cv2
import numpy as np
from PIL import Image

from pv_pipeline.settings import InfraredSettings
from pv_pipeline.state_detection.infrared.image import analyse_image


class Scene:
    """Rows of modules in °C. `gap` pixels of ground, or a cold frame, lie between them."""

    def __init__(self, rows=3, columns=8, size=(48, 80), gap=3, ground=28.0, cell_lines=0.0):
        self.size, self.gap, self.rows, self.columns = size, gap, rows, columns
        self.rng = np.random.default_rng(rows * columns)
        rough = cv2.GaussianBlur(self.rng.normal(0, 5, (512, 640)), (0, 0), 2)
        self.celsius = (ground + rough).astype(np.float32)
        self.warp = np.eye(3)
        for row, column in np.ndindex(rows, columns):
            glass = self.module(row, column)
            glass[:] = 42 + self.rng.normal(0, 0.15)
            glass[:: size[1] // 10] -= cell_lines
            glass[:, :: size[0] // 6] -= cell_lines
            glass[[0, -1]] = glass[:, [0, -1]] = 37

    def corner(self, row, column):
        pitch = np.add(self.size, self.gap)
        return (np.array([640, 512]) - pitch * (self.columns, self.rows)) // 2 + pitch * (
            column,
            row,
        )

    def module(self, row, column):
        x, y = self.corner(row, column)
        return self.celsius[y : y + self.size[1], x : x + self.size[0]]

    def centre(self, row, column):
        x, y, w = self.warp @ [*(self.corner(row, column) + np.divide(self.size, 2)), 1]
        return x / w, y / w

    def turn(self, degrees, tilt=0.0):
        to_middle = np.array([[1, 0, -320], [0, 1, -256], [0, 0, 1.0]])
        turned = np.vstack([cv2.getRotationMatrix2D((0, 0), degrees, 1), [0, -tilt / 512, 1]])
        self.warp = np.linalg.inv(to_middle) @ turned @ to_middle
        return self

    def view(self):
        seen = cv2.warpPerspective(
            self.celsius, self.warp, (640, 512), borderMode=cv2.BORDER_REPLICATE
        )
        noise = self.rng.normal(0, 0.08, seen.shape)
        return (cv2.GaussianBlur(seen, (0, 0), 0.7) + noise).astype(np.float32)

    def analyse(self, folder, **settings):
        Image.fromarray(self.view()).save(folder / "scene.tif")
        return analyse_image(folder / "scene.tif", InfraredSettings(**settings))

    def row_of(self, result, row, column):
        (found,) = modules_at(result, *self.centre(row, column))
        return found


def modules_at(result, x, y):
    return [
        row
        for row in result.modules
        if 0 <= x - row["x_px"] <= row["width_px"] and 0 <= y - row["y_px"] <= row["height_px"]
    ]


def flagged(result):
    return [row for row in result.modules if row.get("verdict") in ("watch", "faulty")]
