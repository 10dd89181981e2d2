"""Run tasks on this machine's threads or on a Dask cluster, and give their results in order."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np

import lyssa
from lyssa.engine import FINGERPRINT
from lyssa.engine.ensembles.memory import threads_that_fit
from lyssa.errors import ComputationError, InputError

_CLUSTER_SECONDS = 30
_MOST_WORKERS = 1024
_Build = tuple[str | None, str | None]
"""The version of a copy of Lyssa, and the fingerprint of its source."""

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
    workers = threads_that_fit(workers)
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
        from distributed.protocol.pickle import dumps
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

    ours = lyssa.__version__, FINGERPRINT
    perform = _guarded_performer(ours)

    def submit(*task: Any) -> Any:
        return client.submit(perform, dumps(task), pure=False)

    def accepted(theirs: _Build, host: str, result: Any) -> Any:
        if tuple(theirs) != ours:
            raise ComputationError(
                f"A worker on {host} has {_describe(theirs)}, but this computer has "
                f"{_describe(ours)}, so their numbers could differ. Install the same Lyssa on "
                "every machine, and restart the workers."
            )
        return result

    def wait(future: Any) -> Any:
        try:
            return accepted(*_wait(future, require_workers))
        except (
            distributed.KilledWorker,
            distributed.CancelledError,
            OSError,
            ImportError,
        ) as error:
            raise ComputationError(
                f"The cluster lost the work ({type(error).__name__}). Check that the scheduler is "
                "up, and that each worker has Lyssa's libraries and enough memory."
            ) from None

    with client:
        require_workers()
        # A worker that is missed here, or joins later, is checked with each of its tasks.
        for answer in client.run(perform, None, on_error="ignore").values():
            accepted(*answer)
        yield Executor(submit, wait, sum(client.nthreads().values()), local=False)


def _guarded_performer(wanted: _Build) -> Callable[[bytes | None], tuple[_Build, str, Any]]:
    """A nested function is sent whole, so it checks a worker whatever Lyssa that has, or none.

    It must use no name from this module. Its task stays pickled until the check has passed.
    """

    def perform(task: bytes | None) -> tuple[tuple[str | None, str | None], str, Any]:
        import pickle
        import socket
        from importlib import import_module

        try:
            version = getattr(import_module("lyssa"), "__version__", None)
            found = version, getattr(import_module("lyssa.engine"), "FINGERPRINT", None)
        except ImportError:
            found = None, None
        if found != wanted or task is None:
            return found, socket.gethostname(), None
        function, *arguments = pickle.loads(task)
        return found, socket.gethostname(), function(*arguments)

    return perform


def _describe(build: _Build) -> str:
    version, fingerprint = build
    if version is None:
        return "no Lyssa"
    source = f"source {fingerprint}" if fingerprint else "older source, with no fingerprint"
    return f"Lyssa {version} ({source})"
