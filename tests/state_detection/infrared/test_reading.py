import io
import struct

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from pv_pipeline.errors import InputError
from pv_pipeline.settings import InfraredSettings
from pv_pipeline.state_detection.infrared import reading
from pv_pipeline.state_detection.infrared.camera import Camera
from pv_pipeline.state_detection.infrared.places import METRES_PER_DEGREE

CELSIUS = np.linspace(10, 70, 48 * 64, dtype=np.float32).reshape(48, 64)
GREY = ((CELSIUS - 10) * 4.25).astype(np.uint8)
R1, R2, B, OFFSET = 17000.0, 0.045, 1430.0, -300


def read(folder, data, name="image.jpg", **settings):
    (folder / name).write_bytes(data)
    return reading.read_thermogram(folder / name, InfraredSettings(**settings))


def encoded(pixels, kind, **options):
    file = io.BytesIO()
    Image.fromarray(pixels).save(file, kind, **options)
    return file.getvalue()


def jpeg_with(marker, payloads):
    plain = encoded(GREY, "JPEG")
    segments = (struct.pack(">HH", marker, len(data) + 2) + data for data in payloads)
    return plain[:2] + b"".join(segments) + plain[2:]


def flir_jpeg(order="<", png=False, stated_emissivity=0.85):
    """Glass of emissivity 0.85 under a sky at -20 °C, seen from no distance."""
    glass, sky = (R1 / (R2 * (np.exp(B / (c + 273.15)) - 1)) - OFFSET for c in (CELSIUS, -20))
    counts = np.rint(0.85 * glass + 0.15 * sky).astype(np.uint16)
    pixels = encoded(counts.byteswap(), "PNG") if png else counts.astype(f"{order}u2").tobytes()
    raw = struct.pack(f"{order}HHH26x", 2, 64, 48) + pixels
    camera = bytearray(struct.pack(f"{order}H", 2).ljust(0x310, b"\0"))
    struct.pack_into(f"{order}6f", camera, 0x20, stated_emissivity, 0, 253.15, 293, 293, 1)
    struct.pack_into(f"{order}3f", camera, 0x58, R1, B, 1)
    struct.pack_into(f"{order}if", camera, 0x308, OFFSET, R2)
    block = b"FFF\0" + struct.pack(f"{order}16xIII32x", 100, 64, 2)
    block += struct.pack(f"{order}H10xII12x", 1, 128, len(raw))
    block += struct.pack(f"{order}H10xII12x", 0x20, 128 + len(raw), len(camera)) + raw + camera
    return jpeg_with(0xFFE1, [b"FLIR\0\1\0\1" + block[:900], b"FLIR\0\1\1\1" + block[900:]])


@pytest.mark.parametrize(("order", "png"), [("<", False), (">", False), (">", True)])
def test_flir_degrees_in_either_byte_order(tmp_path, order, png):
    thermogram = read(tmp_path, flir_jpeg(order, png))
    assert thermogram.scale == "celsius"
    assert thermogram.values == pytest.approx(CELSIUS, abs=0.03)


def test_the_emissivity_setting_replaces_the_files(tmp_path):
    wrong = flir_jpeg(stated_emissivity=1.0)
    assert (CELSIUS - read(tmp_path, wrong).values).min() > 3
    assert read(tmp_path, wrong, emissivity=0.85).values == pytest.approx(CELSIUS, abs=0.03)


def test_dji_counts_claim_no_degrees(tmp_path):
    counts = np.random.default_rng(0).integers(17000, 22000, (512, 640)).astype("<u2")
    raw = counts.tobytes()
    thermogram = read(
        tmp_path, jpeg_with(0xFFE3, [raw[i : i + 65532] for i in range(0, len(raw), 65532)])
    )
    assert thermogram.scale == "counts"
    assert (thermogram.values == counts).all()


