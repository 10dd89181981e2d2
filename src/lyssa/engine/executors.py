"""Run tasks on this machine's threads or on a Dask cluster, and give their results in order."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np

from lyssa.errors import ComputationError, InputError

_CLUSTER_SECONDS = 30
_MOST_WORKERS = 1024

watcher: ContextVar[Callable[[int, int], None] | None] = ContextVar("watcher", default=None)
"""A front end may set this.

It is told how many runs are done out of how many, and may raise to stop.
"""


@contextmanager
def watching(watch: Callable[[int, int], None]) -> Iterator[None]:
    token = watcher.set(watch)
    try:
        yield
    finally:
        watcher.reset(token)


def report_progress(done: int, total: int) -> None:
    if watch := watcher.get():
        watch(done, total)


class Executor:
    """Only a few tasks are in flight at once, so memory does not grow with their number."""

    def __init__(
        self, submit: Callable[..., Any], wait: Callable[[Any], Any], slots: int, local: bool
    ) -> None:
        self.submit, self.wait, self.slots, self.local = submit, wait, slots, local
        self.cancel = np.zeros(1, np.int64)
        """Kernels on this machine return as soon as this is set."""

    def map(self, function: Callable[..., Any], tasks: Iterable[tuple[Any, ...]]) -> Iterator[Any]:
        pending: deque[Any] = deque()
        for arguments in tasks:
            pending.append(self.submit(function, *arguments))
            if len(pending) > 2 * self.slots:
                yield self.wait(pending.popleft())
        while pending:
            yield self.wait(pending.popleft())


@contextmanager
def executor(workers: int | None, cluster: str | None) -> Iterator[Executor]:
    if cluster is not None:
        with _cluster(cluster) as remote:
            yield remote
        return
    if workers is None:
        workers = (
            len(os.sched_getaffinity(0))
            if hasattr(os, "sched_getaffinity")
            else os.cpu_count() or 1
        )
    if not isinstance(workers, int) or not 1 <= workers <= _MOST_WORKERS:
        raise InputError(f"Give from 1 to {_MOST_WORKERS} workers, not {workers}.")
    # Even one worker gets a thread, so that the main one is free to hear Ctrl-C.
    pool = ThreadPoolExecutor(workers)
    local = Executor(pool.submit, _wait, workers, local=True)
    try:
        yield local
    finally:
        local.cancel[0] = 1
        pool.shutdown(wait=False, cancel_futures=True)


def _wait(future: Any, while_waiting: Callable[[], None] = lambda: None) -> Any:
    while True:
        try:
            return future.result(timeout=0.2)  # on Windows, a wait without a limit ignores Ctrl-C
        except TimeoutError:
            while_waiting()


@contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    try:
        import distributed
    except ImportError:
        raise InputError(
            'A cluster needs Dask. In Lyssa\'s folder, run: pip install ".[cluster]"'
        ) from None
    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(
            'No Dask scheduler answers there. Give the address that "dask scheduler" prints.',
            f"--cluster {address}",
        ) from None

    def require_workers() -> None:
        try:
            client.wait_for_workers(1, timeout=_CLUSTER_SECONDS)
        except TimeoutError:
            raise ComputationError(
                f'The cluster has no workers. Start one: "dask worker {address}".'
            ) from None

    def wait(future: Any) -> Any:
        try:
            return _wait(future, require_workers)
        except (
            distributed.KilledWorker,
            distributed.CancelledError,
            OSError,
            ImportError,
        ) as error:
            raise ComputationError(
                f"The cluster lost the work ({type(error).__name__}). Check that the scheduler is "
                "up, and that each worker has the same version of Lyssa."
            ) from None

    with client:
        require_workers()
        slots = sum(client.nthreads().values())
        yield Executor(lambda *task: client.submit(*task, pure=False), wait, slots, local=False)
