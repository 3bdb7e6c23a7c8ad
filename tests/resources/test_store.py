import tempfile
from pathlib import Path

import polars as pl
from hypothesis import given
from hypothesis import strategies as st
from pv_pipeline.resources.store import Entry, Store

from pv_pipeline.schema import Table, integer, text

COUNTS = Table("counts", "A table.", (integer("n", "A number."),))
PLANTS = "abcde"
# For each plant: new rows, "keep" for its earlier ones, or "remove".
BATCH = st.dictionaries(
    st.sampled_from(PLANTS),
    st.lists(st.integers(0, 9), max_size=3) | st.sampled_from(["keep", "remove"]),
)


def commit(store, batch):
    before = store.entries("stage")
    fresh = {p: rows for p, rows in batch.items() if isinstance(rows, list)}
    entries = {p: Entry(rows={"counts": len(rows)} if rows else {}) for p, rows in fresh.items()}
    entries |= {p: before[p] for p, what in batch.items() if what == "keep" and p in before}
    rows = [{"plant_id": p, "n": n} for p, numbers in fresh.items() for n in numbers]
    removed = [p for p, what in batch.items() if what == "remove"]
    store.commit("stage", entries, {"counts": pl.DataFrame(rows)} if rows else {}, removed)
    return fresh, removed


@given(st.lists(BATCH, max_size=5))
def test_the_store_holds_each_plants_latest_rows_and_no_others(batches):
    expected = {}
    with tempfile.TemporaryDirectory() as folder:
        store = Store(Path(folder))
        for batch in batches:
            fresh, removed = commit(store, batch)
            expected = {p: rows for p, rows in (expected | fresh).items() if p not in removed}
        rows = sorted((p, n) for p, numbers in expected.items() for n in numbers)
        for view in (store, Store(Path(folder))):
            assert view.entries("stage").keys() == expected.keys()
            assert sorted(view.read(["stage"], COUNTS, PLANTS).rows()) == rows
        on_disk = [
            row for file in Path(folder).rglob("*.parquet") for row in pl.read_parquet(file).rows()
        ]
        assert sorted(on_disk) == rows


def test_rows_stored_with_other_columns_read_in_todays(tmp_path):
    store = Store(tmp_path)
    commit(store, {"a": [1]})
    today = Table("counts", "A table.", (text("added", "A new column."),))
    assert store.read(["stage"], today, ["a"]).to_dicts() == [{"plant_id": "a", "added": None}]
