from datetime import date

import polars as pl

from pv_pipeline.state_detection.infrared.findings import Tracker
from pv_pipeline.state_detection.infrared.places import METRES_PER_DEGREE


def view(file, camera_m, right_m, *, heading=True, verdict="faulty", **changes):
    """A module seen from `camera_m` east along the equator, or without GPS if that is None."""
    gps = camera_m is not None
    located = gps and heading
    return {
        **dict.fromkeys(("severity", "delta_t_k", "delta_t_1000_k", "annotated_image")),
        "file": file,
        "module_number": round(right_m) + 50,
        "verdict": verdict,
        "defect_class": "diode",
        "hot_area_pct": 33.0,
        "low_irradiance": False,
        "camera_latitude": 0.0 if gps else None,
        "camera_longitude": camera_m / METRES_PER_DEGREE if gps else None,
        "latitude": 0.0 if located else None,
        "longitude": (camera_m + right_m) / METRES_PER_DEGREE if located else None,
        "right_m": float(right_m),
        "down_m": 0.0,
        "half_right_m": 10.0,
        "half_down_m": 8.0,
        **changes,
    }


def follow(*flights):
    tracker = Tracker()
    return [tracker.add(date(2020 + i, 6, 1), pl.DataFrame(f))[0] for i, f in enumerate(flights)]


def histories(*flights):
    return [[row["history"] for row in rows] for rows in follow(*flights)]


def test_adjacent_defects_stay_apart_when_gps_slips_by_a_module():
    views = [view("a", 0, x) for x in (1, 2, 3)] + [view("b", 5, x) for x in (-3, -2, -1)]
    (rows,) = follow(views)
    assert [row["sightings"] for row in rows] == [2, 2, 2]


def test_without_a_heading_the_distance_flown_joins_views():
    views = [view(*seen, heading=False) for seen in (("a", 0, 3), ("b", 5, -2), ("c", 40, 0))]
    (rows,) = follow(views)
    assert [(row["sightings"], row["position_source"]) for row in rows] == [
        (2, "camera"),
        (1, "camera"),
    ]


def test_without_gps_nothing_is_joined_or_gone():
    flight = [view("a", None, 1), view("b", None, 1)]
    again = [view("a", None, 1), view("b", None, 1, verdict="healthy")]
    assert histories(flight, again) == [["new", "new"], ["confirmed"]]


def test_gone_needs_good_light_and_a_good_view_and_is_said_once():
    faulty, sound = [view("a", 0, 1)], [view("a", 0, 1, verdict="healthy")]
    dull = [view("a", 0, 1, verdict="healthy", low_irradiance=True)]
    at_the_edge = [view("a", -8, 9, verdict="healthy")]
    flights = faulty, dull, at_the_edge, sound, sound, faulty
    assert histories(*flights) == [["new"], [], [], ["gone"], [], ["new"]]
    assert len({row["finding_id"] for rows in follow(*flights) for row in rows}) == 1


def test_ids_are_short_and_never_repeat():
    (rows,) = follow([view(f"{number}.jpg", None, 0) for number in range(3000)])
    ids = {row["finding_id"] for row in rows}
    assert len(ids) == 3000
    assert {len(name) for name in ids} == {8, 9}
