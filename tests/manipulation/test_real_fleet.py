import pytest

from benchmarks.accuracy import real_fleet


def test_real_plants_agree_with_rdtools_and_give_back_a_planted_loss(real_data):
    rows = real_fleet(real_data / "real-fleet")
    assert rows["rd"].count() == 7
    assert 0.3 < rows.filter(plant="nevada")["rd"].item() < 1.0
    assert rows["overlaps_peer"].drop_nulls().to_list() == [True] * 4
    assert rows["added"].to_list() == pytest.approx([1.0] * 7, abs=0.15)
    assert not rows["drift_flag"].any()
