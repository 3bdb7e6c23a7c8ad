"""Real servers on loopback, started for the tests that need them."""

import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path

import pytest


def missing(what):
    if os.environ.get("PV_REQUIRE_SERVICES"):
        pytest.fail(f"{what} is not installed")
    pytest.skip(f"{what} is not installed")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def until(condition, what, timeout_s=180):
    deadline = time.monotonic() + timeout_s
    while not (found := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.2)
    return found


def listens(port):
    with suppress(OSError), socket.create_connection(("127.0.0.1", port), 1):
        return True
    return False


@contextmanager
def background(command, **options):
    """A process in a group of its own, all of which ends with the block."""
    process = subprocess.Popen(list(map(str, command)), start_new_session=True, **options)
    try:
        yield process
    finally:
        process.terminate()
        with suppress(subprocess.TimeoutExpired):
            process.wait(20)
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


@contextmanager
def postgres():
    """Yields the URL of an empty database."""
    found = [*Path("/usr/lib/postgresql").glob("*/bin/initdb"), shutil.which("initdb")]
    if not found[0]:
        missing("PostgreSQL")
    programs = Path(found[0]).resolve().parent
    # PostgreSQL refuses to run as root.
    user = "nobody" if os.geteuid() == 0 else None
    port = free_port()
    with tempfile.TemporaryDirectory() as folder:
        if user:
            shutil.chown(folder, user)
        options = {"user": user, "cwd": folder, "stdout": subprocess.DEVNULL}
        data = ["-D", f"{folder}/data"]
        create = [programs / "initdb", *data, "-U", "dagster", "-A", "trust", "-E", "UTF8", "-N"]
        subprocess.run([*create, "--locale=C"], check=True, **options)
        serve = [programs / "postgres", *data, "-F", "-h", "127.0.0.1", "-p", port, "-k", folder]
        with background(serve, stderr=subprocess.DEVNULL, **options):
            ready = [programs / "pg_isready", "-q", "-h", "127.0.0.1", "-p", str(port)]
            until(lambda: subprocess.call(ready) == 0, "PostgreSQL")
            yield f"postgresql://dagster@127.0.0.1:{port}/postgres"


@contextmanager
def dask_cluster(folder):
    """Yields the address of a scheduler, and its two worker processes."""
    if not find_spec("distributed"):
        missing("Dask")
    from distributed import Client

    port = free_port()
    address = f"tcp://127.0.0.1:{port}"
    dask = [sys.executable, "-m", "dask"]
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    worker = [*dask, "worker", address, *local, "--nthreads", "1", "--no-nanny"]
    options = {"cwd": folder, "stderr": subprocess.DEVNULL}
    with (
        background([*dask, "scheduler", *local, "--port", port], **options),
        background(worker, **options) as first,
        background(worker, **options) as second,
    ):
        with Client(address, timeout=120, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, [first, second]
