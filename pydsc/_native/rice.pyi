import numpy as np
from numpy.typing import NDArray

from .._arrays import Int32s

ORDER: int
POINT: int

def encode(steps: Int32s, other: Int32s, weights: NDArray[np.int16]) -> bytes: ...
def decode(data: bytes, other: Int32s, weights: NDArray[np.int16]) -> Int32s: ...
