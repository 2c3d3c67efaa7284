"""Reach a size with any codec that can reach a PRD."""

import math
from collections.abc import Callable

from ..errors import TargetError

_LOWEST_PRD, _HIGHEST_PRD = 0.01, 99.0
_CLOSE_ENOUGH = 0.98
_TRIALS = 12


def best_within(encode_at: Callable[[float], bytes], budget: int) -> bytes:
    """Return the payload of the lowest PRD that fits in `budget` bytes, or else the smallest."""
    too_large, fits = _LOWEST_PRD / 2, _HIGHEST_PRD * 2
    prd, best = 5.0, None
    for _ in range(_TRIALS):
        try:
            payload = encode_at(prd)
        except TargetError:
            too_large, guess = prd, 2 * prd
        else:
            if len(payload) <= budget:
                fits, best = prd, payload
                if len(payload) >= _CLOSE_ENOUGH * budget:
                    break
            else:
                too_large = prd
            # Over the useful range, size is roughly inverse to the PRD.
            guess = prd * (len(payload) / max((1 + _CLOSE_ENOUGH) / 2 * budget, 1)) ** 1.1
        if too_large >= _HIGHEST_PRD or fits <= _LOWEST_PRD:
            break
        guess = min(max(guess, _LOWEST_PRD), _HIGHEST_PRD)
        prd = guess if too_large < guess < fits else math.sqrt(too_large * fits)
    return encode_at(_HIGHEST_PRD) if best is None else best
