import re
from pathlib import Path

import duckdb
import pytest

from tools.reference import DOCS, PAGES

QUERIES = re.findall(r"```sql\n(.*?)```", (DOCS / "queries.md").read_text("utf-8"), re.DOTALL)


@pytest.mark.parametrize("name", PAGES)
def test_the_reference_is_current(name):
    assert (DOCS / name).read_text("utf-8") == PAGES[name](), "run `make docs`"


def test_each_example_query_finds_something_in_the_demo(demo_fleet, monkeypatch):
    monkeypatch.chdir(demo_fleet / "warehouse")
    with duckdb.connect("fleet.duckdb", read_only=True) as connection:
        assert QUERIES
        assert [query for query in QUERIES if not connection.sql(query).fetchall()] == []


def test_links_lead_somewhere_and_the_readme_lists_every_page():
    readme = DOCS.parent / "README.md"
    targets = {
        page: {
            (page.parent / link).resolve()
            for link in re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text("utf-8"))
        }
        for page in (readme, *DOCS.glob("*.md"))
    }
    assert [path for paths in targets.values() for path in paths if not Path.exists(path)] == []
    assert {page.resolve() for page in DOCS.glob("*.md")} <= targets[readme]
