from .._arrays import Bits, Chips, Floats

class Filter:
    process: float
    noise: float
    def __init__(
        self, basis: Floats, ratio: int, turns: Floats, sparsity: int, weight: float
    ) -> None: ...
    def restart(self, state: Floats) -> None: ...
    def run(
        self, values: Floats, chips: Chips, supports: Bits | None, threshold: float, windows: Floats
    ) -> int: ...
