import polars as pl

from pv_pipeline.manipulation.quality.suite import judge, load_suite
from pv_pipeline.manipulation.quality.tables import DATA_QUALITY

COLUMNS = ["plant_id", "check_name", "signal", "rows_checked", "rows_flagged", "tolerance_pct"]


def tallies(*rows):
    return pl.DataFrame(rows, schema=COLUMNS, orient="row")


def test_each_tally_is_held_to_its_own_tolerance_in_silence(capfd, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    judged = judge(
        tallies(
            ("a", "stuck", "poa_wm2", 100, 7, 7.0),
            ("b", "stuck", "poa_wm2", 100, 8, 7.0),
            ("b", "gap", "poa_wm2", 0, 0, 0.0),
            ("c", "stuck", "poa_wm2", 10, 5, 7.0),
            ("c", "stuck", "poa_wm2", 90, 0, 7.0),
        )
    )
    assert DATA_QUALITY.conform(judged)["passed"].to_list() == [True, False, True, True]
    assert capfd.readouterr() == ("", "")
    assert not list(tmp_path.iterdir())


def test_every_failure_of_a_large_batch_is_reported():
    rows = [(f"p{n}", "gap", "poa_wm2", 10, n % 2 * 10, 5.0) for n in range(5000)]
    assert judge(tallies(*rows))["passed"].to_list() == [True, False] * 2500
    assert judge(tallies(rows[0]))["passed"].to_list() == [True]
    assert judge(tallies(rows[0]).clear()).is_empty()


def test_analytics_are_off():
    batches, _ = load_suite()
    assert batches.data_asset.datasource.data_context.config.analytics_enabled is False
