"""The order in which parity is sent. Stored files depend on every detail.

An order lists ``encoder * length + step``. The encoders take turns, and each starts with its last
step, since nothing else protects the end of an unterminated trellis.
"""

import math

import numpy as np

from .._arrays import Int64s

PERIOD = 32

# A step's rank in the order grows by this share of the block from one step to the next, so at any
# rate the parity bits lie only three different distances apart. The shares come from a search over
# binary symmetric channels: uneven distances code best, and multiples of 15, the period of the
# default encoder, are ruinous.
_RANK_SHARES = ((1897, 6144), (1897, 6144))


def strides(length: int) -> tuple[int, int]:
    """Return how far back each encoder moves, modulo the length, between two bits sent."""
    first, second = (
        pow(_coprime_near(length * share // whole, length), -1, length)
        for share, whole in _RANK_SHARES
    )
    return first, second


def strided(length: int) -> Int64s:
    """Send steps a fixed stride apart: one adder in hardware, and good at any prefix."""
    count = np.arange(length, dtype=np.int64)
    first, second = (length - 1 - count * stride % length for stride in strides(length))
    return _in_turn(first, second)


def periodic(length: int) -> Int64s:
    """Send one bit of every period of 32 steps, then a second, and so on (Souza 2019)."""
    phases = [int(f"{phase:05b}"[::-1], 2) for phase in range(PERIOD)]
    steps = np.concatenate([np.arange(length - 1 - phase, -1, -PERIOD) for phase in phases])
    return _in_turn(steps, steps)


def _in_turn(first: Int64s, second: Int64s) -> Int64s:
    return np.stack([first, second + len(first)], axis=1).ravel()


def _coprime_near(value: int, length: int) -> int:
    return next(
        candidate
        for distance in range(length)
        for candidate in (value + distance, value - distance)
        if math.gcd(candidate, length) == 1
    )
