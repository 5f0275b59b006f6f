"""Where jobs run: processes on this machine, or a Dask cluster."""

import gc
import os
import signal
import threading
from collections.abc import Callable
from concurrent import futures
from importlib import import_module
from multiprocessing import connection
from typing import Any, NamedTuple, Protocol

import loky
import psutil

from gridsim.errors import ResourceError

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_LOOK_FOR_DEATHS_S = 1
_CONNECT_S = 10
_FIRST_WORKER_S = 120


class Pool(Protocol):
    workers: int
    deaths: tuple[type[BaseException], ...]
    """What a job raises if its worker died."""

    def submit(self, job: Callable[..., Any], *arguments: Any) -> Any: ...
    def recover(self) -> None: ...
    def close(self) -> None: ...


class LocalPool:
    deaths: tuple[type[BaseException], ...] = (loky.BrokenProcessPool,)

    def __init__(self, workers: int) -> None:
        self.workers = workers
        self._executor = self._start()

    def _start(self) -> Any:
        return loky.ProcessPoolExecutor(
            self.workers, initializer=_serve, initargs=(os.getpid(),), env=_ONE_THREAD
        )

    def submit(self, job: Callable[..., Any], *arguments: Any) -> Any:
        return _LocalJob(self._executor.submit(job, *arguments), self._executor)

    def recover(self) -> None:
        self.close()
        self._executor = self._start()

    def close(self) -> None:
        self._executor.shutdown(kill_workers=True)


class _LocalJob(NamedTuple):
    """If a worker dies while it sends a result, loky waits for the rest for ever."""

    future: futures.Future[Any]
    executor: Any

    def result(self) -> Any:
        while not self._ends_soon():
            workers = list(self.executor._processes.values())
            dead = connection.wait([worker.sentinel for worker in workers], timeout=0)
            # Any other death, loky notices at once.
            if dead and not self._ends_soon():
                self._end_results(workers)
        return self.future.result()

    def _ends_soon(self) -> bool:
        return bool(futures.wait([self.future], _LOOK_FOR_DEATHS_S).done)

    def _end_results(self, workers: list[Any]) -> None:
        """With no writer left, the read fails, and loky reports a broken pool."""
        self.executor._result_queue._writer.close()
        for worker in workers:
            worker.terminate()


def _serve(parent: int) -> None:
    """A worker leaves Ctrl-C to its parent, and does not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        try:
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                threading.Event().wait(1)
        finally:
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
    _load_simulator()


def _load_simulator() -> None:
    """What is imported stays for good, so the garbage collector need never look through it."""
    gc.disable()
    import_module("gridsim.campaign.workers")
    gc.freeze()
    gc.enable()


class DaskPool:
    """A result stays on its worker until it is asked for, so the client holds one at a time."""

    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise ResourceError(
                'A scheduler needs Dask: pip install "gridsim-emt[cluster]".'
            ) from None
        self.deaths: tuple[type[BaseException], ...] = (distributed.KilledWorker,)
        try:
            self._client = distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
        except (OSError, ValueError) as error:
            raise ResourceError(
                f"No Dask scheduler answers at {address} ({error}). Start `dask scheduler` there."
            ) from None
        try:
            self._client.wait_for_workers(1, timeout=_FIRST_WORKER_S)
        except TimeoutError:
            self.close()
            raise ResourceError(
                f"The scheduler has no workers. Start some with `dask worker {address}`."
            ) from None
        self.recover()

    def submit(self, job: Callable[..., Any], *arguments: Any) -> Any:
        return self._client.submit(job, *arguments, pure=False)

    def recover(self) -> None:
        self.workers = max(sum(self._client.nthreads().values()), 1)

    def close(self) -> None:
        self._client.close()
