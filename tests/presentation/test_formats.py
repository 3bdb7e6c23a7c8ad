from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pv_pipeline.presentation import formats


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        (formats.energy(0.5), "0.500 kWh"),
        (formats.energy(0), "0 kWh"),
        (formats.energy(999.7), "1,000 kWh"),
        (formats.energy(12_345), "12.3 MWh"),
        (formats.energy(-2_500_000), "−2.50 GWh"),
        (formats.energy(None), "–"),
        (formats.power(50_000), "50.0 MW"),
        (formats.percent(-0.004, 2), "0.00 %"),
        (formats.money(123_456, "EUR"), "123,000 EUR"),
        (formats.money(45.6, ""), "46"),
        (formats.money(118_400_000, "EUR"), "118 M EUR"),
        (formats.money(4.567, "$"), "4.57 $"),
        (formats.years(9.44), "9.4"),
        (formats.years(23.6), "24"),
        (formats.day(date(2024, 3, 5)), "5 Mar 2024"),
        (formats.counted(1, "plant"), "1 plant"),
        (formats.counted(1200, "plant"), "1,200 plants"),
    ],
)
def test_figures_are_rounded_and_carry_their_unit(written, expected):
    assert written.replace("\u00a0", " ") == expected


@given(st.floats(-1e12, 1e12))
def test_rounding_keeps_three_digits(value):
    read_back = float(formats.rounded(value).replace(",", "").replace("−", "-"))
    assert read_back == pytest.approx(value, rel=0.0051, abs=0.00051)
