import numpy as np
import pandas as pd
import pytest
from pvlib import solarposition

from pv_pipeline.manipulation.sun import sun_position


@pytest.mark.parametrize(("latitude", "longitude"), [(36, -115), (-34, 151), (69, 19), (1, -179)])
def test_the_sun_is_where_spa_puts_it(latitude, longitude):
    unix_s = np.random.default_rng(0).uniform(6e8, 2.2e9, 500).round()
    spa = solarposition.spa_python(pd.to_datetime(unix_s, unit="s", utc=True), latitude, longitude)
    sun = sun_position(unix_s, latitude, longitude)
    assert np.abs(sun.zenith_deg - spa["zenith"]).max() < 0.02
    turn = (sun.azimuth_deg - spa["azimuth"] + 180) % 360 - 180
    assert np.abs(turn * np.sin(np.radians(spa["zenith"]))).max() < 0.02


def test_no_stamps_give_no_positions():
    assert sun_position(np.empty(0), 0, 0).up.size == 0
