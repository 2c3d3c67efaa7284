from typing import Protocol

from .._arrays import Float32s, Floats, Int32s

class _Law(Protocol):
    @property
    def squarings(self) -> int: ...
    @property
    def roundness(self) -> float: ...
    @property
    def folded(self) -> bool: ...
    @property
    def rounding(self) -> float: ...

def soft_bits(
    law: _Law,
    codes: Int32s,
    depth: int,
    unknown: int,
    centre: Float32s,
    scale: Float32s,
    simd: int = 0,
) -> Float32s: ...
def means(law: _Law, low: Floats, high: Floats, centre: Float32s, scale: Float32s) -> Floats: ...
