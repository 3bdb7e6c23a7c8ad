"""The SQL files as models and data tests, with the lineage that their `ref`s spell out."""

import re
from dataclasses import dataclass
from functools import cache
from graphlib import TopologicalSorter
from pathlib import Path

_REF = re.compile(r"\{\{\s*ref\('(\w+)'\)\s*\}\}")
_ROOT = Path(__file__).parent


@dataclass(frozen=True)
class Query:
    """A model or a test, named after its file. A test selects the rows that break its rule."""

    name: str
    folder: str
    source: str

    @property
    def refs(self) -> tuple[str, ...]:
        """The tables that it reads, in order. A test is shown on its first."""
        return tuple(dict.fromkeys(_REF.findall(self.source)))

    @property
    def sql(self) -> str:
        return _REF.sub(r'"\1"', self.source)

    @property
    def description(self) -> str:
        """The comment that the file opens with."""
        opening = re.match(r"(--.*\n)*", self.source)
        return " ".join(opening[0].replace("--", "").split()) if opening else ""


def _read(folder: str) -> list[Query]:
    files = sorted((_ROOT / folder).glob("*.sql"))
    return [Query(file.stem, folder, file.read_text(encoding="utf-8")) for file in files]


@cache
def models() -> tuple[Query, ...]:
    """Staging models and marts, each after those that it reads."""
    found = {model.name: model for model in (*_read("staging"), *_read("marts"))}
    order = TopologicalSorter({name: model.refs for name, model in found.items()}).static_order()
    return tuple(found[name] for name in order if name in found)


@cache
def data_tests() -> tuple[Query, ...]:
    return tuple(_read("tests"))
