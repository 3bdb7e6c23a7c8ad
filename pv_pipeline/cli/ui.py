"""`pv-pipeline ui`."""

import json
import os
import signal
import socket
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

from pv_pipeline.assets.instance import dagster_home, open_instance
from pv_pipeline.assets.launch import LOCATION, MODULE
from pv_pipeline.cli.run import in_turn
from pv_pipeline.errors import FleetError
from pv_pipeline.resources.workspace import FLEET_VARIABLE, OUT_VARIABLE, locate

HOST = "127.0.0.1"
_SHUTDOWN_S = 30


def serve(folder: Path, out: Path | None, port: int) -> int:
    fleet, layout = locate(folder, out)
    _refuse_taken(port)
    if os.environ.get("DAGSTER_HOME") or layout.dagster_home.exists():
        # Nothing to create, so no need to wait for a run at work.
        home = dagster_home(layout)
    else:
        with in_turn(fleet, layout):
            home = dagster_home(layout)
    open_instance(home).dispose()
    environment = os.environ | {
        FLEET_VARIABLE: str(fleet.root),
        OUT_VARIABLE: str(layout.root),
        "DAGSTER_HOME": str(home),
    }
    # Set before the server starts: a shell's background job would hand it an ignored SIGINT.
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.default_int_handler)
    with tempfile.TemporaryDirectory() as scratch:
        workspace = Path(scratch) / "workspace.yaml"
        location = {"module_name": MODULE, "location_name": LOCATION}
        workspace.write_text(json.dumps({"load_from": [{"python_module": location}]}))
        print(f"Dagster's UI is starting at http://{HOST}:{port}. Ctrl-C stops it.", flush=True)
        command = [
            "dev",
            "-w",
            str(workspace),
            "-h",
            HOST,
            "-p",
            str(port),
            "--log-level",
            "warning",
        ]
        server = subprocess.Popen(
            [sys.executable, "-m", "dagster", *command], env=environment, cwd=home
        )
        return _attend(server)


def _attend(server: subprocess.Popen[bytes]) -> int:
    """Wait for the server, turning a request to stop into the interrupt that it heeds."""
    try:
        return server.wait()
    except KeyboardInterrupt:
        if sys.platform != "win32":
            server.send_signal(signal.SIGINT)
        with suppress(subprocess.TimeoutExpired, KeyboardInterrupt):
            server.wait(_SHUTDOWN_S)
        server.kill()
        return 0


def _refuse_taken(port: int) -> None:
    try:
        socket.create_server((HOST, port)).close()
    except OSError as error:
        raise FleetError(f"Port {port} cannot be used: choose another with --port.") from error
