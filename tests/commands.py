"""The command line as users call it."""

import os
import subprocess
import sys

PV_PIPELINE = [sys.executable, "-m", "pv_pipeline"]


def command(*arguments, env=None, **options):
    return subprocess.run(
        [*PV_PIPELINE, *map(str, arguments)],
        env=os.environ | (env or {}),
        capture_output=True,
        text=True,
        timeout=400,
        **options,
    )
