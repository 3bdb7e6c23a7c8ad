"""The import rules, and what an installation holds."""

import ast
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
# Each may import those before it, and the top-level modules.
ORDER = [
    "acquisition",
    "manipulation",
    "state_detection",
    "diagnosis",
    "prognosis",
    "decision_support",
    "stages",
    "presentation",
    "simulation",
    "dbt_like_sql",
    "resources",
    "assets",
    "cli",
]
BESIDE = ("assets", "resources", "dbt_like_sql")


def imports(package):
    folder = ROOT / package if package in BESIDE else ROOT / "pv_pipeline" / package
    for file in folder.rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((file, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from ((file, f"{node.module}.{alias.name}") for alias in node.names)


@pytest.mark.parametrize("package", ORDER)
def test_imports_only_look_back(package):
    later = [f"pv_pipeline.{name}." for name in ORDER[ORDER.index(package) + 1 :]]
    forbidden = (*later, *(() if package in ("assets", "cli") else ("dagster",)))
    found = list(imports(package))
    assert found
    assert [(file, name) for file, name in found if f"{name}.".startswith(forbidden)] == []


def test_the_wheel_holds_the_whole_package_and_no_other_name(tmp_path):
    uv = shutil.which("uv", path=Path(sys.executable).parent) or shutil.which("uv")
    if not uv:
        pytest.skip("uv is not installed")
    source, expected = tmp_path / "source", set()
    for folder in ("pv_pipeline", *BESIDE):
        copy = shutil.copytree(
            ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__")
        )
        prefix = Path("pv_pipeline") if folder in BESIDE else Path()
        expected |= {
            (prefix / f.relative_to(source)).as_posix() for f in copy.rglob("*") if f.is_file()
        }
    for file in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / file, source)
    subprocess.run([uv, "build", "--quiet", "--python", sys.executable, source], check=True)
    [wheel] = source.glob("dist/*.whl")
    assert {n for n in zipfile.ZipFile(wheel).namelist() if ".dist-info/" not in n} == expected
