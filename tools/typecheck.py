"""Run mypy on the source as it is laid out once installed.

In a checkout, three subpackages of pv_pipeline lie beside it. mypy cannot be told so, and
symbolic links would not survive a checkout on Windows, so it is given a copy.
"""

import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]
COPY = ROOT / "build" / "typecheck"


def main() -> int:
    project = ROOT / "pyproject.toml"
    folders = tomllib.loads(project.read_text())["tool"]["setuptools"]["package-dir"]
    shutil.rmtree(COPY, ignore_errors=True)
    for package, folder in sorted(folders.items()):
        shutil.copytree(ROOT / folder, COPY.joinpath(*package.split(".")))
    options = ["--config-file", str(project), "--cache-dir", str(ROOT / ".mypy_cache")]
    return subprocess.call([sys.executable, "-m", "mypy", *options, "pv_pipeline"], cwd=COPY)


if __name__ == "__main__":
    sys.exit(main())
