"""Where heavy work runs: this machine's cores, or a Dask cluster that sees the same folders."""

import os
import signal
import threading
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Future
from functools import partial
from itertools import islice
from typing import Any, TypeVar

import loky

from pv_pipeline.errors import FleetError, InputError
from pv_pipeline.fingerprint import code_version
from pv_pipeline.process import SINGLE_THREADED, collect_garbage_seldom
from pv_pipeline.settings import ComputeSettings

Item = TypeVar("Item")
Result = TypeVar("Result")

# Tasks in flight for each worker: enough to keep it busy while a batch is stored.
_QUEUE_DEPTH = 8
_CONNECT_TIMEOUT_S = 5
_WORKERLESS_TIMEOUT_S = 60
# The allocators would hand large arrays back to the system, and fault them in for the next plant.
_KEEP_FREED_MEMORY = {
    "MALLOC_MMAP_THRESHOLD_": str(2**25),
    "MALLOC_TRIM_THRESHOLD_": str(2**27),
    "_RJEM_MALLOC_CONF": "dirty_decay_ms:5000",
    "LOKY_MAX_MEMORY_LEAK_SIZE": str(2**31),
}


class WorkerDied(InputError):
    """One task kills every worker that takes it up."""

    def __init__(self) -> None:
        super().__init__("The worker process died on it, more than once: is it short of memory?")


class Workers(ABC):
    size: int

    def map(
        self,
        function: Callable[[Item], Result],
        items: Iterable[Item],
        on_death: Callable[[WorkerDied], Result] | None = None,
    ) -> Iterator[Result]:
        """Like the built-in. The first items start at once, the rest as results are taken."""
        submitted = ((item, self._submit(function, item)) for item in items)
        running = deque(islice(submitted, _QUEUE_DEPTH * self.size))

        def results() -> Iterator[Result]:
            while running:
                try:
                    result = self._result(function, *running.popleft())
                except WorkerDied as error:
                    if on_death is None:
                        raise
                    result = on_death(error)
                running.extend(islice(submitted, 1))
                yield result

        return results()

    @abstractmethod
    def _submit(self, function: Callable[[Any], Any], item: Any) -> Any: ...

    @abstractmethod
    def _result(self, function: Callable[[Any], Any], item: Any, future: Any) -> Any:
        """Wait for a task, trying again if its worker is lost."""

    @abstractmethod
    def close(self) -> None: ...


class LocalWorkers(Workers):
    """Processes that start as they are needed and then stay, so that each imports only once."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._pools: list[loky.ProcessPoolExecutor] = []
        self._load: list[list[Future[Any]]] = []

    def _submit(self, function: Callable[[Any], Any], item: Any) -> Future[Any]:
        # A pool of one for each worker: a death then touches no other worker's tasks.
        self._load = [[task for task in tasks if not task.done()] for tasks in self._load]
        if len(self._pools) < self.size and all(self._load):
            self._pools.append(_single_worker())
            self._load.append([])
        index = min(range(len(self._pools)), key=lambda i: len(self._load[i]))
        try:
            future = self._pools[index].submit(function, item)
        except BrokenExecutor:
            self._pools[index] = _single_worker()
            future = self._pools[index].submit(function, item)
        self._load[index].append(future)
        return future

    def _result(self, function: Callable[[Any], Any], item: Any, future: Any) -> Any:
        try:
            return future.result()
        except BrokenExecutor:
            pass
        try:
            with _single_worker() as alone:
                return alone.submit(function, item).result()
        except BrokenExecutor:
            raise WorkerDied from None

    def close(self) -> None:
        for pool, tasks in zip(self._pools, self._load, strict=True):
            pool.shutdown(kill_workers=not all(task.done() for task in tasks))
        self._pools, self._load = [], []


def _single_worker() -> loky.ProcessPoolExecutor:
    return loky.ProcessPoolExecutor(
        1,
        env=SINGLE_THREADED | _KEEP_FREED_MEMORY,
        initializer=_follow_parent,
        initargs=(os.getpid(),),
    )


def _follow_parent(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    collect_garbage_seldom()

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


class DaskWorkers(Workers):
    def __init__(self, address: str) -> None:
        self._where = f"fleet.toml, [compute] scheduler: {address}"
        try:
            import distributed
        except ImportError as error:
            raise FleetError(f"{self._where} needs pv-pipeline's `dask` extra.") from error
        try:
            self._client = distributed.Client(
                address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False
            )
        except (OSError, ValueError) as error:
            raise FleetError(f"{self._where} cannot be reached ({error}).") from error
        try:
            self._check_workers()
        except FleetError:
            self.close()
            raise
        self.size = sum(self._client.nthreads().values())

    def _check_workers(self) -> None:
        self._await_worker(_CONNECT_TIMEOUT_S)
        versions = self._client.run(code_version, on_error="return")
        if other := sorted(name for name, found in versions.items() if found != code_version()):
            raise FleetError(f"{self._where}: worker {other[0]} lacks this very pv-pipeline.")

    def _await_worker(self, timeout_s: int) -> None:
        try:
            self._client.wait_for_workers(1, timeout=timeout_s)
        except OSError as error:
            raise FleetError(f"{self._where} has no workers.") from error

    def _submit(self, function: Callable[[Any], Any], item: Any) -> Any:
        # Bound first, or Dask would search the item for its own kinds of object.
        return self._client.submit(partial(function, item), pure=False)

    def _result(self, function: Callable[[Any], Any], item: Any, future: Any) -> Any:
        from distributed import KilledWorker

        while True:
            try:
                return future.result(timeout=_WORKERLESS_TIMEOUT_S)
            except KilledWorker:
                raise WorkerDied from None
            except CancelledError as error:
                raise FleetError(f"{self._where} was lost during the run.") from error
            except TimeoutError:
                if future.status == "error":
                    raise
                self._await_worker(_WORKERLESS_TIMEOUT_S)

    def close(self) -> None:
        self._client.close()


def start_workers(settings: ComputeSettings) -> Workers:
    if settings.scheduler:
        return DaskWorkers(settings.scheduler)
    return LocalWorkers(settings.workers or loky.cpu_count())
