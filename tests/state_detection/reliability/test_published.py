"""The paper's ten plants, and a real log."""

from benchmarks.reliability import prediction_errors, real_tickets, table_vi_errors


def test_predictions_match_the_paper(real_data):
    cells, mttfs = prediction_errors(real_data)
    assert len(cells) == 76
    assert max(cells) <= 0.015
    assert max(mttfs) <= 0.01


def test_availability_matches_the_paper_where_it_states_the_repair_time(real_data):
    errors = table_vi_errors(real_data)
    assert len(errors) == 3
    # The paper rounds availability to a point, and gives repair times as "about".
    assert max(map(abs, errors.values())) < 1.5


def test_a_real_log_loads_through_a_mapping_and_repeats_count_once(real_data):
    counted = real_tickets(real_data)
    assert (counted["tickets"], counted["sites"]) == (51_933, 876)
    assert counted["distinct failures"] == 51_933 - 7_784
