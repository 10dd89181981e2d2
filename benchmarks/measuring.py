"""What the benchmarks share: timing a command from start to exit, cores, and the scoreboard."""

import os
import platform
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def lyssa(*arguments: object, repeats: int = 3) -> Cost:
    """The median time and the highest memory. Memory needs Linux or macOS."""
    costs = []
    for _ in range(repeats):
        started = time.perf_counter()
        process = subprocess.Popen(
            [sys.executable, "-m", "lyssa", *map(str, arguments)],
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            sys.exit(f"lyssa {' '.join(map(str, arguments))} failed")
        unit = 2**20 if sys.platform == "darwin" else 2**10
        costs.append(Cost(time.perf_counter() - started, usage.ru_maxrss / unit))
    return Cost(statistics.median(c.seconds for c in costs), max(c.megabytes for c in costs))


@contextmanager
def on_cores(count: int) -> Iterator[None]:
    """Hold this thread, and those it starts, to so many cores. Only Linux can.

    One worker is not one core: the main thread prepares its inputs on another.
    """
    if not hasattr(os, "sched_setaffinity"):
        yield
        return
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(allowed)[:count])
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)


class Scoreboard:
    def __init__(self) -> None:
        self.missed = 0
        print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")

    def at_most(self, label: str, value: float, target: float, unit: str) -> None:
        self._record(label, value, unit, f"at most {target:g}", value <= target)

    def at_least(self, label: str, value: float, target: float, unit: str) -> None:
        self._record(label, value, unit, f"at least {target:g}", value >= target)

    def _record(self, label: str, value: float, unit: str, target: str, met: bool) -> None:
        self.missed += not met
        print(
            f"{label:<56}{value:>10.3g} {unit:<4} {target:<16}{'' if met else 'MISSED'}", flush=True
        )

    def finish(self) -> None:
        sys.exit(1 if self.missed else 0)
