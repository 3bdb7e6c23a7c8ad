"""Which files are written, kept and removed."""

import pytest

from pv_pipeline import atomic
from pv_pipeline.presentation.report import write_report
from pv_pipeline.presentation.templating import page_of
from pv_pipeline.settings import Settings
from tests.presentation.pages import Page
from tests.presentation.warehouse import complete, rated, report_of, write_database


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def test_only_changed_and_missing_pages_are_redrawn(tmp_path):
    ids = ["same", "changed", "lost", "failed", "unversioned"]
    versions = dict.fromkeys(ids[:-1], "1")
    report = report_of(tmp_path, dict.fromkeys(ids, rated(0.41)), versions)
    (report / page_of("lost")).unlink()
    library = (report / "static" / "plotly.min.js").stat()

    plants = dict.fromkeys(ids, rated(0.73))
    plants["failed"] = rated(0.73) | {"plant_status": [{"status": "failed"}]}
    report_of(tmp_path, plants, versions | {"changed": "2"})

    assert [p for p in ids if "0.73" not in Page(report, p).text] == ["same"]
    assert (report / "static" / "plotly.min.js").stat().st_ino == library.st_ino


def test_a_removed_plant_loses_its_page_and_infrared_is_left_alone(tmp_path):
    report = report_of(tmp_path, {"kept": {}, "removed": {}})
    picture = report / "infrared" / "kept" / "a.jpg"
    atomic.write_bytes(picture, b"picture")
    report_of(tmp_path, {"kept": {}})
    assert list((report / "plants").iterdir()) == [report / page_of("kept")]
    assert picture.read_bytes() == b"picture"


def test_a_page_depends_neither_on_other_plants_nor_on_the_batch(tmp_path):
    urgent = {"plant_actions": [{"action": "repair", "safety": True}]}
    (tmp_path / "alone").mkdir()
    alone = report_of(tmp_path / "alone", {"b": complete()})
    plants = {"a": complete("Z") | urgent, "b": complete(), "c": complete("Y")}
    among = report_of(tmp_path, plants, compute={"batch_size": 2})
    assert (among / page_of("b")).read_bytes() == (alone / page_of("b")).read_bytes()
    assert Page(among, "c").text.startswith("Y")


def test_an_interrupted_report_keeps_its_index_and_is_finished_by_the_next(tmp_path, monkeypatch):
    report = report_of(tmp_path, dict.fromkeys("abc", rated(0.4)))
    index = Page(report)
    database = write_database(tmp_path / "next.duckdb", dict.fromkeys("ab", rated(0.7)))
    arguments = (Settings(), dict.fromkeys("ab", "2"))
    write_bytes = atomic.write_bytes

    def die_at_b(path, data):
        if path == report / page_of("b"):
            path.with_name(".half.tmp").write_bytes(data[:100])
            raise KeyboardInterrupt
        write_bytes(path, data)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(atomic, "write_bytes", die_at_b)
        write_report(database, report, *arguments)
    assert Page(report).text == index.text
    assert all((report / page_of(plant_id)).exists() for plant_id in "abc")

    before = database.read_bytes()
    write_report(database, report, *arguments)
    write_report(database, tmp_path / "fresh", *arguments)
    assert contents(report) == contents(tmp_path / "fresh")
    assert database.read_bytes() == before
