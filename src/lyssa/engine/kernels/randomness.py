"""Random numbers in lanes. Each run has a stream of its own, fixed by the seed and its number."""

import math
from collections.abc import Sequence

import numpy as np

from lyssa.engine.kernels.vector_code import Lanes, Variable
from lyssa.vector import Vector

_ONE_BITS = 1023 << 52


def stream_states(seed: int, runs: Vector) -> Vector:
    """Four words for each run: SplitMix64's outputs at a place that the seed chooses."""
    key = np.random.SeedSequence(seed).generate_state(1, np.uint64)
    counters = 4 * runs.astype(np.uint64) + np.arange(1, 5, dtype=np.uint64)[:, None]
    words = key + counters * np.uint64(0x9E3779B97F4A7C15)
    for shift, multiplier in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
        words = (words ^ (words >> np.uint64(shift))) * np.uint64(multiplier)
    return words


class Stream:
    """Blackman and Vigna's xoshiro256++. Draws count only in the lanes that `commit` names."""

    def __init__(self, state: Sequence[Variable]) -> None:
        self.state, self.words = state, [variable.get() for variable in state]

    def commit(self, lanes: Lanes) -> None:
        for variable, word in zip(self.state, self.words, strict=True):
            variable.set(word, only=lanes)

    def bits(self) -> Lanes:
        a, b, c, d = self.words
        result, shifted = _rotated(a + d, 23) + a, b << 17
        c, d = c ^ a, d ^ b
        self.words = [a ^ d, b ^ c, c ^ shifted, _rotated(d, 45)]
        return result

    def uniform(self) -> Lanes:
        """From 0 up to, but not at, 1."""
        return ((self.bits() >> 12) | _ONE_BITS).reinterpreted() - 1

    def exponential(self) -> Lanes:
        return 0 - _log(1 - self.uniform())

    def poisson(self, mean: Lanes) -> Lanes:
        """For means of about 4 or more: a near-normal draw, with Poisson's variance and skew."""
        code, bits = mean.code, self.bits()
        coins = code.call("ctpop", bits >> 12).converted()
        smooth = ((bits & 4095).converted() + 0.5) * (1 / 4096)
        z = (coins + smooth - 26.5) * (1 / math.sqrt(13 + 1 / 12))
        # Rounding and the skew term add 1/12 and 1/18 to the variance.
        spread = code.call("sqrt", (mean - (1 / 12 + 1 / 18)).at_least(0))
        count = code.call("floor", mean + spread * z + (z * z - 1) * (1 / 6) + 0.5)
        return (mean > 0).where(count.at_least(0), 0)


def _rotated(word: Lanes, bits: int) -> Lanes:
    return (word << bits) | (word >> (64 - bits))


def _log(value: Lanes) -> Lanes:
    """To 13 digits, for positive numbers. LLVM would call the C library once for each lane."""
    root_half = 0x3FE6A09E667F3BCD
    shifted = value.reinterpreted() + (_ONE_BITS - root_half)
    exponent = ((shifted >> 52) - 1023).converted()
    mantissa = ((shifted & (2**52 - 1)) + root_half).reinterpreted()
    s = (mantissa - 1) / (mantissa + 1)
    square, series = s * s, value.code.fill(2 / 15)
    for order in range(13, 0, -2):
        series = series * square + 2 / order
    return exponent * math.log(2) + s * series
