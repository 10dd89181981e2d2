"""Every random result records its seed, so that it can be repeated."""

import secrets
from numbers import Integral

from lyssa.errors import InputError


def resolve_seed(seed: int | None) -> int:
    if seed is None:
        return secrets.randbelow(10**9)
    if not isinstance(seed, Integral) or not 0 <= int(seed) < 2**63:
        raise InputError(f"Give a seed that is a whole number from 0 to 2^63 - 1, not {seed}.")
    return int(seed)