@pytest.mark.parametrize("zero", [0, 273.15])
def test_float_tiff_is_celsius_or_kelvin_and_may_have_holes(tmp_path, zero):
    pixels = CELSIUS + np.float32(zero)
    pixels[0, 1:3] = np.nan, -9999
    thermogram = read(tmp_path, encoded(pixels, "TIFF"))
    assert thermogram.scale == "celsius"
    assert thermogram.values == pytest.approx(CELSIUS, abs=0.05)


def test_integers_have_degrees_only_with_their_scale(tmp_path):
    data = encoded(np.rint((CELSIUS + 273.15) / 0.04).astype(np.uint16), "TIFF")
    assert read(tmp_path, data).scale == "counts"
    assert read(tmp_path, data, kelvin_per_count=0.04).values == pytest.approx(CELSIUS, abs=0.03)


@pytest.mark.parametrize("name", ["JET", "TURBO", "INFERNO", "PLASMA", "HOT", "MAGMA", "PARULA"])
def test_false_colour_keeps_the_order_of_temperatures(tmp_path, name):
    rgb = cv2.applyColorMap(GREY, getattr(cv2, f"COLORMAP_{name}"))[..., ::-1]
    thermogram = read(tmp_path, encoded(rgb, "JPEG", quality=90))
    assert thermogram.scale == "false_colour"
    assert np.corrcoef(thermogram.values.ravel(), GREY.ravel())[0, 1] > 0.98


def test_photographs_are_set_aside_by_colour_or_by_name(tmp_path):
    grass_panel_soil_sky = np.array([[70, 120, 50], [30, 45, 110], [150, 110, 70], [120, 170, 230]])
    rng = np.random.default_rng(0)
    photo = grass_panel_soil_sky[GREY // 64] * rng.uniform(0.6, 1.1, (48, 64, 1))
    assert read(tmp_path, encoded(photo.astype(np.uint8), "PNG")).values is None
    assert read(tmp_path, encoded(GREY, "JPEG"), "DJI_20250711124100_0127_V.JPG").values is None
    assert read(tmp_path, encoded(GREY, "JPEG"), "row_V.JPG").scale == "grey"


def test_an_image_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(reading, "MAX_IMAGE_PIXELS", 1000)
    with pytest.raises(InputError, match="more than 1,000 pixels"):
        read(tmp_path, encoded(GREY, "PNG"))


@given(
    data=st.sampled_from(
        [flir_jpeg(), flir_jpeg(png=True), encoded(CELSIUS, "TIFF"), encoded(GREY, "PNG")]
    ),
    at=st.integers(0, 200),
    junk=st.binary(min_size=1, max_size=6),
    kept=st.sampled_from([0.0, 0.4, 1.0, 1.0]),
)
def test_damage_gives_finite_values_or_a_cause(tmp_path_factory, data, at, junk, kept):
    damaged = (data[:at] + junk + data[at + len(junk) :])[: int(kept * len(data))]
    try:
        values = read(tmp_path_factory.mktemp("damaged"), damaged).values
    except InputError as error:
        assert str(error).startswith(("it", "none of its"))
    else:
        assert values is None or np.isfinite(values).all()


@pytest.mark.parametrize(
    ("yaw", "pitch", "pixel", "north_m", "east_m"),
    [
        (0, -90, (400, 300), 0, 0),
        (0, -90, (500, 300), 0, 3),
        (90, -90, (400, 200), 0, 3),
        (90, -90, (500, 300), -3, 0),
        (180, -45, (400, 300), -30, 0),
    ],
)
def test_pixels_are_placed_on_the_ground(yaw, pitch, pixel, north_m, east_m):
    camera = Camera(60.0, 10.0, 30.0, yaw, pitch, focal_diagonals=1.0)
    (position,) = camera.locate(np.array([pixel]), (800, 600))
    moved_m = (position - (60, 10)) * METRES_PER_DEGREE * (1, 0.5)
    assert moved_m == pytest.approx((north_m, east_m), abs=0.01)
