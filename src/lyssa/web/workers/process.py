"""The server's hold on one worker: start it, measure it, and end it."""

import asyncio
import math
import signal
import subprocess
import sys
from asyncio.subprocess import PIPE, Process
from contextlib import suppress
from time import monotonic

import psutil

_LONGEST_EVENT = 200_000_000
_LISTING_SECONDS = 1
# -P keeps the files of the current folder from being imported.
_COMMAND = (sys.executable, "-P", "-m", "lyssa.web.workers.main")


class WorkerProcess:
    def __init__(self, process: Process) -> None:
        assert process.stdin and process.stdout
        self._process, self.orders, self.answers = process, process.stdin, process.stdout
        self._members: list[psutil.Process] = []
        self._listed = -math.inf

    @classmethod
    async def start(cls) -> "WorkerProcess":
        """Deaf to Ctrl-C from its first instant. The server hears it, and ends its workers."""
        flags = 0
        if sys.platform == "win32":
            flags = subprocess.CREATE_NEW_PROCESS_GROUP
        else:
            signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])  # a child inherits this
        try:
            process = await asyncio.create_subprocess_exec(
                *_COMMAND, stdin=PIPE, stdout=PIPE, limit=_LONGEST_EVENT, creationflags=flags
            )
        finally:
            if sys.platform != "win32":
                signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])
        return cls(process)

    @property
    def has_ended(self) -> bool:
        return self._process.returncode is not None

    def memory(self) -> int:
        """Resident bytes. Every system reports these, while only Linux enforces a limit."""
        # Finding children means reading every process on the machine, so it is done seldom.
        if monotonic() > self._listed + _LISTING_SECONDS:
            self._members, self._listed = self._family(), monotonic()
        total = 0
        for member in self._members:
            with suppress(psutil.Error):
                total += member.memory_info().rss
        return total

    async def end(self) -> None:
        # Not asyncio's kill(): it polls first, and so can take the exit status from the thread
        # that waits for it, which then complains of an unknown child.
        for member in self._family():
            with suppress(psutil.Error):
                member.kill()
        await self._process.wait()

    def _family(self) -> list[psutil.Process]:
        """A worker may be compiling in a child. On Windows it is itself a launcher's child."""
        with suppress(psutil.NoSuchProcess):
            if not self.has_ended:
                head = psutil.Process(self._process.pid)
                return [head, *head.children(recursive=True)]
        return []
