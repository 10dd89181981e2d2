"""Refuse work whose results would not fit in memory, before it starts."""

import psutil

from lyssa.errors import InputError


def require_memory(numbers: float, fix: str) -> None:
    needed, available = 8 * numbers, psutil.virtual_memory().available
    if needed > 0.7 * available:
        raise InputError(
            f"That needs {needed / 1e9:,.1f} GB of memory, and "
            f"{available / 1e9:,.1f} GB is free. {fix}"
        )
