"""Whether two views are of the same place.

A place is six numbers, NaN where unknown: the module's latitude and longitude, the camera's, and
the module's offset in metres right of and below the middle of the image.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl

METRES_PER_DEGREE = 111_195.0
# What a drone's plain GPS, its compass and the lag of its tags add up to.
SAME_PLACE_M = 4.0
_FIELDS = ("latitude", "longitude", "camera_latitude", "camera_longitude", "right_m", "down_m")
_MODULE, _CAMERA, _OFFSET = np.s_[..., 0:2], np.s_[..., 2:4], np.s_[..., 4:6]
# Without a heading the test is weaker, so it is held to a tighter limit.
_NO_HEADING_FACTOR = 2.0
# Half a module's diagonal, and a little.
_ON_MODULE_M = 1.5


def place_of(view: Mapping[str, Any]) -> np.ndarray:
    return np.array([view[name] for name in _FIELDS], float)


def centre_of(places: Sequence[np.ndarray]) -> np.ndarray:
    """The median position, with the camera that had the module nearest to its middle."""
    stacked = np.array(places)
    centre = stacked[np.linalg.norm(stacked[_OFFSET], axis=1).argmin()].copy()
    if (located := stacked[np.isfinite(stacked[:, 0])]).size:
        centre[_MODULE] = np.median(located[_MODULE], axis=0)
    return centre


def distances_m(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Between each of the places (n, 6) and each of (m, 6); NaN where either has no GPS."""
    a, b = first[:, None], second[None]
    direct = _apart_m(a[_MODULE], b[_MODULE])
    # With no heading: the module must have moved across the image as far as the camera flew.
    moved = np.linalg.norm(a[_OFFSET] - b[_OFFSET], axis=-1)
    mismatch = np.abs(moved - _apart_m(a[_CAMERA], b[_CAMERA]))
    return np.where(np.isnan(direct), _NO_HEADING_FACTOR * mismatch, direct)


def pair_up(apart_m: np.ndarray, penalty_m: np.ndarray | float = 0.0) -> list[tuple[int, int]]:
    """Rows and columns within SAME_PLACE_M, each used once.

    Squared distances keep a row of neighbours in order when GPS shifts them all alike.
    """
    near = apart_m <= SAME_PLACE_M
    rows, columns = np.flatnonzero(near.any(axis=1)), np.flatnonzero(near.any(axis=0))
    if not rows.size:
        return []
    from scipy.optimize import linear_sum_assignment

    cost = np.where(near, apart_m**2 + np.square(penalty_m), 2 * SAME_PLACE_M**2)
    chosen = zip(*linear_sum_assignment(cost[np.ix_(rows, columns)]), strict=True)
    return [(int(rows[i]), int(columns[j])) for i, j in chosen if near[rows[i], columns[j]]]


def was_seen(places: np.ndarray, modules: pl.DataFrame) -> list[bool]:
    """Whether each place lies on a module of these, and well inside that image's view."""
    if not len(places):
        return []
    inside = pl.all_horizontal(
        pl.col(name).abs() <= _reach_m(name) for name in ("right_m", "down_m")
    )
    seen = modules.filter(inside).select(_FIELDS).to_numpy()
    return [bool((_strictly_apart_m(place, seen) <= _ON_MODULE_M).any()) for place in places]


def _reach_m(offset: str) -> pl.Expr:
    """GPS error may put what seems to be at the edge of a view just outside it."""
    half = pl.col(f"half_{offset}")
    return pl.max_horizontal(half - SAME_PLACE_M / 2, 0.6 * half)


def _strictly_apart_m(place: np.ndarray, others: np.ndarray) -> np.ndarray:
    """With no heading, only the same spot of an image from the same station will do."""
    direct = _apart_m(place[_MODULE], others[_MODULE])
    moved = np.linalg.norm(place[_OFFSET] - others[_OFFSET], axis=-1)
    same_station = _apart_m(place[_CAMERA], others[_CAMERA]) <= SAME_PLACE_M / 2
    return np.where(np.isnan(direct) & same_station, moved, direct)


def _apart_m(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    east = ((a[..., 1] - b[..., 1] + 180) % 360 - 180) * np.cos(np.radians(a[..., 0]))
    return METRES_PER_DEGREE * np.hypot(a[..., 0] - b[..., 0], east)
