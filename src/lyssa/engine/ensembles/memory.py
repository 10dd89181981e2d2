"""Refuse work whose results would not fit in memory, before it starts."""

import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

import psutil

from lyssa.errors import InputError

_MEMBERSHIPS, _GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
_VERSION_1 = "memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_"
_VERSION_2 = "", "memory.max", "memory.current", ""
_ALWAYS_TRIED_BYTES = 10_000_000
"""Asking for less than this would not help."""
_LIBRARY_BYTES = 300_000_000
"""Address space kept for libraries that load later. OpenBLAS ends the process if it finds none."""
_THREAD_BYTES = 72 * 2**20
"""The address space of a thread's stack, and of the heap that glibc reserves for it."""


def require_memory(numbers: float, fix: str) -> None:
    needed = 8 * numbers
    free, where = min(_free_memory())
    if needed > max(0.7 * free, _ALWAYS_TRIED_BYTES):
        raise InputError(
            f"That needs {_amount(needed / 0.7)} of memory, and {_amount(max(free, 0))} is "
            f"free{where}. {fix}"
        )


def threads_that_fit(wanted: int) -> int:
    """Under a limit on address space, threads may take a fifth of what is left."""
    fitting = [free // 5 // _THREAD_BYTES for free, _ in _free_address_space()]
    return max(1, min([wanted, *fitting]))


def _amount(size: float) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{size / 1e6:.0f} MB"


def _free_memory() -> Iterator[tuple[int, str]]:
    """The bytes left under each limit that applies, and its name."""
    yield psutil.virtual_memory().available, ""
    for free, flag in _free_address_space():
        yield free, f" under this process's limit (ulimit {flag})"
    for free in _free_in_control_groups():
        yield free, " under the limit of this container or batch job"


def _free_address_space() -> Iterator[tuple[int, str]]:
    if sys.platform == "linux":
        process = psutil.Process()
        used = process.memory_info()
        for kind, size, flag in (
            (psutil.RLIMIT_AS, used.vms, "-v"),
            (psutil.RLIMIT_DATA, used.data, "-d"),
        ):
            if (limit := process.rlimit(kind)[0]) != psutil.RLIM_INFINITY:
                yield limit - size - _LIBRARY_BYTES, flag


def _free_in_control_groups() -> Iterator[int]:
    try:
        memberships = _MEMBERSHIPS.read_text(errors="surrogateescape").splitlines()
    except OSError:
        return
    for membership in memberships:
        _, controllers, name = membership.split(":", 2)
        if controllers and "memory" not in controllers.split(","):
            continue
        mount, limit, usage, prefix = _VERSION_1 if controllers else _VERSION_2
        group = PurePosixPath(name.lstrip("/"))
        # The groups above it bind too, and a container may see its own group as the topmost.
        for folder in (_GROUPS / mount / level for level in (group, *group.parents)):
            with suppress(OSError, ValueError):  # no such group, or a limit of "max"
                free = int((folder / limit).read_text()) - int((folder / usage).read_text())
                yield free + _cached_files(folder, prefix)


def _cached_files(group: Path, prefix: str) -> int:
    """These count as used, but the system gives them up when memory is wanted."""
    with suppress(OSError):
        sizes = dict(line.split() for line in (group / "memory.stat").read_text().splitlines())
        return sum(int(sizes.get(f"{prefix}{kind}_file", 0)) for kind in ("active", "inactive"))
    return 0
