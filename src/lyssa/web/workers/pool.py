"""Run each job in a process of its own, so that it can be stopped and holds up nobody else."""

import asyncio
import json
import tempfile
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack
from pathlib import Path
from time import monotonic

from lyssa.web import actions, limits
from lyssa.web.workers.process import WorkerProcess

FORM, STOP = "form.json", "stop"
"""Files in a job's folder: what the page sent, and the sign to give up."""
_READY = 3
_GRACE_SECONDS = 4
_WATCH_SECONDS = 0.1


def _event(**parts: object) -> bytes:
    return json.dumps(parts).encode() + b"\n"


def _stopped_at(limit: str) -> bytes:
    return _event(
        error=f"This was stopped at the limit of {limit}. Ask for less, or use the command line, "
        "which has no such limit."
    )


class Workers:
    """A worker takes seconds to import the library, so it is started early and used again."""

    def __init__(self) -> None:
        self._all: set[WorkerProcess] = set()
        self._idle: list[WorkerProcess] = []
        self._slots = asyncio.Semaphore(limits.JOBS)
        self._long_slots = asyncio.Semaphore(limits.LONG_JOBS)
        self._closed = False

    async def start(self) -> None:
        for _ in range(_READY):
            await self._add()

    async def close(self) -> None:
        self._closed = True
        for worker in list(self._all):
            await self._remove(worker)

    async def _add(self) -> None:
        worker = await WorkerProcess.start()
        self._all.add(worker)
        self._idle.insert(0, worker)
        if self._closed:  # while it was starting
            await self._remove(worker)

    async def _remove(self, worker: WorkerProcess) -> None:
        await worker.end()
        self._all.discard(worker)

    async def _take(self, is_long: bool) -> WorkerProcess:
        """The last one used comes first, since its caches suit the next move of a slider."""
        self._all -= {worker for worker in self._idle if worker.has_ended}
        self._idle = [worker for worker in self._idle if worker in self._all]
        while not self._idle:
            await self._add()
        worker = self._idle.pop()
        if is_long and not self._idle:
            await self._add()
        return worker

    async def run(self, action: str, form: bytes, cancelled: asyncio.Event) -> AsyncIterator[bytes]:
        is_long = action in actions.LONG
        async with AsyncExitStack() as stack:
            for slots in [self._long_slots] * is_long + [self._slots]:
                if slots.locked():
                    yield _event(status="Waiting for other visitors' work to finish")
                await stack.enter_async_context(slots)
            if cancelled.is_set() or self._closed:
                return
            scratch = tempfile.TemporaryDirectory(prefix="lyssa-", ignore_cleanup_errors=True)
            folder = Path(stack.enter_context(scratch))
            (folder / FORM).write_bytes(form)
            worker, finished = await self._take(is_long), False
            seconds = limits.LONG_SECONDS if is_long else limits.QUICK_SECONDS
            try:
                async for line in _lines(worker, action, folder, seconds, cancelled):
                    finished = line == b"\n"
                    if not finished:
                        yield line
            finally:
                # What a worker still holds after a long job would count against the next one.
                if finished and not (is_long and worker.memory() > limits.MEMORY_BYTES / 2):
                    self._idle.append(worker)
                else:
                    await self._remove(worker)
        if finished:  # last, so that the page's next request finds this worker free
            yield _event(done=True)


async def _lines(
    worker: WorkerProcess, action: str, folder: Path, seconds: float, cancelled: asyncio.Event
) -> AsyncIterator[bytes]:
    """What a worker says about one job. The last line is empty if it can take another."""
    worker.orders.write(_event(action=action, folder=str(folder)))
    deadline, line = monotonic() + seconds, b""
    measured, memory = monotonic(), 0
    while line != b"\n":
        if cancelled.is_set() and not (folder / STOP).exists():
            (folder / STOP).touch()
            deadline = min(deadline, monotonic() + _GRACE_SECONDS)
        if monotonic() > measured + _WATCH_SECONDS:
            measured, memory = monotonic(), worker.memory()
        if memory > limits.MEMORY_BYTES:
            yield _stopped_at(f"{limits.MEMORY_BYTES / 1e9:g} GB of memory")
            return
        if monotonic() > deadline:
            yield _stopped_at(f"{seconds:g} seconds")
            return
        try:
            line = await asyncio.wait_for(worker.answers.readline(), _WATCH_SECONDS)
        except TimeoutError:
            continue
        if not line.endswith(b"\n"):
            yield _event(
                error="The work was cut off, perhaps for lack of memory. Try again with less of it."
            )
            return
        yield line
